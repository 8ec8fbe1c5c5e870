"""The weights have already been smoothed, so a second Pareto fit would only recover the first."""

import math

import numpy as np

from ...base.trust import Concern
from ...base.types import Floats
from ...readers.provenance import UNKNOWN
from ..evidence import Evidence

_COLUMNS_TESTED, _VALUES_TESTED = 9, 40


def already_smoothed(evidence: Evidence) -> Concern | None:
    provenance, log_ratios = evidence.provenance, evidence.log_ratios
    if log_ratios is None or provenance is UNKNOWN:
        return None
    if provenance.altered == "smoothed":
        cause = "These weights have already been smoothed or truncated"
    elif np.mean([_is_smoothed(column) for column in log_ratios.T[:_COLUMNS_TESTED]]) > 0.5:
        cause = "The largest weights lie on a smooth curve, which shows that they have already been smoothed"
    else:
        return None
    cause += ", so a new k-hat would be misleading."
    if (stored := provenance.stored_k_hat) is not None:
        cause += f" The {'k-hat' if evidence.single else 'largest k-hat'} stored with them is {stored:.2f}."
    remedy = "Provide the raw log ratios, from before the smoothing."
    return Concern("already-smoothed", "the weights are already smoothed", cause, remedy, withholds=True)


def _is_smoothed(log_weights: Floats) -> bool:
    """Return whether the gaps between the values are regular in the tail and nowhere else.

    The gaps between random values vary wildly, and those of a grid are regular throughout.
    """
    values = log_weights[log_weights > -np.inf]
    count = min(_VALUES_TESTED, values.size // 5, int(3 * math.sqrt(values.size)) - 2)
    if count < 12:
        return False
    largest = np.sort(np.partition(values, -count)[-count:])
    if not _has_regular_gaps(largest[largest < largest[-1]]):  # Truncation may have tied the last few.
        return False
    return not _has_regular_gaps(np.sort(values)[values.size // 4 :][:_VALUES_TESTED])


def _has_regular_gaps(ascending: Floats) -> bool:
    gaps = np.diff(ascending)
    return gaps.size >= 8 and gaps.min() > 0 and float(np.median(np.abs(np.diff(np.log(gaps), 2)))) < 0.1
