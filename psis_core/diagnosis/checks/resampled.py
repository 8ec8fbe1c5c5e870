"""The draws were already resampled by their weights, so weighting them again would apply the weights twice."""

from collections.abc import Iterator

import numpy as np
from scipy.special import gammaln

from ...base.trust import Concern
from ...base.types import Floats, Ints
from ...readers.provenance import UNKNOWN
from ..evidence import Evidence

_VARIABLES_TESTED = 12


def resampled(evidence: Evidence) -> Concern | None:
    provenance = evidence.provenance
    if provenance.altered == "resampled":
        sign = "Pathfinder has already resampled these draws by their weights"
    elif evidence.single and not provenance.altered and (distinct := _distinct_if_resampled(evidence)):
        sign = f"Only {distinct:,} of the {evidence.result.draws:,} draws are distinct, which suggests resampling"
    else:
        return None
    if provenance.altered or "Pathfinder" in (provenance.approximation or ""):
        remedy = "Run Pathfinder again with psis_resample=false."
    else:
        remedy = "Provide the draws and their ratios from before the resampling."
    cause = f"{sign}. k-hat is meaningful only for raw importance ratios."
    return Concern("resampled", "the draws were already resampled", cause, remedy, withholds=True)


def _distinct_if_resampled(evidence: Evidence) -> int | None:
    """Return the number of distinct draws if resampling explains the repeated ratios, and otherwise None.

    Rounding, a discrete model and the rejected proposals of an MCMC chain also repeat ratios.
    """
    if evidence.log_ratios is None or evidence.provenance is UNKNOWN:
        return None
    rows = np.flatnonzero(evidence.log_ratios[:, 0] > -np.inf)
    values = evidence.log_ratios[rows, 0]
    ordered = np.sort(values)
    repeats, min_repeats = np.flatnonzero(ordered[1:] == ordered[:-1]), max(3, values.size / 100)
    if repeats.size < min_repeats:
        return None
    order = np.argsort(values, kind="stable")
    earlier, later = rows[order[repeats]], rows[order[repeats + 1]]
    levels, counts = np.unique(values, return_counts=True)

    # For each continuous variable, this is the share of the repeated ratios at which the variable repeats too.
    shares = [np.mean(other[earlier] == other[later]) for other in _other_variables(evidence) if _is_continuous(other)]
    if shares and max(shares) * repeats.size < min_repeats:  # The ratios coincide, but the draws differ.
        return None
    if shares and evidence.provenance.approximation:  # Independent draws never repeat on their own.
        return levels.size
    # Rounding ties values that are crowded together, so only the repeats of isolated values count.
    gaps = np.diff(levels, prepend=-np.inf, append=np.inf)
    crowding = evidence.provenance.rounding.step(levels) / np.minimum(gaps[1:], gaps[:-1])
    isolated = crowding < 1 / 30
    by_chance = crowding[isolated].sum()
    needed = min_repeats + by_chance + 4 * np.sqrt(by_chance)
    if isolated.sum() < max(30, values.size / 20) or np.sum(counts[isolated] - 1) < needed:
        return None
    if not np.ptp(counts) or (not shares and any(map(_is_discrete, _other_variables(evidence)))):
        return None
    # A chain's repeats are adjacent, so adjacent repeats need stronger evidence of resampling than scattered ones.
    weights = np.exp(levels - levels[-1])
    are_scattered = np.median(later - earlier) > values.size / 50
    follow_weights = np.corrcoef(counts, weights)[0, 1] > 0.7
    if follow_weights or _log_odds_of_resampling(counts, weights) > (-3 if are_scattered else 3):
        return levels.size
    return None


def _log_odds_of_resampling(counts: Ints, weights: Floats) -> float:
    """Return the log likelihood ratio of resampling against MCMC, given how often each distinct draw occurs.

    Resampling gives zero-truncated Poisson counts in proportion to the weights. A chain's rejections give geometric
    counts, whose mean may or may not follow the weights. Each likelihood is maximised on a grid.
    """
    step = max(1, counts.size // 4000)
    extra, weights = counts[::step] - 1.0, np.maximum(weights[::step], 1e-100)
    sizes = np.geomspace(0.5, 4, 60)[:, None] * max(extra.mean(), 1e-9)
    rate = sizes * weights / weights.mean()
    poisson = ((extra + 1) * np.log(rate) - rate - np.log(-np.expm1(-rate)) - gammaln(extra + 2)).sum(axis=1).max()
    means = (sizes[::2] * weights**power / np.mean(weights**power) for power in (-0.25, 0, 0.25, 0.5, 0.75, 1))
    geometric = max((extra * np.log(mean) - (extra + 1) * np.log1p(mean)).sum(axis=1).max() for mean in means)
    return float(poisson - geometric)


def _other_variables(evidence: Evidence) -> Iterator[Floats]:
    """Yield the first element of some other saved variables, in the same order as the ratios."""
    for parameter in evidence.provenance.parameters[:_VARIABLES_TESTED]:
        if parameter.values.draws == evidence.result.draws:
            values = parameter.values.column(0).ravel()
            values = values if evidence.rows is None else values[np.argsort(evidence.rows)]
            if not (np.diff(values) > 0).all():  # A variable that only rises is a row number.
                yield values


def _is_continuous(values: Floats) -> bool:
    return bool((values != np.round(values)).any()) and np.unique(values).size > 3


def _is_discrete(values: Floats) -> bool:
    """Return whether a variable has few enough values to explain repeated ratios. An indicator does not count."""
    return 2 < np.unique(values).size < values.size / 20
