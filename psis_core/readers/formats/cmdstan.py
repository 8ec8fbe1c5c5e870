"""Reads a CSV file of CmdStan or RStan, whose comments say which method wrote it and which rows are draws."""

import math
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...base.errors import InputError
from ...base.formatting import counted
from ...base.messages import Message
from ..meaning import names as naming
from ..meaning.missing_log_likelihood import no_log_lik, tool_of
from ..provenance import FitExtras, Provenance
from ..record import Contents
from ..table import Table, table_contents

_METHOD_OF_COLUMN = {"log_g__": "variational", "log_q__": "laplace", "lp_approx__": "pathfinder"}
_APPROXIMATIONS = {
    "variational": "variational inference",
    "laplace": "the Laplace approximation",
    "pathfinder": "Pathfinder",
}
_TRUE, _FALSE = ("1", "true"), ("0", "false")
_NO_LOG_DENSITY = Message(
    "Stan was run with calculate_lp=false, so the file lacks the log density from which the weights are computed. "
    "Run it again with calculate_lp=true.",
    code="no-log-density",
)
_NO_JACOBIAN = Message(
    "Stan was run with jacobian=0, so the approximation and log_p__ leave out the Jacobian of the constraints. If any "
    "parameter is constrained, the target of these weights is not the posterior. Run it again with jacobian=1.",
    code="no-jacobian",
)
_NO_DENSITIES = Message(
    "The file contains neither log_lik nor the two log densities from which the weights are computed. Run the "
    "approximation again with a current CmdStan.",
    code="no-log-lik",
)


def is_stan(table: Table) -> bool:
    stan_columns = {"lp__", *_METHOD_OF_COLUMN}
    return "stan_version_major" in _settings(table) or any(name.lower() in stan_columns for name in table.names)


def stan_contents(whole: Table, config: dict[str, str] | None = None) -> Contents:
    """Return the draws in Stan's table. `config` gives the settings of a file that has none in its comments."""
    settings, table = _settings(whole) or config or {}, replace(whole, notes=list(whole.notes))
    method = _method(table, settings)
    _skip_rows_that_are_not_draws(table, method, settings)
    writer = "RStan" if "chain_id" in settings else "CmdStan"
    contents = table_contents(table, f"{writer} CSV ({method})")
    contents.provenance = Provenance(
        stan=True,
        model=settings.get("model"),
        approximation=_APPROXIMATIONS.get(method),
        altered="resampled" if method == "pathfinder" and _is_resampled(table, settings) else None,
        extras=FitExtras(dimension=_dimension(table)),
    )
    contents.container, contents.matrix = writer.lower(), None
    contents.digits = _integer(settings, "sig_figs") or 6
    contents.independent = method in _APPROXIMATIONS
    contents.table, contents.settings = whole, settings | {"method": method, "skipped": str(table.skipped)}
    lacks_densities = contents.independent and not naming.density_pair(list(contents.variables))
    contents.no_log_lik_advice = _NO_DENSITIES if lacks_densities else no_log_lik(tool_of(table.names) or "stan")
    if method == "laplace" and settings.get("jacobian") in _FALSE:
        contents.notes.append(_NO_JACOBIAN)
    if settings.get("calculate_lp") in _FALSE:
        for variable in map(contents.variables.get, ("log_p__", "lp__")):
            if variable and variable.problem:
                variable.problem = _NO_LOG_DENSITY
    return contents


def warm_up_note(count: int) -> Message:
    """Return the note that so many saved warm-up draws of a chain were left out."""
    return Message(f"The saved warm-up ({counted(count, 'draw')} per chain) was left out.", code="warm-up-dropped")


def _method(table: Table, settings: dict[str, str]) -> str:
    """Return the method that the settings name, or else the one that the columns imply."""
    names = [name.lower() for name in table.names]
    implied = next((method for name, method in _METHOD_OF_COLUMN.items() if name in names), "sample")
    method = settings.get("method", implied).replace("sampling", "sample")
    if method not in ("sample", "generate_quantities", *_APPROXIMATIONS):
        raise InputError(
            f"The file comes from Stan's {method[:30]} method, which makes no draws. Provide the output of sample, "
            "variational, laplace or pathfinder.",
            code="no-draws",
        )
    return method


def _skip_rows_that_are_not_draws(table: Table, method: str, settings: dict[str, str]) -> None:
    """Set `table.skipped`, and check that as many draws remain as the settings announce."""
    announced = _draws_announced(method, settings)
    finished = any("Elapsed Time" in comment for comment in table.comments)
    if method == "variational":
        densities = table.values[0, [naming.normalise_name(name) in ("logp", "logg") for name in table.names]]
        if not np.isnan(densities).any() and ("method" in settings or not np.any(densities)):
            table.skipped = 1
            note = "The first row is the approximation's mean, not a draw, so it was left out."
            table.notes.append(Message(note, code="mean-row-dropped"))
    elif method == "sample" and settings.get("save_warmup") in _TRUE and settings.get("algorithm") != "fixed_param":
        # The warm-up may be gone already: recognised by its step size, or removed by the user after the run.
        removed_by_user = (finished or not _settings(table)) and len(table.values) == announced
        if not (table.dropped or removed_by_user):
            table.skipped = _after_thinning(_integer(settings, "num_warmup", "warmup"), settings)
            table.notes += [warm_up_note(table.skipped)] if table.skipped else []
    draws = len(table.values) - table.skipped
    if announced and draws < announced:
        shortfall = f"The file contains only {max(draws, 0):,} of the {announced:,} draws that its settings announce"
        if not finished:
            raise InputError(f"{shortfall}, so it was cut short. Copy it again, or let Stan finish.", code="cut-short")
        table.notes.append(Message(f"{shortfall}.", code="fewer-draws-than-announced"))


def _settings(table: Table) -> dict[str, str]:
    """Return the settings in the comments. Where one is repeated, the first value is kept."""
    matches = (re.match(r"#\s*(\w+)\s*=\s*([^\s,;]+)", comment) for comment in reversed(table.comments[:200]))
    return {match[1].lower(): match[2].lower() for match in matches if match}


def _dimension(table: Table) -> int | None:
    """Return the number of unconstrained parameters, which is the number of entries in the adapted metric."""
    lines = (after for line, after in pairwise(table.comments) if "of inverse mass matrix" in line)
    return next((len(re.findall(r"[0-9][0-9.eE+-]*", line)) or None for line in lines), None)


def _integer(settings: dict[str, str], *keys: str) -> int:
    """Return the first of these settings that is given, or 0."""
    return next((int(settings[key]) for key in keys if re.fullmatch(r"[0-9]{1,12}", settings.get(key, ""))), 0)


def _draws_announced(method: str, settings: dict[str, str]) -> int:
    if method == "sample":  # RStan counts the warm-up among its iterations.
        after_warm_up = max(_integer(settings, "iter") - _integer(settings, "warmup"), 0)
        return _after_thinning(_integer(settings, "num_samples") or after_warm_up, settings)
    if method == "pathfinder":
        return min(_integer(settings, "num_draws"), _integer(settings, "num_psis_draws"))
    return _integer(settings, {"variational": "output_samples", "laplace": "draws"}.get(method, ""))


def _after_thinning(iterations: int, settings: dict[str, str]) -> int:
    return math.ceil(iterations / (_integer(settings, "thin") or 1))


def _is_resampled(table: Table, settings: dict[str, str]) -> bool:
    """Return whether the settings say that Pathfinder resampled. Without settings, the checks look for repeats."""
    asked = all(settings.get(key, "true") in _TRUE for key in ("psis_resample", "calculate_lp"))
    if not asked or _integer(settings, "num_paths") <= 1:
        return False
    # The file of a single path has the settings of the whole run, but no time spent on PSIS and no repeated row.
    timed = any("(PSIS)" in comment for comment in table.comments)
    one_path = settings.get("save_single_paths") in _TRUE and len(table.values) == _integer(settings, "num_draws")
    return timed or not one_path or len({row.tobytes() for row in table.values}) < len(table.values)
