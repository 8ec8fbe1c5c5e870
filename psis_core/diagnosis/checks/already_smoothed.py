"""The tail is already that of a fitted Pareto distribution, so a second fit only finds the first."""

import math

import numpy as np

from ...base.trust import Concern
from ...base.types import Floats
from ...readers.provenance import UNKNOWN
from ..evidence import Evidence

_COLUMNS, _RANKS = 9, 40


def already_smoothed(evidence: Evidence) -> Concern | None:
    provenance, values = evidence.provenance, evidence.log_ratios
    if values is None or provenance is UNKNOWN:
        return None
    if provenance.altered == "smoothed":
        cause = "These weights are already smoothed or truncated"
    elif np.mean([_is_smoothed(each) for each in values.T[:_COLUMNS]]) > 0.5:
        cause = "The largest of these weights lie on a smooth curve, as only weights that are already smoothed do"
    else:
        return None
    cause += ", so a k-hat fitted to them would mislead."
    if (stored := provenance.stored_k_hat) is not None:
        cause += f" The {'k-hat' if evidence.single else 'largest k-hat'} stored with them is {stored:.2f}."
    remedy = "Bring the raw log ratios, from before the smoothing."
    return Concern("already-smoothed", "the weights are already smoothed", cause, remedy, withholds=True)


def _is_smoothed(log_weights: Floats) -> bool:
    """Gaps between random values vary wildly. A grid's are regular throughout, and PSIS's in the tail alone."""
    values = log_weights[log_weights > -np.inf]
    ranks = min(_RANKS, values.size // 5, int(3 * math.sqrt(values.size)) - 2)
    if ranks < 12:
        return False
    top = np.sort(np.partition(values, -ranks)[-ranks:])
    if not _regular(top[top < top[-1]]):  # the cap may have tied the last few
        return False
    return not _regular(np.sort(values)[values.size // 4 :][:_RANKS])


def _regular(ascending: Floats) -> bool:
    gaps = np.diff(ascending)
    return gaps.size >= 8 and gaps.min() > 0 and float(np.median(np.abs(np.diff(np.log(gaps), 2)))) < 0.1
