"""The h-specific k-hat: the two tails of h times the raw ratio, without the false alarms of fitting them blindly."""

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
"""Of the variance. While no single term holds this much, the mean does not rest on the tail, whatever its shape."""
_FEW_VALUES, _SHARE_AMONG_FEW = 40, 0.3  # so few distinct values say little of a shape, and each holds more
_SIGNS = (1.0, -1.0)
_GLANCE = 200  # draws in which a count shows itself by repeating


@dataclass(frozen=True)
class HTail:
    """One of the two tails, for each column."""

    terms: Floats
    """(column, draw)."""
    sign: float
    """Times this, the tail is the smallest terms."""
    length: Ints
    k_hat: Floats
    matters: NDArray[np.bool_]

    def excesses(self, column: int) -> Floats:
        low = smallest(self.sign * self.terms[column : column + 1], self.length[column] + 1)[0]
        return low[-1] - low[:-1]


def h_tails(h: Floats, log_ratios: Floats, r_eff: ArrayLike = 1.0) -> list[HTail]:
    """The left and the right tail, of (S,) or (S, N) values."""
    draws = len(h)
    rows = np.array(h.reshape(draws, -1).T, order="C")
    with np.errstate(over="ignore", invalid="ignore"):
        ratios = np.exp(log_ratios - log_ratios.max(axis=0)).T
    return tails_of_rows(rows, ratios, default_tail_length(draws, as_r_eff(r_eff, len(rows))))


def tails_of_rows(terms: Floats, ratios: Floats, usual: Ints, *, only_alarms: bool = False) -> list[HTail]:
    """`terms` comes as h, (column, draw), and is overwritten. The largest of each row of `ratios` is 1.

    With `only_alarms`, a tail whose k-hat passes is said not to matter, which saves looking.
    """
    levels, draws = _spread_counts(terms), terms.shape[1]
    with np.errstate(over="ignore", invalid="ignore"):
        terms *= ratios
    uneven = np.flatnonzero(np.broadcast_to(sum_of_products(np.atleast_2d(ratios)) < draws / 3, len(terms)))
    lengths, tails = np.array([_lengths(terms, sign, uneven, usual) for sign in _SIGNS]), []
    for sign, length, k_hat in zip(_SIGNS, lengths, outer_k_hats(terms, lengths), strict=True):
        few = (length < np.minimum(usual, _FEW_VALUES)) | (levels < _FEW_VALUES)
        # With two values, h only picks some ratios out, and their own k-hat has judged those.
        matters = (levels > 2) & ((k_hat > k_threshold(draws)) | (not only_alarms))
        matters[matters] = (
            _share_of_lowest(sign * terms[matters]) >= np.where(few, _SHARE_AMONG_FEW, SHARE_THAT_MATTERS)[matters]
        )
        tails.append(HTail(terms, sign, length, k_hat, matters))
    return tails


def _lengths(terms: Floats, sign: float, uneven: Ints, usual: Ints) -> Ints:
    """Uneven weights pile the terms up around zero, and a tail that reaches into the pile looks heavy. So it
    takes at most half of the terms of its own sign, unless that would pass over one that outweighs all others."""
    own, beyond_zero = np.zeros_like(usual), terms < 0 if sign > 0 else terms > 0
    own[uneven] = np.bitwise_count(np.packbits(beyond_zero, axis=1)[uneven]).sum(axis=1)  # a fast count
    apart = own >= 2 * SHORTEST_TAIL
    scarce = (own > 0) & ~apart
    apart[scarce] = _share_of_lowest(sign * terms[scarce]) <= 0.5
    return np.where(apart, np.minimum(usual, own // 2), usual)


def _share_of_lowest(rows: Floats) -> Floats:
    """Of each row's variance. `rows` is overwritten."""
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        rows /= np.abs(rows).max(axis=1, keepdims=True)
        rows -= rows.mean(axis=1, keepdims=True)
        return np.square(rows.min(axis=1)) / sum_of_squares(rows)


def h_specific_khat(h: Floats, log_ratios: Floats, r_eff: ArrayLike = 1.0) -> Floats:
    """In the shape of one draw of `h`."""
    return heavier(h_tails(h, log_ratios, r_eff), log_ratios, r_eff)


def heavier(tails: list[HTail], log_ratios: Floats, r_eff: ArrayLike) -> Floats:
    """`heavier_of`, in the shape of one draw of the ratios."""
    return heavier_of(tails, lambda: psis(log_ratios, r_eff=r_eff).k_hat).reshape(log_ratios.shape[1:])


def heavier_of(tails: list[HTail], of_ratios: Callable[[], Floats]) -> Floats:
    """The larger k-hat, passing over one that is above the limit in a tail that does not matter.

    Where that leaves none, the tails are no worse than those of the ratios, and the ratios' k-hat stands in
    if it is above the limit. Otherwise the result is NaN.
    """
    limit = k_threshold(tails[0].terms.shape[1])
    k_hat = np.fmax.reduce([np.where(each.matters | (each.k_hat <= limit), each.k_hat, np.nan) for each in tails])
    if np.isnan(k_hat).any():
        k_hat = np.where(np.isnan(k_hat) & ((own := of_ratios()) > limit), own, k_hat)
    return k_hat


def _spread_counts(rows: Floats) -> Ints:
    """Spread the values of a count evenly over the gaps between them, in place, since steps read as a heavy tail.

    Returns the number of distinct values in each row, which is S unless it is a count.
    """
    start = np.sort(rows[:, :_GLANCE], axis=1)
    distinct = np.full(len(rows), rows.shape[1])
    for row in np.flatnonzero((start[:, 1:] == start[:, :-1]).sum(axis=1) >= start.shape[1] // 2):
        levels = np.unique(rows[row])
        distinct[row] = levels.size
        if levels.size > 2:
            golden = np.arange(rows.shape[1]) * (np.sqrt(5) - 1) / 2 % 1  # even, and the same at every call
            rows[row] += np.diff(levels).min() * (golden - 0.5)
    return distinct
