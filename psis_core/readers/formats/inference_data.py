"""ArviZ's groups of named arrays, in whichever container they come."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ...base.labels import GridLabels
from ..meaning import names as naming
from ..meaning.missing_log_likelihood import no_log_lik
from ..provenance import Provenance
from ..record import Contents, Variable
from ..table import rows_by_chain

GROUPS = ("log_likelihood", "sample_stats", "posterior", "")
"""Where to look for what to diagnose; "" is the top level."""
DATA = ("observed_data", "constant_data")
"""The groups that have no draws."""
READ = (*GROUPS, *DATA, "posterior_predictive", "log_prior")
APPROXIMATIONS = {
    "pathfinder": "Pathfinder",
    "pathfinder_paths": "Pathfinder",
    "optimizer_result": "the Laplace approximation",
    "fit": "the Laplace approximation",
}


_LIBRARIES = {"bambi": "bambi", "pymc": "pymc", "numpyro": "numpyro", "stan": "stan"}


def labelled(values: Any, dims: Sequence[str], along: Callable[[str], Mapping[str, Any]], group: str) -> Variable:
    """A variable with named dimensions. Unnamed ones of a group of draws begin (chain, draw).

    `along` gives a dimension's coordinates by name, with its own first.
    """
    shape, axes = values.shape, None
    dims = tuple(dims) if len(dims) == len(shape) else ("",) * len(shape)
    if group not in DATA:
        axes = naming.axes_named(dims) or ((0, 1) if group and len(shape) >= 2 else None)
    if axes is None and group not in DATA:
        return Variable(values)
    ticks = []
    coordinates: dict[str, tuple[str, Any]] = {}
    for axis in (axis for axis in range(len(shape)) if axis not in (axes or ())):
        found = {
            key: each for key, each in (along(dims[axis]) if dims[axis] else {}).items() if len(each) == shape[axis]
        }
        ticks.append(next(iter(found.values()), range(shape[axis])))
        coordinates |= {key: (dims[axis], each) for key, each in ({dims[axis]: ticks[-1]} | found).items() if key}
    return Variable(values, axes, GridLabels(ticks) if ticks else None, dims=dims, coordinates=coordinates)


def group_contents(
    groups: Mapping[str, Mapping[str, Variable]],
    container: str,
    present: Collection[str] = (),
    attributes: Mapping[str, Any] | None = None,
) -> Contents:
    """`present` names all the groups that there are, and `attributes` are the posterior's."""
    library = " ".join(
        str((attributes or {}).get(key, "")) for key in ("modeling_interface", "inference_library")
    ).lower()
    variables, chain_rows = {}, None
    for group in GROUPS:
        for name, variable in groups.get(group, {}).items():
            if name == "chain" and len(variable.values.shape) == 1 and not variable.problem:  # of stacked draws
                chain_rows = rows_by_chain(np.asarray(variable.values[:]))
                continue
            variable.group = group
            if group == "log_likelihood":
                variable.role = "log-lik"
            variables[name if name not in variables else f"{group}/{name}"] = variable
    if groups.get("log_likelihood"):  # a copy of it elsewhere is no second candidate
        for name, variable in variables.items():
            if variable.role is None and naming.role(name.rpartition("/")[2]):
                variable.role = ""
    if not any(group in groups for group in GROUPS[:-1]) and (variables or "prior" not in present):
        return Contents(container, variables, chain_rows=chain_rows, words=" ".join(variables))
    provenance = Provenance(approximation=_approximation(groups, present, library))
    tool = next((tool for word, tool in _LIBRARIES.items() if word in library), "arviz")
    observed = dict(groups.get(DATA[0], {}))
    return Contents(
        f"ArviZ {container}",
        variables,
        if_missing=no_log_lik(tool, group=True),
        chain_rows=chain_rows,
        provenance=provenance,
        observed=observed,
        tool=tool,
        extras={name: dict(groups[name]) for name in READ[len(GROUPS) + 1 :] if name in groups},
    )


def _approximation(groups: Mapping[str, Mapping[str, Variable]], present: Collection[str], library: Any) -> str | None:
    if groups.get("sample_stats"):  # PyMC gives variational draws an empty one
        return next((words for group, words in APPROXIMATIONS.items() if group in present and "path" in group), None)
    if named := next((words for group, words in APPROXIMATIONS.items() if group in present), None):
        return named
    chains = {each.values.shape[each.axes[0] or 0] for each in groups.get("posterior", {}).values() if each.axes}
    if chains == {1} and "pymc" in str(library):
        return "variational inference, to judge by PyMC's one chain with no sampler statistics"
    return None
