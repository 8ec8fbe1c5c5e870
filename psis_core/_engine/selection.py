"""Select the extreme values of each row without sorting, or even partitioning, the whole row."""

import numpy as np

from ..base.types import Floats, Ints

_LARGEST_GROUP = 100  # In a long row, more groups give a tighter bound for little more work.


def smallest(rows: Floats, width: int, *, negated: bool = False) -> Floats:
    """Return the `width` smallest values of each row, or of its negative, in ascending order."""
    values, _ = _candidates(rows, width, low=not negated, with_indices=False)
    if negated:
        np.negative(values, out=values)
    values.sort(axis=1)
    return values[:, :width]


def largest(rows: Floats, width: int) -> tuple[Ints, Floats]:
    """Return the indices and the values of each row's `width` largest, descending. Of ties, the later comes first."""
    values, indices = _candidates(rows, width, low=False, with_indices=True)
    order = np.argsort(values, axis=1)[:, ::-1]
    top = np.take_along_axis(values, order[:, : width + 1], axis=1)
    tied = np.flatnonzero((top[:, 1:] == top[:, :-1]).any(axis=1))
    order[tied] = np.argsort(values[tied], axis=1, kind="stable")[:, ::-1]
    return np.take_along_axis(indices, order[:, :width], axis=1), top[:, :width]


def _candidates(rows: Floats, width: int, *, low: bool, with_indices: bool) -> tuple[Floats, Ints]:
    """Return about twice `width` values from each row, padded, which are sure to include the `width` most extreme.

    Each row is split into somewhat more than `width` groups, and the extreme of each group is taken. At least `width`
    values reach the width-th of those extremes, so it is a safe bound, and one comparison finds all the values that
    pass it. Their indices are filled in only if `with_indices` is set.
    """
    count, draws = rows.shape
    group_size = min(draws // (width + width // 9 + 1), _LARGEST_GROUP)
    if group_size < 3:
        return rows.copy(), np.broadcast_to(np.arange(draws), rows.shape)
    groups = rows[:, : draws - draws % group_size].reshape(count, group_size, -1)
    extremes = groups.min(axis=1) if low else groups.max(axis=1)
    extremes.sort(axis=1)
    passing = np.flatnonzero(rows <= extremes[:, width - 1, None] if low else rows >= extremes[:, -width, None])
    starts = np.arange(count + 1) * draws
    counts = np.diff(np.searchsorted(passing, starts))
    filled = np.arange(counts.max()) < counts[:, None]
    values = np.full(filled.shape, np.inf if low else -np.inf)
    values[filled] = rows.take(passing)
    indices = np.empty(filled.shape, dtype=np.intp)
    if with_indices:
        indices[filled] = passing
        indices -= starts[:-1, None]
    return values, indices
