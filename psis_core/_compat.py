"""Keeps released import paths and pickles working after the code that they name has moved.

When you move or rename anything that is listed in ``tests/data/released/*/imports.txt``, add a row to `MOVED`. When you
rename a field of such a class, add a row to `RENAMED_FIELDS`. Nothing in the project itself uses the old names.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

MOVED = {
    # A released module, and the module that holds its names now.
    "comparison": "cross_validation.comparison",
    "diagnosis.entry": "api",
    "diagnostics": "importance.rules_of_thumb",
    "draws": "base.draws",
    "efficiency": "importance.efficiency",
    "errors": "base.errors",
    "expectations": "importance.estimates",
    "labels": "base.labels",
    "pairs": "distributions",
    "pairs.distributions": "distributions.families",
    "pairs.presets": "distributions.presets",
    "pairs.sampling": "distributions.sampling",
    "pairs.theory": "distributions.theory",
    "pareto": "importance.pareto",
    "pareto_posterior": "importance.pareto_posterior",
    "power_scaling": "cross_validation.power_scaling",
    "prediction": "cross_validation.predictions",
    "repairs": "api",
    "repairs.entry": "api",
    "repairs.exact": "api",
    "repairs.moment_matching": "api",
    "smoothing": "importance.smoothing",
    "verdicts": "base.verdicts",
    # A released name that did not go with its module, or was renamed.
    "comparison:compare": "api:compare",
    "cross_validation:Trail": "cross_validation.result:MatchingHistory",
    "cross_validation:loo": "api:loo",
    "diagnosis:diagnose": "api:diagnose",
    "diagnostics:k_threshold": "base.thresholds:k_threshold",
    "prediction:loo_expectation": "api:loo_expectation",
    "prediction:loo_predictive": "api:loo_predictive",
    "smoothing:psis": "api:psis",
    "verdicts:Concern": "base.trust:Concern",
    "_engine.survey:Survey": "_engine.survey:ColumnStats",
    "diagnosis.causes:Mover": "diagnosis.causes:ParameterShift",
    "readers.provenance:Finished": "readers.provenance:StoredLoo",
    "readers.provenance:Material": "readers.provenance:FitExtras",
    "readers.provenance:Members": "cross_validation.groups:GroupMembers",
}
"""All paths are below `psis_core`."""

RENAMED_FIELDS = {
    "readers.provenance:Provenance": {
        "finished": "stored_loo",
        "material": "extras",
        "unlike": "files_differ",
        "even": "equal_length_rows",
        "swap": "suggested_axes",
        "siblings": "log_lik_names",
    },
    "readers.provenance:FitExtras": {
        "unusable": "replicates_problem",
        "aside": "non_parameters",
        "offered": "option_choices",
    },
    "readers.provenance:Rounding": {"least": "difference_step"},
    "diagnosis.causes:Cause": {"movers": "shifts"},
    "diagnosis.causes:Prediction": {"beyond": "tail_probability"},
    "diagnosis.evidence:Evidence": {"survey": "stats", "free": "free_parameters"},
    "diagnosis.results:Diagnosis": {},  # Its result carried no concerns before version 0.4; see `_restore`.
}

_PREFIX = "psis_core."
_OLD_MODULES = {_PREFIX + path for path in MOVED if ":" not in path}


def install() -> None:
    sys.meta_path.append(_OldModules())
    for module in {_PREFIX + path.partition(":")[0] for path in MOVED if ":" in path} - _OLD_MODULES:
        vars(import_module(module))["__getattr__"] = lookup_in(module)
    for path, renamed in RENAMED_FIELDS.items():
        resolve_name(_PREFIX + path).__setstate__ = _restore(renamed)


def lookup_in(module: str) -> Callable[[str], Any]:
    """Return a module's ``__getattr__``, which finds the names and submodules that it used to have."""
    path = module.removeprefix(_PREFIX)

    def lookup(name: str) -> Any:
        if f"{path}:{name}" in MOVED:
            return resolve_name(_PREFIX + MOVED[f"{path}:{name}"])
        if f"{module}.{name}" in _OLD_MODULES:
            return import_module(f"{module}.{name}")
        if path in MOVED:
            successor = import_module(_PREFIX + MOVED[path])
            if name == "__all__" and not hasattr(successor, name):
                return [public for public in dir(successor) if not public.startswith("_")]
            if name == "__all__" or not name.startswith("__"):
                return getattr(successor, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return lookup


class _OldModules(MetaPathFinder, Loader):
    """Imports a released module that no longer exists as an empty one, which looks its names up in `MOVED`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _OLD_MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = lookup_in(module.__name__)


def _restore(renamed: dict[str, str]) -> Callable[[Any, dict[str, Any]], None]:
    """Return a ``__setstate__`` that renames old fields, and then completes the object as its constructor would."""

    def __setstate__(self: Any, state: dict[str, Any]) -> None:
        vars(self).update({renamed.get(name, name): value for name, value in state.items()})
        if hasattr(self, "__post_init__"):
            self.__post_init__()

    return __setstate__
