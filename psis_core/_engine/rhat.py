"""The rank-normalised split R-hat (Vehtari et al. 2021) of many columns, ranking only those that could be high."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ..base.types import Floats
from .blocks import sum_of_squares

FIELDS = ("rhat", "plain_rhat", "mean", "moves")
SHORTEST_CHAIN = 8
# A rank-normalised R-hat of 1.05 takes half-chains whose means or variances scatter widely. Two passes over
# the values rule that out for nearly all columns of a healthy fit, where ranking them takes thirty.
_PLAIN_SUSPECT = 1.025
_GLANCE = 96  # draws from which to guess the kurtosis
_RANKED_AT_ONCE = 1 << 17


def rhat_of_rows(rows: Floats) -> Floats:
    """`FIELDS` of each (chain, draw) matrix. Where `rhat` is clearly below 1.05, the plain one stands in.

    It is NaN for values that are constant, missing or sorted, and for very short chains.
    """
    count, chains, length = rows.shape
    out = np.full((len(FIELDS), count), np.nan)
    with np.errstate(all="ignore"):
        if length < SHORTEST_CHAIN:
            out[2:] = rows.mean(axis=(1, 2)), _moves(rows)
            return out
        half = length // 2
        halves = (np.delete(rows, half, axis=2) if length % 2 else rows).reshape(count, 2 * chains, half)
        means = halves.sum(axis=2) / half
        variances = (sum_of_squares(halves) - half * means**2) / (half - 1)
        plain = _from_moments(means, variances, half)
        clear = (plain < _PLAIN_SUSPECT) & (np.log(variances).std(axis=1, ddof=1) < _scatter_that_shows(rows))
        clear &= (variances > 1e-10 * means**2).all(axis=1)  # or the difference above has lost its digits
        out[:] = plain, plain, means.mean(axis=1), np.ones(count)
        suspects, step = np.flatnonzero(~clear), max(1, _RANKED_AT_ONCE // (chains * length))
        for at in (suspects[start : start + step] for start in range(0, suspects.size, step)):
            out[0, at], out[3, at] = np.nan, _moves(rows[at])
            at = at[_could_be_draws(rows[at])]
            out[0, at] = rank_normalised(halves[at])
    return out


def _scatter_that_shows(rows: Floats) -> Floats:
    """Of the log variances. Values that crowd against two bounds show a far smaller one than normal values do."""
    some = rows[..., :: max(1, rows[0].size // _GLANCE)].reshape(len(rows), -1)
    squares = np.square(some - some.mean(axis=1, keepdims=True))
    kurtosis = np.square(squares).mean(axis=1) / squares.mean(axis=1) ** 2
    return np.clip(0.25 * (kurtosis - 1), 0.0, 0.44)


def _moves(rows: Floats) -> NDArray[np.bool_]:
    return (rows != rows[..., :1]).any(axis=(1, 2))


def _could_be_draws(rows: Floats) -> NDArray[np.bool_]:
    """Not constant up to rounding, not missing, and not sorted as a counter or a clock is."""
    highest, lowest = rows.max(axis=(1, 2)), rows.min(axis=(1, 2))
    steps = np.diff(rows, axis=2)
    rises, falls = (steps > 0).mean(axis=(1, 2)), (steps < 0).mean(axis=(1, 2))
    ordered = (np.minimum(rises, falls) == 0) & (rises + falls > 0.5)
    return (highest - lowest > 1e-12 * np.minimum(np.abs(highest), np.abs(lowest))) & ~ordered


def rank_normalised(halves: Floats) -> Floats:
    """The larger R-hat of the normal scores of the values, and of their distances from the median."""
    flat = halves.reshape(len(halves), halves.shape[1] * halves.shape[2])
    found = []
    for values in (flat, np.abs(flat - np.median(flat, axis=1, keepdims=True))):
        scores = _normal_scores(values).reshape(halves.shape)
        found.append(_from_moments(scores.mean(axis=2), scores.var(axis=2, ddof=1), halves.shape[2]))
    return np.fmax(*found)


def _from_moments(means: Floats, variances: Floats, half: int) -> Floats:
    return np.sqrt((half - 1) / half + means.var(axis=1, ddof=1) / variances.mean(axis=1))


def _normal_scores(rows: Floats) -> Floats:
    """Tied values share their mean rank."""
    size, order = rows.shape[1], np.argsort(rows, axis=1)
    ordered, place = np.take_along_axis(rows, order, axis=1), np.arange(size)
    edge = np.ones((len(rows), size + 1), dtype=bool)
    edge[:, 1:-1] = ordered[:, 1:] != ordered[:, :-1]
    first = np.maximum.accumulate(np.where(edge[:, :-1], place, 0), axis=1)
    last = np.minimum.accumulate(np.where(edge[:, 1:], place, size)[:, ::-1], axis=1)[:, ::-1]
    by_twice_the_rank = ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))
    scores = np.empty_like(rows)
    np.put_along_axis(scores, order, by_twice_the_rank[first + last], axis=1)
    return scores
