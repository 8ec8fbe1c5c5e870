"""The h-specific k-hat: the two tails of h times the raw ratio, without the false alarms of fitting them blindly."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import as_r_eff
from ._engine.blocks import sum_of_squares
from ._engine.grid import SHORTEST_TAIL
from ._engine.selection import smallest
from ._engine.tails import left_k_hat
from .diagnostics import default_tail_length, k_threshold
from .smoothing import psis
from .typedefs import Floats, Ints

SHARE_THAT_MATTERS = 0.05
"""Of the variance. While no single term holds this much, the mean does not rest on the tail, whatever its shape."""
_GLANCE = 200  # draws in which a count shows itself by repeating


@dataclass(frozen=True)
class HTail:
    """One of the two tails, for each column."""

    terms: Floats
    """(column, draw), with their sign turned so that the tail is the smallest values."""
    length: Ints
    k_hat: Floats
    matters: NDArray[np.bool_]

    def excesses(self, column: int) -> Floats:
        low = smallest(self.terms[column : column + 1], self.length[column] + 1)[0]
        return low[-1] - low[:-1]


def h_tails(h: Floats, log_ratios: Floats, r_eff: ArrayLike = 1.0) -> list[HTail]:
    """The left and the right tail, of (S,) or (S, N) values."""
    draws = len(h)
    terms = np.array(h.reshape(draws, -1).T, order="C")
    two_valued = _spread_counts(terms)
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        terms *= np.exp(log_ratios - log_ratios.max(axis=0)).T
        centred = terms / np.abs(terms).max(axis=1, keepdims=True)
        centred -= centred.mean(axis=1, keepdims=True)
        shares = np.square([centred.min(axis=1), centred.max(axis=1)]) / sum_of_squares(centred)
    usual = default_tail_length(draws, as_r_eff(r_eff, len(terms)))
    tails = []
    for side, share in zip((terms, -terms), shares, strict=True):
        # Terms pile up around zero, and a tail that reaches into the pile looks heavy. So it takes at most
        # a fifth of the terms of its own sign, as the ratios' tail takes a fifth of the draws.
        own = (side < 0).sum(axis=1) // 5
        length = np.where(own >= SHORTEST_TAIL, np.minimum(usual, own), usual)
        # With two values, h only picks some ratios out, and their own k-hat has judged those.
        tails.append(HTail(side, length, left_k_hat(side, length), (share >= SHARE_THAT_MATTERS) & ~two_valued))
    return tails


def h_specific_khat(h: Floats, log_ratios: Floats, r_eff: ArrayLike = 1.0) -> Floats:
    """In the shape of one draw of `h`."""
    return heavier(h_tails(h, log_ratios, r_eff), log_ratios, r_eff)


def heavier(tails: list[HTail], log_ratios: Floats, r_eff: ArrayLike) -> Floats:
    """The larger k-hat, passing over one that is above the limit in a tail that does not matter.

    Where that leaves none, the tails are no worse than those of the ratios, and the ratios' k-hat stands in
    if it is above the limit. Otherwise the result is NaN.
    """
    limit = k_threshold(len(log_ratios))
    k_hat = np.fmax.reduce([np.where(each.matters | (each.k_hat <= limit), each.k_hat, np.nan) for each in tails])
    if np.isnan(k_hat).any():
        of_ratios = psis(log_ratios, r_eff=r_eff).k_hat
        k_hat = np.where(np.isnan(k_hat) & (of_ratios > limit), of_ratios, k_hat)
    return k_hat.reshape(log_ratios.shape[1:])


def _spread_counts(rows: Floats) -> NDArray[np.bool_]:
    """Spread the values of a count evenly over the gaps between them, in place, since steps read as a heavy tail.

    Returns which rows have at most two values. Those are left as they are.
    """
    start = np.sort(rows[:, :_GLANCE], axis=1)
    two_valued = np.zeros(len(rows), dtype=bool)
    for row in np.flatnonzero((start[:, 1:] == start[:, :-1]).sum(axis=1) >= start.shape[1] // 2):
        levels = np.unique(rows[row])
        two_valued[row] = levels.size <= 2
        if levels.size > 2:
            golden = np.arange(rows.shape[1]) * (np.sqrt(5) - 1) / 2 % 1  # even, and the same at every call
            rows[row] += np.diff(levels).min() * (golden - 0.5)
    return two_valued
