"""The k-hat of one particular mean, which the paper calls the h-specific k-hat.

The mean of a quantity h is an average of *terms*: h times the raw ratio. The terms can have a heavy tail on either side
even if the ratios do not. Fitting both tails as they are raises many false alarms, so there are three guards:

- `_spread_counts` removes the steps from a count.
- `_tail_lengths` keeps a tail from reaching into the mass of terms near zero.
- `heavier_tail_k_hat` ignores a heavy tail that is too small to affect the mean.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.blocks import sum_of_products, sum_of_squares
from .._engine.grid import SHORTEST_TAIL
from .._engine.selection import smallest
from .._engine.tails import outer_k_hats
from ..base.arguments import as_r_eff
from ..base.thresholds import default_tail_length, k_threshold
from ..base.types import Floats, Ints
from .smoothing import psis

SHARE_THAT_MATTERS = 0.05
"""Unless a single term contributes this share of the variance, the mean does not depend on the shape of the tail."""
_FEW_VALUES, _SHARE_AMONG_FEW = 40, 0.3  # Fewer distinct values say little about a shape, and each has a larger share.
_SIGNS = (1.0, -1.0)  # Multiplying by these makes the left tail, and then the right tail, the smallest terms.
_DRAWS_TO_DETECT_COUNTS = 200


@dataclass(frozen=True)
class HTail:
    """The left or the right tail of the terms, for each column."""

    terms: Floats
    """All the terms, with shape (column, draw)."""
    sign: float
    """1 for the left tail, and -1 for the right."""
    length: Ints
    k_hat: Floats
    matters: NDArray[np.bool_]
    """Whether the most extreme term is large enough to affect the mean."""

    def excesses(self, column: int) -> Floats:
        """Return the distances of one column's tail from its cutpoint, with the largest first."""
        lowest = smallest(self.sign * self.terms[column : column + 1], self.length[column] + 1)[0]
        return lowest[-1] - lowest[:-1]


def h_specific_khat(h: Floats, log_ratios: Floats, r_eff: ArrayLike = 1.0) -> Floats:
    """Return the k-hat of the mean of h, for values of shape (S,) or for each column of (S, N)."""
    return k_hat_of_tails(h_tails(h, log_ratios, r_eff), log_ratios, r_eff)


def h_tails(h: Floats, log_ratios: Floats, r_eff: ArrayLike = 1.0) -> list[HTail]:
    """Return the left and the right tail of the terms, for values of shape (S,) or (S, N)."""
    draws = len(h)
    rows = np.array(h.reshape(draws, -1).T, order="C")
    with np.errstate(over="ignore", invalid="ignore"):
        ratios = np.exp(log_ratios - log_ratios.max(axis=0)).T
    return tails_of_rows(rows, ratios, default_tail_length(draws, as_r_eff(r_eff, len(rows))))


def tails_of_rows(h: Floats, ratios: Floats, usual_lengths: Ints, *, only_alarms: bool = False) -> list[HTail]:
    """Return the two tails for an `h` of shape (column, draw), which is overwritten with the terms.

    The largest of each row of `ratios` must be 1. With `only_alarms`, a tail whose k-hat passes is marked as not
    mattering, which saves the time of finding out.
    """
    distinct_values, draws = _spread_counts(h), h.shape[1]
    with np.errstate(over="ignore", invalid="ignore"):
        terms = np.multiply(h, ratios, out=h)
    is_uneven = sum_of_products(np.atleast_2d(ratios)) < draws / 3
    uneven_rows = np.flatnonzero(np.broadcast_to(is_uneven, len(terms)))
    lengths = np.array([_tail_lengths(terms, sign, uneven_rows, usual_lengths) for sign in _SIGNS])
    tails = []
    for sign, length, k_hat in zip(_SIGNS, lengths, outer_k_hats(terms, lengths), strict=True):
        has_few_values = (length < np.minimum(usual_lengths, _FEW_VALUES)) | (distinct_values < _FEW_VALUES)
        share_needed = np.where(has_few_values, _SHARE_AMONG_FEW, SHARE_THAT_MATTERS)
        # An h with two values only selects some of the ratios, and the k-hat of the ratios has judged those.
        matters = (distinct_values > 2) & ((k_hat > k_threshold(draws)) | (not only_alarms))
        matters[matters] = _share_of_lowest(sign * terms[matters]) >= share_needed[matters]
        tails.append(HTail(terms, sign, length, k_hat, matters))
    return tails


def k_hat_of_tails(tails: list[HTail], log_ratios: Floats, r_eff: ArrayLike) -> Floats:
    """Return `heavier_tail_k_hat` the tails, in the shape of one draw of the log ratios."""
    return heavier_tail_k_hat(tails, lambda: psis(log_ratios, r_eff=r_eff).k_hat).reshape(log_ratios.shape[1:])


def heavier_tail_k_hat(tails: list[HTail], k_hat_of_ratios: Callable[[], Floats]) -> Floats:
    """Return the larger k-hat of the two tails, ignoring one that is above the threshold but does not matter.

    If that leaves no k-hat, the tails are no worse than those of the ratios. The result is then the k-hat of the ratios
    if that is above the threshold, and otherwise NaN.
    """
    threshold = k_threshold(tails[0].terms.shape[1])
    k_hat = np.fmax.reduce([np.where(tail.matters | (tail.k_hat <= threshold), tail.k_hat, np.nan) for tail in tails])
    if np.isnan(k_hat).any():
        fallback = k_hat_of_ratios()
        k_hat = np.where(np.isnan(k_hat) & (fallback > threshold), fallback, k_hat)
    return k_hat


def _tail_lengths(terms: Floats, sign: float, uneven_rows: Ints, usual_lengths: Ints) -> Ints:
    """Return the length of one tail of each row.

    Uneven weights crowd the terms around zero, and a tail that reaches into that crowd looks heavy. So a tail takes at
    most half of the terms on its side of zero. The exception is a side with too few terms to fit, of which one
    outweighs all the other terms. It keeps the usual length, so that this term is not overlooked.
    """
    on_this_side = terms < 0 if sign > 0 else terms > 0
    side_count = np.zeros_like(usual_lengths)
    # Counting bits is much faster than summing booleans.
    side_count[uneven_rows] = np.bitwise_count(np.packbits(on_this_side, axis=1)[uneven_rows]).sum(axis=1)
    shortened = side_count >= 2 * SHORTEST_TAIL
    too_few = (side_count > 0) & ~shortened
    shortened[too_few] = _share_of_lowest(sign * terms[too_few]) <= 0.5
    return np.where(shortened, np.minimum(usual_lengths, side_count // 2), usual_lengths)


def _share_of_lowest(rows: Floats) -> Floats:
    """Return the share of each row's variance that its lowest value contributes. `rows` is overwritten."""
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        rows /= np.abs(rows).max(axis=1, keepdims=True)
        rows -= rows.mean(axis=1, keepdims=True)
        return np.square(rows.min(axis=1)) / sum_of_squares(rows)


def _spread_counts(rows: Floats) -> Ints:
    """Spread the values of a count evenly over the gaps between them, in place, because steps look like a heavy tail.

    A row is taken to be a count if half of its first values are repeats. Returns the number of distinct values in each
    row, which is taken to be S for the other rows.
    """
    first_values = np.sort(rows[:, :_DRAWS_TO_DETECT_COUNTS], axis=1)
    repeats = (first_values[:, 1:] == first_values[:, :-1]).sum(axis=1)
    distinct_values = np.full(len(rows), rows.shape[1])
    for row in np.flatnonzero(repeats >= first_values.shape[1] // 2):
        levels = np.unique(rows[row])
        distinct_values[row] = levels.size
        if levels.size > 2:
            # Multiples of the golden ratio cover (0, 1) evenly, and need no random numbers.
            jitter = np.arange(rows.shape[1]) * (np.sqrt(5) - 1) / 2 % 1
            rows[row] += np.diff(levels).min() * (jitter - 0.5)
    return distinct_values
