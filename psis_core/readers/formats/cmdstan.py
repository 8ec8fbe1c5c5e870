"""CmdStan's CSV: a table whose comments say which of its rows are draws, and of what."""

import math
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...base.errors import InputError
from ..meaning import names as naming
from ..meaning.missing_log_likelihood import no_log_lik, tool_of
from ..provenance import FitExtras, Provenance
from ..record import Contents
from ..table import Table, table_contents

_APPROXIMATIONS = {"log_g__": "variational", "log_q__": "laplace", "lp_approx__": "pathfinder"}
_IN_WORDS = {"variational": "variational inference", "laplace": "the Laplace approximation", "pathfinder": "Pathfinder"}
_TRUE, _FALSE = ("1", "true"), ("0", "false")
_NO_LP = (
    "It was written with calculate_lp=false, so it lacks the log density that gives its weights: run it again with "
    "calculate_lp=true."
)
_NO_JACOBIAN = (
    "It was run with jacobian=0, so the approximation and log_p__ leave out the constraints' Jacobian. If any "
    "parameter is constrained, the weights are for another target than the posterior: run it again with "
    "jacobian=1."
)
_NO_DENSITIES = (
    "It has neither the two log densities that give its weights nor a log_lik: run it again with a current "
    "CmdStan, or name another variable with --column"
)


def is_stan(table: Table) -> bool:
    marks = {"lp__", *_APPROXIMATIONS}
    return "stan_version_major" in _settings(table) or any(name.lower() in marks for name in table.names or [])


def stan_contents(whole: Table, config: dict[str, str] | None = None) -> Contents:
    """`config` holds the settings from CmdStan's JSON file, for a CSV that has none in its comments."""
    settings, table = _settings(whole) or config or {}, replace(whole, notes=list(whole.notes))
    names = [name.lower() for name in table.names or []]
    by_columns = next((method for name, method in _APPROXIMATIONS.items() if name in names), "sample")
    method = settings.get("method", by_columns).replace("sampling", "sample")
    if method not in ("sample", "generate_quantities", *_APPROXIMATIONS.values()):
        raise InputError(
            f"It is the output of Stan's {method[:30]} method, which makes no draws: bring that of sample, "
            "variational, laplace or pathfinder."
        )
    densities = table.values[0, [naming.squeeze(name) in ("logp", "logg") for name in names]]
    if method == "variational" and not np.isnan(densities).any() and ("method" in settings or not np.any(densities)):
        table.skipped = 1
        table.notes.append("The first row is the approximation's mean, not a draw, and was left out.")
    wanted = _draws_announced(method, settings)
    if method == "sample":
        _skip_warmup(table, settings, wanted)
    found = len(table.values) - table.skipped
    if wanted and found < wanted:
        shortfall = f"It holds {max(found, 0):,} of the {wanted:,} draws that its header announces"
        if not any("Elapsed Time" in comment for comment in table.comments):
            raise InputError(f"{shortfall}, so it is cut short: copy it again, or let Stan finish.")
        table.notes.append(f"{shortfall}.")

    contents = table_contents(table, f"{'RStan' if 'chain_id' in settings else 'CmdStan'} CSV ({method})")
    resampled = method == "pathfinder" and _resampled(table, settings)
    contents.provenance = Provenance(
        stan=True,
        model=settings.get("model"),
        approximation=_IN_WORDS.get(method),
        altered="resampled" if resampled else None,
        extras=FitExtras(dimension=_dimension(table)),
    )
    contents.digits = _whole(settings, "sig_figs") or 6
    contents.independent = method in _APPROXIMATIONS.values()
    contents.table, contents.settings = whole, settings | {"method": method, "skipped": str(table.skipped)}
    contents.if_missing = no_log_lik(tool_of(table.names or []) or "stan")
    if method == "laplace" and settings.get("jacobian") in _FALSE:
        contents.notes.append(_NO_JACOBIAN)
    if settings.get("calculate_lp") in _FALSE:
        for variable in (contents.variables.get(name) for name in ("log_p__", "lp__")):
            if variable and variable.problem:
                variable.problem = _NO_LP
    if contents.independent and not naming.density_pair(list(contents.variables)):
        contents.if_missing = _NO_DENSITIES
    contents.matrix = None
    if resampled:
        contents.withheld = (
            "Pathfinder has already resampled these draws by their smoothed weights, so lp__ - lp_approx__ "
            "are not raw importance ratios and their k-hat would mislead. Rerun with psis_resample=false."
        )
    return contents


def _settings(table: Table) -> dict[str, str]:
    found = (re.match(r"#\s*(\w+)\s*=\s*([^\s,;]+)", comment) for comment in reversed(table.comments[:200]))
    return {match[1].lower(): match[2].lower() for match in found if match}


def _dimension(table: Table) -> int | None:
    """The adapted metric has an entry for each unconstrained parameter."""
    lines = (after for line, after in pairwise(table.comments) if "of inverse mass matrix" in line)
    return next((len(re.findall(r"[0-9][0-9.eE+-]*", line)) or None for line in lines), None)


def _whole(settings: dict[str, str], *keys: str) -> int:
    """The first of these settings that is there, or 0."""
    return next((int(settings[key]) for key in keys if re.fullmatch(r"[0-9]{1,12}", settings.get(key, ""))), 0)


def _draws_announced(method: str, settings: dict[str, str]) -> int:
    if method == "sample":  # RStan counts the warm-up among its iterations
        after_warm_up = _whole(settings, "num_samples") or max(_whole(settings, "iter") - _whole(settings, "warmup"), 0)
        return math.ceil(after_warm_up / (_whole(settings, "thin") or 1))
    if method == "pathfinder":
        return min(_whole(settings, "num_draws"), _whole(settings, "num_psis_draws"))
    return _whole(settings, {"variational": "output_samples", "laplace": "draws"}.get(method, ""))


def _skip_warmup(table: Table, settings: dict[str, str], wanted: int) -> None:
    if settings.get("save_warmup") not in _TRUE or settings.get("algorithm") == "fixed_param":
        return
    if table.dropped:  # already, by its step size
        return
    finished = any("Elapsed Time" in comment for comment in table.comments)
    if (finished or not _settings(table)) and len(table.values) == wanted:  # the warm-up was taken out after the run
        return
    table.skipped = math.ceil(_whole(settings, "num_warmup", "warmup") / (_whole(settings, "thin") or 1))
    if table.skipped:
        table.notes.append(f"{table.skipped:,} saved warm-up rows were left out.")


def _resampled(table: Table, settings: dict[str, str]) -> bool:
    """As the header says. Without one, the checks look for repeated rows."""
    asked = all(settings.get(key, "true") in _TRUE for key in ("psis_resample", "calculate_lp"))
    if not asked or _whole(settings, "num_paths") <= 1:
        return False
    # One path's own file has the header of the whole run, but no time spent on PSIS and no row twice.
    timed = any("(PSIS)" in comment for comment in table.comments)
    one_path = settings.get("save_single_paths") in _TRUE and len(table.values) == _whole(settings, "num_draws")
    return timed or not one_path or len({row.tobytes() for row in table.values}) < len(table.values)
