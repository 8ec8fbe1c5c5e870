"""Find what a fit contains besides its log-likelihood: replicated data, the log prior, groups and correction ratios."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...base.draws import Draws
from ...base.errors import InputError
from ...base.formatting import listing, shorten
from ...base.labels import as_text
from ...base.messages import Message, Remedy
from ...base.types import Floats, Ints
from ..provenance import FitExtras, Parameter
from ..record import Contents, Options, Reading, Variable
from ..stored import PickedArray
from . import names as naming
from .choice import density_names
from .missing_log_likelihood import tool_of
from .other_variables import draws_alongside

_MAX_GROUPING_SIZE = 10**7


class LogLikPart(NamedTuple):
    """One of the log-likelihood variables that are read together."""

    name: str
    variable: Variable
    draws: Draws


def with_extras(reading: Reading, parts: list[LogLikPart], contents: Contents, options: Options) -> Reading:
    """Return the reading with its `FitExtras` filled in."""
    saved = {parameter.name: parameter for parameter in reading.provenance.parameters}
    outcomes = [_replicates(contents, part, saved, options.predictions, len(parts) == 1) for part in parts]
    usable = [outcome for outcome in outcomes if isinstance(outcome, Parameter)]
    replicates = usable[0] if len(usable) == len(parts) else None
    if replicates and len(usable) > 1:
        joined = PickedArray.draws([part.values for part in usable])
        replicates = Parameter(" and ".join(part.name for part in usable), joined)
    log_prior = _log_prior(contents, saved, options.prior)
    log_ratios, notes = _correction_ratios(contents, reading)
    extras = replace(
        reading.provenance.extras,
        option_choices=_option_choices(contents, saved, reading.values.observations),
        tool=_tool(contents),
        read=tuple(part.name for part in parts),
        replicates=replicates,
        replicates_problem=next((outcome for outcome in outcomes if isinstance(outcome, Message)), ""),
        log_prior=log_prior,
        non_parameters=tuple(extra.name for extra in (*usable, *log_prior) if saved.get(extra.name) is extra),
        log_density=_log_density(contents, saved),
        log_ratios=log_ratios,
        groupings=_groupings(contents, parts[0]) if len(parts) == 1 else {},
    )
    return replace(reading, notes=(*reading.notes, *notes), provenance=replace(reading.provenance, extras=extras))


def aligned_draws(reading: Reading, values: Draws) -> Draws | None:
    """Return another variable with its draws in the same order as the reading's, or None if it has other draws."""
    if values.draws != reading.values.draws:
        return None
    if reading.rows is None or values.chain_axis is not None:
        return values
    return Draws(values.load()[0][reading.rows], None, 0)


def model_parameters(reading: Reading) -> list[Parameter]:
    """Return the variables that were saved with each draw, except for log densities and replicated data."""
    extras = reading.provenance.extras

    def is_excluded(name: str) -> bool:
        return (
            name in (*extras.non_parameters, "mean_PPD", "deviance")
            or name.endswith("__")
            or (extras.log_ratios is not None and naming.is_weight_or_density(name))
            or naming.is_log_prior(name)
            or naming.is_log_density(name)
            or naming.is_replicate(name)
            or naming.role(name) == "log-lik"
        )

    return [
        replace(parameter, values=values)
        for parameter in reading.provenance.parameters
        if not is_excluded(parameter.name) and (values := aligned_draws(reading, parameter.values)) is not None
    ]


def keep_observations(extras: FitExtras, kept: Ints) -> FitExtras:
    """Return the extras of these observations only."""
    if replicates := extras.replicates:
        replicates = Parameter(replicates.name, PickedArray.draws([replicates.values], kept))
    groupings = {name: labels[kept] for name, labels in extras.groupings.items()}
    return replace(extras, replicates=replicates, groupings=groupings)


def replicated_name(replicates: str) -> str:
    """Return the name of the data that a variable replicates, such as y for y_rep."""
    return re.sub(r"(?i)[_.]?(rep|reps|replicate|ppc|sim|tilde|pred)$", "", replicates)


def groupings_among(candidates: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the group labels from each of the candidates that puts the observations in groups."""
    return {name: labels for name, values in candidates.items() if (labels := _as_grouping(values)) is not None}


def _as_grouping(values: np.ndarray) -> np.ndarray | None:
    """Return the values as group labels, or None if they are all the same or nearly all different."""
    if values.dtype.kind == "O":
        values = np.array([as_text(value) for value in values])
    if values.dtype.kind == "f":
        if not np.isfinite(values).all():
            return None
        if (values == np.round(values)).all() and np.abs(values).max() < 2**53:
            values = values.astype(np.int64)
    max_groups = values.size / 2 if values.dtype.kind == "f" else values.size - 1
    return values if 1 < np.unique(values).size <= max_groups else None


def _option_choices(contents: Contents, saved: dict[str, Parameter], observations: int) -> dict[str, list[str]]:
    """Return the values that the options y, predictions and prior may take."""
    drawn = saved | _arviz_group(contents, "posterior_predictive")
    scalars = [name for name, other in saved.items() if other.values.observations == 1 and not name.endswith("__")]
    return {
        "y": [name for name, data in contents.observed.items() if np.prod(data.values.shape) == observations],
        "predictions": [name for name, other in drawn.items() if other.values.observations == observations],
        "prior": list(_arviz_group(contents, "log_prior")) or scalars,
    }


def _tool(contents: Contents) -> str:
    names = contents.names or list(contents.variables)
    tool = contents.tool or tool_of(names)
    if tool == "brms" and not any(name.startswith("b_") for name in names):  # Other programs write lprior too.
        tool = "stan" if "lp__" in names else ""
    return tool or ("r" if contents.container == "r" else "")


def _as_parameter(variable: Variable | None, name: str) -> Parameter | None:
    if variable is None or variable.axes is None or variable.problem or 0 in variable.values.shape:
        return None
    return Parameter(name, Draws(variable.values, *variable.axes), variable.labels)


def _arviz_group(contents: Contents, group: str) -> dict[str, Parameter]:
    variables = contents.extras.get(group, {})
    return {name: parameter for name in variables if (parameter := _as_parameter(variables[name], name))}


def _replicates(
    contents: Contents, part: LogLikPart, saved: dict[str, Parameter], asked: str | None, is_only_part: bool
) -> Parameter | Message | None:
    """Return the replicated data for one log-likelihood, or the reason why those in the file cannot be used."""
    predictive = contents.extras.get("posterior_predictive", {})
    offered = {name: other for name, other in saved.items() if naming.is_replicate(name) or name == asked}
    offered |= _arviz_group(contents, "posterior_predictive")
    if asked and asked not in offered:
        raise InputError(
            f"The input has no variable {shorten(asked)} to use as replicated data. "
            f"Choose one of {listing([*predictive, *saved])}.",
            code="unknown-variable",
        )
    outcome, log_lik = naming.outcome_of(part.name), part.draws
    right_size = [name for name, other in offered.items() if other.values.observations == log_lik.observations]
    right_name = [name for name in offered if outcome in (name, replicated_name(name))]
    if not (names := [asked] if asked else right_name or (right_size if is_only_part else [])):
        return None
    if len(names := [name for name in names if re.search("(?i)rep", name)] or names) > 1:
        text = f"Any of {listing(names)} could be the replicated data."
        return Message(text, Remedy("To choose one", "predictions", names), code="replicates-unclear")

    replicates, in_group = offered[names[0]], predictive.get(names[0])
    values = replicates.values
    if values.observations != log_lik.observations:
        count = log_lik.observations
        problem = f"has {values.observations:,} values in each draw, but there are {count:,} observations."
    elif values.draws != log_lik.draws and (contents.chain_rows is None or values.chain_axis is None):
        problem = f"has {values.draws:,} of the {log_lik.draws:,} draws. Generate it from all of the draws."
    elif in_group and _is_reordered(list(part.variable.labels or ()), list(in_group.labels or ())):
        problem = "has the observations in a different order from the log-likelihood. Save both in the same order."
    elif not (asked or in_group) and _lacks_noise(values, log_lik):
        problem = "looks like expected values, without noise. Simulate new data from the model, and save them as y_rep."
    else:
        return replicates
    return Message(f"{shorten(replicates.name)} {problem}", code="replicates-unusable")


def _lacks_noise(predictions: Draws, log_lik: Draws) -> bool:
    """Return whether the log-likelihood follows the predictions closely, as it would follow expected values."""
    if predictions.draws != log_lik.draws or predictions.chains != log_lik.chains:
        return False
    explained = []
    with np.errstate(all="ignore"):
        for x, y in zip(*(draws.first_values(300, 32, 1)[0].T for draws in (predictions, log_lik)), strict=False):
            if np.isfinite(x + y).all() and x.size >= 50 and np.unique(x).size > 10 and np.ptp(y):
                quadratic = np.linalg.qr(np.vander((x - x.mean()) / x.std(), 3))[0]
                explained.append(1 - np.var(y - quadratic @ (quadratic.T @ y)) / np.var(y))
    return len(explained) >= 3 and bool(np.quantile(explained, 0.75) > 0.6)


def _is_reordered(first: list[str], second: list[str]) -> bool:
    """Return whether the labels are the same, but differ in their order or in the order of their dimensions."""
    unordered = [{frozenset(label.split(", ")) for label in labels} for labels in (first, second)]
    return first != second and unordered[0] == unordered[1]


def _log_prior(contents: Contents, saved: dict[str, Parameter], asked: str | None) -> tuple[Parameter, ...]:
    """Return the terms whose sum is the log prior density."""
    in_group = _arviz_group(contents, "log_prior")
    if asked:
        offered = saved | in_group
        names = [name.strip() for name in asked.split(",")]
        if missing := [name for name in names if name not in offered]:
            raise InputError(
                f"The input has no variable {shorten(missing[0])} to use as the log prior. "
                f"Choose from {listing(list(in_group or saved))}.",
                code="unknown-variable",
            )
        return tuple(offered[name] for name in dict.fromkeys(names))
    terms = [term for name, term in saved.items() if naming.is_log_prior(name)]
    totals = [term for term in terms if naming.normalise_name(term.name) in ("lprior", "logprior", "lnprior")]
    return tuple(in_group.values() or totals[:1] or terms)


def _log_density(contents: Contents, saved: dict[str, Parameter]) -> Parameter | None:
    statistics = (contents.variables.get(name) for name in ("lp", "logp", "sample_stats/lp"))
    in_group = next((variable for variable in statistics if variable and variable.group == "sample_stats"), None)
    return next((saved[name] for name in saved if naming.is_log_density(name)), None) or _as_parameter(in_group, "lp")


def _correction_ratios(contents: Contents, reading: Reading) -> tuple[Floats | None, list[str]]:
    """Return the log ratios of the posterior to an approximation, if the file has usable ones, and any notes."""
    pair, log_lik = density_names(contents), reading.values
    if not pair and not contents.provenance.stan and (similar := naming.density_pair(list(contents.variables))):
        note = (
            f"{' and '.join(map(shorten, similar))} were treated as parameters. If they are the log densities of the "
            "posterior and of an approximation, name them log_target and log_proposal, so that the elpd is corrected."
        )
        return None, [Message(note, code="densities-as-parameters")]
    no_jacobian = contents.settings.get("method") == "laplace" and contents.settings.get("jacobian") in ("0", "false")
    if not pair or contents.provenance.altered or no_jacobian:
        return None, []
    densities = [draws_alongside(contents.variables[name], log_lik, contents) for name in pair]
    usable = [density for density in densities if density and density.observations == 1]
    if [density.draws for density in usable] != [log_lik.draws] * 2:
        return None, []
    log_p, log_q = (density.load().ravel() for density in usable)
    are_finite = np.isfinite(log_q).all() and np.isfinite(log_p.max())
    if not are_finite or np.unique(log_p + 1j * log_q).size < 0.98 * log_lik.draws:  # Resampled draws repeat.
        return None, []
    difference = " − ".join(map(shorten, pair))
    note = f"The draws come from an approximation, so the elpd is corrected by its ratios, {difference}."
    return log_p - log_q, [Message(note, code="approximation-corrected")]


def _groupings(contents: Contents, part: LogLikPart) -> dict[str, np.ndarray]:
    """Return a label for each observation from every coordinate or constant that puts the observations in groups."""
    variable, shape = part.variable, part.draws.observation_shape
    dims = [variable.dims[axis] for axis in part.draws.observation_axes] if variable.dims else []

    def runs_along(dim: str, length: int) -> bool:
        return dims.count(dim) == 1 and length == shape[dims.index(dim)]

    def for_each_observation(values: np.ndarray, dim: str) -> np.ndarray:
        return np.broadcast_to(values.reshape([-1 if other == dim else 1 for other in dims]), shape).ravel()

    candidates = {}
    for name, (dim, ticks) in variable.coordinates.items():
        if runs_along(dim, len(ticks)) and not (len(dims) == 1 and isinstance(ticks, range)):
            if (values := np.asarray(ticks)).ndim != 1:
                values = np.array(list(map(str, ticks)))
            candidates[name] = for_each_observation(values, dim)
    for name, data in contents.extras.get("constant_data", {}).items():
        if data.problem or data.ndim != 1 or data.values.shape[0] > _MAX_GROUPING_SIZE:
            continue
        if data.dims and data.dims[0] and runs_along(data.dims[0], data.values.shape[0]):
            candidates[name] = for_each_observation(np.asarray(data.values[...]), data.dims[0])
        elif data.values.shape == shape:
            candidates[name] = np.asarray(data.values[...])
    # Floats are more likely to be measurements, unless they take few values.
    floats = {name: values for name, values in candidates.items() if values.dtype.kind == "f"}
    measurements = [name for name, values in floats.items() if np.unique(values).size > values.size / 2]
    return groupings_among({name: values for name, values in candidates.items() if name not in measurements})
