"""Compute the rank-normalised split R-hat (Vehtari et al. 2021) of many rows at once.

Ranking takes about thirty passes over the values. But R-hat reaches 1.05 only if the means or the variances of the
half-chains differ widely, and two passes rule that out for nearly every row of a healthy fit. Only the rest are ranked.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ..base.types import Floats
from .blocks import sum_of_squares

FIELDS = ("rhat", "plain_rhat", "mean", "moves")
SHORTEST_CHAIN = 8
_PLAIN_RHAT_TO_RANK = 1.025
_DRAWS_FOR_KURTOSIS = 96
_RANKED_AT_ONCE = 1 << 17


def rhat_of_rows(rows: Floats) -> Floats:
    """Return a table of `FIELDS` by row, for a (row, chain, draw) array.

    Where "rhat" is clearly below 1.05, the plain R-hat is given in its place. It is NaN for values that are constant,
    missing or sorted, and for very short chains.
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
        variances_agree = np.log(variances).std(axis=1, ddof=1) < _tolerated_scatter(rows)
        clear = (plain < _PLAIN_RHAT_TO_RANK) & variances_agree
        clear &= (variances > 1e-10 * means**2).all(axis=1)  # Otherwise the variances have lost their digits.
        out[:] = plain, plain, means.mean(axis=1), np.ones(count)
        suspects, step = np.flatnonzero(~clear), max(1, _RANKED_AT_ONCE // (chains * length))
        for batch in (suspects[start : start + step] for start in range(0, suspects.size, step)):
            out[0, batch], out[3, batch] = np.nan, _moves(rows[batch])
            batch = batch[_could_be_draws(rows[batch])]
            out[0, batch] = rank_normalised(halves[batch])
    return out


def _tolerated_scatter(rows: Floats) -> Floats:
    """Return the sd of the half-chains' log variances below which a row need not be ranked.

    It depends on the kurtosis, because values that crowd against two bounds scatter far less than normal values do.
    """
    thinned = rows[..., :: max(1, rows[0].size // _DRAWS_FOR_KURTOSIS)].reshape(len(rows), -1)
    squares = np.square(thinned - thinned.mean(axis=1, keepdims=True))
    kurtosis = np.square(squares).mean(axis=1) / squares.mean(axis=1) ** 2
    return np.clip(0.25 * (kurtosis - 1), 0.0, 0.44)


def _moves(rows: Floats) -> NDArray[np.bool_]:
    return (rows != rows[..., :1]).any(axis=(1, 2))


def _could_be_draws(rows: Floats) -> NDArray[np.bool_]:
    """Return which rows are not constant up to rounding, not missing, and not sorted as a counter or a clock is."""
    highest, lowest = rows.max(axis=(1, 2)), rows.min(axis=(1, 2))
    steps = np.diff(rows, axis=2)
    rises, falls = (steps > 0).mean(axis=(1, 2)), (steps < 0).mean(axis=(1, 2))
    ordered = (np.minimum(rises, falls) == 0) & (rises + falls > 0.5)
    return (highest - lowest > 1e-12 * np.minimum(np.abs(highest), np.abs(lowest))) & ~ordered


def rank_normalised(halves: Floats) -> Floats:
    """Return the larger of two rank-normalised R-hats: of the values, and of their distances from the median."""
    flat = halves.reshape(len(halves), halves.shape[1] * halves.shape[2])
    rhats = []
    for values in (flat, np.abs(flat - np.median(flat, axis=1, keepdims=True))):
        scores = _normal_scores(values).reshape(halves.shape)
        rhats.append(_from_moments(scores.mean(axis=2), scores.var(axis=2, ddof=1), halves.shape[2]))
    return np.fmax(*rhats)


def _from_moments(means: Floats, variances: Floats, half: int) -> Floats:
    return np.sqrt((half - 1) / half + means.var(axis=1, ddof=1) / variances.mean(axis=1))


def _normal_scores(rows: Floats) -> Floats:
    """Replace each value with the normal quantile of its rank in its row. Tied values share their mean rank."""
    size, order = rows.shape[1], np.argsort(rows, axis=1)
    ordered, position = np.take_along_axis(rows, order, axis=1), np.arange(size)
    run_starts = np.ones((len(rows), size + 1), dtype=bool)
    run_starts[:, 1:-1] = ordered[:, 1:] != ordered[:, :-1]
    first = np.maximum.accumulate(np.where(run_starts[:, :-1], position, 0), axis=1)
    last = np.minimum.accumulate(np.where(run_starts[:, 1:], position, size)[:, ::-1], axis=1)[:, ::-1]
    by_twice_the_rank = ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))
    scores = np.empty_like(rows)
    np.put_along_axis(scores, order, by_twice_the_rank[first + last], axis=1)
    return scores
