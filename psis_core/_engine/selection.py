"""Select the extreme values of each row without sorting, or even partitioning, the whole row."""

import numpy as np

from ..base.types import Floats, Ints

_DEEPEST = 100  # in a long row, more groups give a closer bar for little more work


def smallest(rows: Floats, width: int, *, negated: bool = False) -> Floats:
    """The `width` smallest values of each row, or of its negative, ascending."""
    values, _ = _candidates(rows, width, low=not negated, placed=False)
    if negated:
        np.negative(values, out=values)
    values.sort(axis=1)
    return values[:, :width]


def largest(rows: Floats, width: int) -> tuple[Ints, Floats]:
    """Places and values of each row's `width` largest, descending. Of equal values the later is first."""
    values, places = _candidates(rows, width, low=False, placed=True)
    order = np.argsort(values, axis=1)[:, ::-1]
    top = np.take_along_axis(values, order[:, : width + 1], axis=1)
    tied = np.flatnonzero((top[:, 1:] == top[:, :-1]).any(axis=1))
    order[tied] = np.argsort(values[tied], axis=1, kind="stable")[:, ::-1]
    return np.take_along_axis(places, order[:, :width], axis=1), top[:, :width]


def _candidates(rows: Floats, width: int, *, low: bool, placed: bool) -> tuple[Floats, Ints]:
    """A padded copy of about twice `width` values a row that include the extreme ones, and if `placed` their places.

    Deal a row into somewhat more than `width` groups and take each group's extreme: at least `width`
    values reach the width-th of those, so it is a safe bar, and one comparison finds all that pass it.
    """
    count, draws = rows.shape
    depth = min(draws // (width + width // 9 + 1), _DEEPEST)
    if depth < 3:
        return rows.copy(), np.broadcast_to(np.arange(draws), rows.shape)
    dealt = rows[:, : draws - draws % depth].reshape(count, depth, -1)
    extremes = dealt.min(axis=1) if low else dealt.max(axis=1)
    extremes.sort(axis=1)
    flat = np.flatnonzero(rows <= extremes[:, width - 1, None] if low else rows >= extremes[:, -width, None])
    starts = np.arange(count + 1) * draws
    counts = np.diff(np.searchsorted(flat, starts))
    filled = np.arange(counts.max()) < counts[:, None]
    values = np.full(filled.shape, np.inf if low else -np.inf)
    values[filled] = rows.take(flat)
    places = np.empty(filled.shape, dtype=np.intp)
    if placed:
        places[filled] = flat
        places -= starts[:-1, None]
    return values, places
