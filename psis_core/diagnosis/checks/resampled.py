"""The draws were already resampled by their weights, so weighing them again counts the weights twice."""

import math
from collections.abc import Iterator

import numpy as np

from ...readers.provenance import UNKNOWN
from ...typedefs import Floats
from ...verdicts import Concern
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
    if np.count_nonzero(ordered[1:] == ordered[:-1]) < 0.02 * values.size + 1:
        return None
    order = np.argsort(values, kind="stable")
    again = np.flatnonzero(ordered[1:] == ordered[:-1])
    earlier, later = rows[order[again]], rows[order[again + 1]]
    levels, counts = np.unique(values, return_counts=True)

    with_ratio = [np.mean(each[earlier] == each[later]) for each in _continuous_companions(evidence)]
    if with_ratio and max(with_ratio) * again.size < 0.02 * values.size:
        return None  # the ratios coincide, but the draws differ
    if with_ratio and evidence.provenance.approximation:  # its draws are independent, so any repeat was made
        return levels.size
    # Rounding ties only values that crowd together.
    gaps = np.diff(levels, prepend=-np.inf, append=np.inf)
    apart = counts[np.minimum(gaps[1:], gaps[:-1]) > 30 * evidence.provenance.rounding.step(levels)]
    if apart.size < max(30, values.size / 20) or apart.mean() < 1.05 or not np.ptp(counts):
        return None
    if not with_ratio and _only_discrete(evidence):
        return None
    # Resampling repeats a draw in proportion to its weight. A chain's repeats lie together, and hardly do.
    follows = np.corrcoef(counts, np.exp(levels - levels[-1]))[0, 1]
    scattered = np.median(later - earlier) > values.size / 50
    return levels.size if follows > (min(3 / math.sqrt(levels.size), 0.7) if scattered else 0.7) else None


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
