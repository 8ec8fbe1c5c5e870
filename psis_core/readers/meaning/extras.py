"""Find what a fit holds for the other questions: its predictions, its prior, its groups, an approximation's ratios."""

import re
from dataclasses import replace

import numpy as np

from ...base.draws import Draws
from ...base.errors import InputError
from ...base.formatting import listing, shorten
from ...base.labels import as_text
from ...base.types import Floats, Ints
from ..provenance import FitExtras, Parameter
from ..record import Contents, Options, Reading, Variable
from ..stored import PickedArray
from . import names as naming
from .choice import densities
from .missing_log_likelihood import tool_of
from .other_variables import alongside

Part = tuple[str, Variable, Draws]
"""One of the log-likelihoods that are read together."""
_LARGEST_DATA = 10**7


def extras_for(
    contents: Contents, parts: list[Part], reading: Reading, options: Options
) -> tuple[FitExtras, list[str]]:
    """And notes on it."""
    beside = {each.name: each for each in reading.provenance.parameters}
    found = [_replicates(contents, part, beside, options.predictions, len(parts) == 1) for part in parts]
    usable = [each for each in found if isinstance(each, Parameter)]
    replicates = usable[0] if len(usable) == len(found) else None
    if replicates and len(usable) > 1:
        replicates = Parameter(
            " and ".join(each.name for each in usable), PickedArray.draws([p.values for p in usable])
        )
    prior = _log_prior(contents, beside, options.prior)
    ratios, notes = _ratios(contents, reading)
    count, drawn = reading.values.observations, beside | _group(contents, "posterior_predictive")
    terms = list(_group(contents, "log_prior")) or [
        key for key, each in beside.items() if each.values.observations == 1 and not key.endswith("__")
    ]
    offered = {
        "y": [key for key, each in contents.observed.items() if np.prod(each.values.shape) == count],
        "predictions": [key for key, each in drawn.items() if each.values.observations == count],
        "prior": terms,
    }
    fit_extras = replace(
        reading.provenance.extras,
        offered=offered,
        tool=_tool(contents),
        read=tuple(name for name, *_ in parts),
        replicates=replicates,
        unusable=next((each for each in found if isinstance(each, str) and each), ""),
        log_prior=prior,
        aside=tuple(each.name for each in (*usable, *prior) if beside.get(each.name) is each),
        log_density=_log_density(contents, beside),
        log_ratios=ratios,
        groupings=_groupings(contents, *parts[0][1:]) if len(parts) == 1 else {},
    )
    return fit_extras, notes


def _tool(contents: Contents) -> str:
    names = contents.names or list(contents.variables)
    tool = contents.tool or tool_of(names)
    if tool == "brms" and not any(name.startswith("b_") for name in names):  # others write lprior too
        tool = "stan" if "lp__" in names else ""
    return tool or ("r" if contents.format.startswith("R ") else "")


def in_step(reading: Reading, values: Draws) -> Draws | None:
    """Another variable with its draws in the order of the reading's; None if they are not the same draws."""
    if values.draws != reading.values.draws:
        return None
    if reading.rows is None or values.chain_axis is not None:
        return values
    return Draws(values.load()[0][reading.rows], None, 0)


def model_parameters(reading: Reading) -> list[Parameter]:
    """What was saved with each draw, less the densities and the replicated data."""
    aside = {*reading.provenance.extras.aside, "mean_PPD", "deviance"}
    return [
        replace(each, values=values)
        for each in reading.provenance.parameters
        if each.name not in aside and not each.name.endswith("__") and not _is_no_parameter(each, reading)
        if (values := in_step(reading, each.values)) is not None
    ]


def _is_no_parameter(saved: Parameter, reading: Reading) -> bool:
    name = saved.name
    if reading.provenance.extras.log_ratios is not None and naming.is_known(name):
        return True
    return (
        naming.is_log_prior(name)
        or naming.is_log_density(name)
        or naming.is_replicate(name)
        or naming.role(name) == "log-lik"
    )


def with_observations(fit_extras: FitExtras, kept: Ints) -> FitExtras:
    replicates = fit_extras.replicates and Parameter(
        fit_extras.replicates.name, PickedArray.draws([fit_extras.replicates.values], kept)
    )
    groupings = {name: labels[kept] for name, labels in fit_extras.groupings.items()}
    return replace(fit_extras, replicates=replicates, groupings=groupings)


def _drawn(variable: Variable | None, name: str) -> Parameter | None:
    if variable is None or variable.axes is None or variable.problem or 0 in variable.values.shape:
        return None
    return Parameter(name, Draws(variable.values, *variable.axes), variable.labels)


def _group(contents: Contents, name: str) -> dict[str, Parameter]:
    return {key: each for key, variable in contents.extras.get(name, {}).items() if (each := _drawn(variable, key))}


def _replicates(
    contents: Contents, part: Part, beside: dict[str, Parameter], asked: str | None, alone: bool
) -> Parameter | str:
    """Or why those that are there will not do."""
    name, variable, draws = part
    group = contents.extras.get("posterior_predictive", {})
    offered = {key: each for key, each in beside.items() if naming.is_replicate(key) or key == asked}
    offered |= _group(contents, "posterior_predictive")
    if asked and asked not in offered:
        raise InputError(
            f"It has no variable {shorten(asked)} for --predictions: name one of {listing([*group, *beside])}."
        )
    own = re.sub(r"(?i)^log_?lik(elihood)?_", "", name.rpartition("/")[2])
    sized = [key for key, each in offered.items() if each.values.observations == draws.observations]
    named = [key for key in offered if own in (key, stem(key))]
    if not (chosen := [asked] if asked else named or (sized if alone else [])):
        return ""
    if len(chosen := [key for key in chosen if re.search("(?i)rep", key)] or chosen) > 1:
        return f"Any of {listing(chosen)} could be the replicated data: name one with --predictions."
    found, theirs = offered[chosen[0]], group.get(chosen[0])
    shown = shorten(found.name)
    if found.values.observations != draws.observations:
        return f"{shown} has {found.values.observations:,} values for {draws.observations:,} observations."
    if found.values.draws != draws.draws and (contents.chain_rows is None or found.values.chain_axis is None):
        return f"{shown} has {found.values.draws:,} of the {draws.draws:,} draws: make it from all of them."
    if theirs and variable.labels and theirs.labels and _reordered(list(variable.labels), list(theirs.labels)):
        return f"{shown} has the observations in another order than the log-likelihood: save both in one order."
    if not (asked or theirs) and _lack_noise(found.values, draws):
        return f"{shown} looks like expected values, with no noise: save new data drawn from the model as y_rep."
    return found


def _lack_noise(predictions: Draws, log_lik: Draws) -> bool:
    """An observation's log-likelihood follows its expected value closely, and a replicate only loosely."""
    if predictions.draws != log_lik.draws or predictions.chains != log_lik.chains:
        return False
    explained = []
    with np.errstate(all="ignore"):
        for x, y in zip(*(each.start(300, 32, 1)[0].T for each in (predictions, log_lik)), strict=False):
            if np.isfinite(x + y).all() and x.size >= 50 and np.unique(x).size > 10 and np.ptp(y):
                basis = np.linalg.qr(np.vander((x - x.mean()) / x.std(), 3))[0]
                explained.append(1 - np.var(y - basis @ (basis.T @ y)) / np.var(y))
    return len(explained) >= 3 and bool(np.quantile(explained, 0.75) > 0.6)


def stem(replicates: str) -> str:
    """The name of the data that a variable such as y_rep replicates."""
    return re.sub(r"(?i)[_.]?(rep|reps|replicate|ppc|sim|tilde|pred)$", "", replicates)


def _reordered(ours: list[str], theirs: list[str]) -> bool:
    return ours != theirs and {frozenset(each.split(", ")) for each in ours} == {
        frozenset(each.split(", ")) for each in theirs
    }


def _log_prior(contents: Contents, beside: dict[str, Parameter], asked: str | None) -> tuple[Parameter, ...]:
    grouped = _group(contents, "log_prior")
    if asked:
        offered = beside | grouped
        names = [each.strip() for each in asked.split(",")]
        if missing := [name for name in names if name not in offered]:
            raise InputError(
                f"It has no {shorten(missing[0])} for --prior: name some of {listing(list(grouped or beside))}."
            )
        return tuple(offered[name] for name in dict.fromkeys(names))
    named = {key: each for key, each in beside.items() if naming.is_log_prior(key)}
    totals = [each for key, each in named.items() if naming.squeeze(key) in ("lprior", "logprior", "lnprior")]
    return tuple(grouped.values()) or tuple(totals[:1]) or tuple(named.values())


def _log_density(contents: Contents, beside: dict[str, Parameter]) -> Parameter | None:
    statistics = (contents.variables.get(name) for name in ("lp", "logp", "sample_stats/lp"))
    stored = next((each for each in statistics if each and each.group == "sample_stats"), None)
    return next((each for name, each in beside.items() if naming.is_log_density(name)), None) or _drawn(stored, "lp")


def _ratios(contents: Contents, reading: Reading) -> tuple[Floats | None, list[str]]:
    """Those of an approximation, if they are raw and for the posterior."""
    pair, source = densities(contents), reading.values
    if not pair and not contents.provenance.stan and (alike := naming.density_pair(list(contents.variables))):
        return None, [
            f"{' and '.join(map(shorten, alike))} were taken for parameters. If they are the log densities of the "
            "posterior and of an approximation, name them log_target and log_proposal, so that the elpd is corrected."
        ]
    no_jacobian = contents.settings.get("method") == "laplace" and contents.settings.get("jacobian") in ("0", "false")
    if not pair or contents.provenance.altered or no_jacobian:
        return None, []
    both = [alongside(contents.variables[name], source, contents) for name in pair]
    columns = [each.load().ravel() for each in both if each and each.observations == 1 and each.draws == source.draws]
    if len(columns) < 2 or not np.isfinite(columns[1]).all() or not (columns[0] < np.inf).all():
        return None, []
    if np.unique(columns[0] + 1j * columns[1]).size < 0.98 * source.draws or columns[0].max() == -np.inf:  # resampled
        return None, []
    ratio = " − ".join(map(shorten, pair))
    return columns[0] - columns[1], [
        f"The draws are of an approximation, so the elpd is corrected by its ratios, {ratio}."
    ]


def _groupings(contents: Contents, variable: Variable, draws: Draws) -> dict[str, np.ndarray]:
    shape = draws.observation_shape
    dims = [variable.dims[axis] for axis in draws.observation_axes] if variable.dims else []

    def spread(values: np.ndarray, dim: str) -> np.ndarray:
        along = [-1 if each == dim else 1 for each in dims]
        return np.broadcast_to(values.reshape(along), shape).ravel()

    found = {}
    for name, (dim, ticks) in variable.coordinates.items():
        if (
            dims.count(dim) == 1
            and len(ticks) == shape[dims.index(dim)]
            and not (len(dims) == 1 and isinstance(ticks, range))
        ):
            values = np.asarray(ticks)
            found[name] = spread(values if values.ndim == 1 else np.array(list(map(str, ticks))), dim)
    for name, each in contents.extras.get("constant_data", {}).items():
        if each.problem or len(each.values.shape) != 1 or each.values.shape[0] > _LARGEST_DATA:
            continue
        if (
            each.dims
            and each.dims[0]
            and dims.count(each.dims[0]) == 1
            and each.values.shape[0] == shape[dims.index(each.dims[0])]
        ):
            found[name] = spread(np.asarray(each.values[...]), each.dims[0])
        elif each.values.shape == shape:
            found[name] = np.asarray(each.values[...])
    # Numbers that are stored as floats are more likely measurements, unless they take few values.
    found = {
        name: each for name, each in found.items() if each.dtype.kind != "f" or np.unique(each).size <= each.size / 2
    }
    return {name: labels for name, values in found.items() if (labels := as_grouping(values)) is not None}


def as_grouping(values: np.ndarray) -> np.ndarray | None:
    """The values as labels, if they make groups: neither one for all, nor nearly one each."""
    if values.dtype.kind == "O":
        values = np.array([as_text(each) for each in values])
    if values.dtype.kind == "f":
        if not np.isfinite(values).all():
            return None
        values = (
            values.astype(np.int64) if (values == np.round(values)).all() and np.abs(values).max() < 2**53 else values
        )
    most = values.size / 2 if values.dtype.kind == "f" else values.size - 1
    return values if 1 < np.unique(values).size <= most else None
