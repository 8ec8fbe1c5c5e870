"""The draws were already resampled by their weights, so weighing them again counts the weights twice."""

from collections.abc import Iterator

import numpy as np
from scipy.special import gammaln

from ...base.trust import Concern
from ...base.types import Floats, Ints
from ...readers.provenance import UNKNOWN
from ..evidence import Evidence

_PATHFINDER = "Rerun with psis_resample=false, and bring those draws."
_COMPANIONS = 12


def resampled(evidence: Evidence) -> Concern | None:
    provenance = evidence.provenance
    if provenance.altered == "resampled":
        cause, remedy = "Pathfinder has already resampled these draws by their smoothed weights", _PATHFINDER
    elif evidence.single and not provenance.altered and (distinct := _distinct_if_resampled(evidence)):
        cause = f"Only {distinct:,} of these {evidence.result.draws:,} draws are distinct, as after resampling"
        remedy = "Bring the draws and their ratios from before the resampling."
        remedy = _PATHFINDER if "Pathfinder" in (provenance.approximation or "") else remedy
    else:
        return None
    cause += ", so these are not raw importance ratios and their k-hat would mislead."
    return Concern("resampled", "the draws were resampled", cause, remedy, withholds=True)


def _distinct_if_resampled(evidence: Evidence) -> int | None:
    """Tells resampling from what else repeats a ratio: rounding, a discrete model, a chain's rejections."""
    if evidence.log_ratios is None or evidence.provenance is UNKNOWN:
        return None
    rows = np.flatnonzero(evidence.log_ratios[:, 0] > -np.inf)
    values = evidence.log_ratios[rows, 0]
    ordered = np.sort(values)
    if np.count_nonzero(ordered[1:] == ordered[:-1]) < (least := max(3, values.size / 100)):
        return None
    order = np.argsort(values, kind="stable")
    again = np.flatnonzero(ordered[1:] == ordered[:-1])
    earlier, later = rows[order[again]], rows[order[again + 1]]
    levels, counts = np.unique(values, return_counts=True)

    with_ratio = [np.mean(each[earlier] == each[later]) for each in _continuous_companions(evidence)]
    if with_ratio and max(with_ratio) * again.size < least:
        return None  # the ratios coincide, but the draws differ
    if with_ratio and evidence.provenance.approximation:  # its draws are independent, so any repeat was made
        return levels.size
    # Rounding ties values as often as they crowd together.
    gaps = np.diff(levels, prepend=-np.inf, append=np.inf)
    crowding = evidence.provenance.rounding.step(levels) / np.minimum(gaps[1:], gaps[:-1])
    apart = crowding < 1 / 30
    by_chance = crowding[apart].sum()
    if apart.sum() < max(30, values.size / 20) or np.sum(counts[apart] - 1) < least + by_chance + 4 * np.sqrt(
        by_chance
    ):
        return None
    if not np.ptp(counts) or (not with_ratio and _only_discrete(evidence)):
        return None
    # A chain's repeats lie together, so repeats that do are given the benefit of the doubt, and others are not.
    weights = np.exp(levels - levels[-1])
    scattered = np.median(later - earlier) > values.size / 50
    in_proportion = np.corrcoef(counts, weights)[0, 1] > 0.7
    return levels.size if in_proportion or _odds_of_resampling(counts, weights) > (-3 if scattered else 3) else None


def _odds_of_resampling(counts: Ints, weights: Floats) -> float:
    """The log likelihood ratio of how often the distinct draws occur, each side at its best on a grid.

    Resampling gives Poisson counts in proportion to the weights, less the zeros. A chain's rejections give
    geometric ones, whose mean may follow the weights or not.
    """
    step = max(1, counts.size // 4000)
    extra, weights = counts[::step] - 1.0, np.maximum(weights[::step], 1e-100)
    sizes = np.geomspace(0.5, 4, 60)[:, None] * max(extra.mean(), 1e-9)
    rate = sizes * weights / weights.mean()
    poisson = ((extra + 1) * np.log(rate) - rate - np.log(-np.expm1(-rate)) - gammaln(extra + 2)).sum(axis=1).max()
    means = (sizes[::2] * weights**power / np.mean(weights**power) for power in (-0.25, 0, 0.25, 0.5, 0.75, 1))
    return float(
        poisson - max((extra * np.log(each) - (extra + 1) * np.log1p(each)).sum(axis=1).max() for each in means)
    )


def _companions(evidence: Evidence) -> Iterator[Floats]:
    """The first element of some other variables, in the order of the ratios."""
    for parameter in evidence.provenance.parameters[:_COMPANIONS]:
        if parameter.values.draws == evidence.result.draws:
            values = parameter.values.column(0).ravel()
            values = values if evidence.rows is None else values[np.argsort(evidence.rows)]
            if not (np.diff(values) > 0).all():  # a row number, under whatever name
                yield values


def _continuous_companions(evidence: Evidence) -> Iterator[Floats]:
    return (each for each in _companions(evidence) if (each != np.round(each)).any() and np.unique(each).size > 3)


def _only_discrete(evidence: Evidence) -> bool:
    """Whether whole-numbered variables, of more than two values, repeat with the ratios and so explain them."""
    return any(2 < np.unique(each).size < each.size / 20 for each in _companions(evidence))
