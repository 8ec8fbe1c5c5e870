"""Smoothed, truncated and plain weights of many columns. Results have one row for each column of the input."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.arguments import refuse_log_ratios
from ..base.types import Floats, Ints
from .blocks import column_blocks, copy_as_rows, drain, map_threads, sum_of_squares, thread_count, together
from .selection import largest
from .tails import equal_to_rounding, smooth_tails, width_groups

_STRETCH = 1 << 15  # values of a row whose exponentials stay in cache
_WORTH_A_THREAD = 8  # stretches
_FAR_DOWN = -100.0  # a highest log weight that has to be raised before its square is taken


class Normalised(NamedTuple):
    log_weights: Floats
    log_mean: Floats
    squares: Floats
    """The sum of the squared weights."""


class Fits(NamedTuple):
    code: NDArray[np.int8]
    k_hat: Floats
    sigma: Floats
    log_cutpoint: Floats
    excesses: Floats


def smooth(values: Floats, lengths: Ints) -> tuple[Normalised, Fits]:
    """PSIS of (S,) or (S, N) log ratios, block by block on threads."""
    draws, columns = len(values), lengths.size
    log_mean, squares, k_hat, sigma, log_cutpoint = np.empty((5, columns))
    weights = Normalised(np.empty((columns, draws)), log_mean, squares)
    fits = Fits(np.empty(columns, np.int8), k_hat, sigma, log_cutpoint, np.full((columns, lengths.max()), np.nan))
    work = partial(_smooth_block, values, values.reshape(draws, columns), lengths, weights, fits)
    drain(map_threads(work, column_blocks(draws, columns)))
    return weights, fits


def _smooth_block(values: Floats, matrix: Floats, lengths: Ints, weights: Normalised, fits: Fits, block: slice) -> None:
    """Fill in the block's rows of `weights` and `fits`."""
    rows, given = weights.log_weights[block], matrix[:, block].T
    if not given.flags.c_contiguous:
        given = copy_as_rows(matrix[:, block], rows)
    highest, changes = _highest(given, values), []
    for group, width in width_groups(lengths[block], len(matrix)):
        at = np.arange(block.start, block.stop)[group]
        order, top = largest(given[group], width)
        constant = equal_to_rounding(top[:, 0], top[:, -1]) & (len(matrix) > 1)
        if constant.any():
            constant &= equal_to_rounding(top[:, 0], given[group].min(axis=1))
        tails = smooth_tails(top, lengths[at], constant)
        changes.append((at - block.start, order, tails.log_smoothed))
        fits.code[at], fits.k_hat[at], fits.sigma[at] = tails.code, tails.k_hat, tails.sigma
        fits.log_cutpoint[at] = tails.log_cutpoint
        kept = min(width, fits.excesses.shape[1])
        fits.excesses[at, :kept] = np.where(np.arange(kept) < lengths[at, None], tails.excesses[:, :kept], np.nan)
    with np.errstate(over="ignore"):
        np.subtract(given, highest[:, None], out=rows)
    now_highest = np.empty(len(rows))
    for at, order, smoothed in changes:
        rows[at[:, None], order], now_highest[at] = smoothed, smoothed.max(axis=1)
    level, alone = np.where(now_highest < _FAR_DOWN, now_highest, 0), len(rows) == lengths.size
    weights.log_mean[block], weights.squares[block] = _normalise(rows, level, alone=alone)
    weights.log_mean[block] += highest


def unsmoothed(values: Floats, *, truncate: bool) -> Normalised:
    """The ratios as they are, or with none above sqrt(S) times their mean."""
    matrix = values.reshape(len(values), -1)
    rows = copy_as_rows(matrix, np.empty(matrix.shape[::-1]))
    log_mean, squares = _normalise(rows, _highest(rows, values))
    cap = -0.5 * np.log(len(values))
    if truncate and rows.max() > cap:
        capped = np.flatnonzero(rows.max(axis=1) > cap)
        truncated = np.minimum(rows[capped], cap)
        log_kept, squares[capped] = _normalise(truncated, np.full(capped.size, cap))
        rows[capped] = truncated
        log_mean[capped] += log_kept + np.log(len(values))
    return Normalised(rows, log_mean, squares)


def _highest(rows: Floats, values: Floats) -> Floats:
    """Each row's maximum, which is finite exactly when the row holds valid log ratios."""
    highest = rows.max(axis=1)
    if not np.isfinite(highest).all():
        raise refuse_log_ratios(values)
    return highest


def _normalise(rows: Floats, level: Floats, *, alone: bool = True) -> tuple[Floats, Floats]:
    """Normalise log weights in place; return the log of their former mean, and the sum of w squared.

    `level` is near enough to each row's highest value for the exponentials to neither overflow nor vanish.
    Long rows are shared among the threads if they are `alone`, with no other block at work.
    """
    if level.any():
        with np.errstate(over="ignore"):
            rows -= level[:, None]
    stretches = [rows[:, start : start + _STRETCH] for start in range(0, rows.shape[1], _STRETCH)]
    threads = min(thread_count(None), len(stretches) // _WORTH_A_THREAD) if alone else 1
    sums = np.empty((len(stretches), 2, len(rows)))
    waiting = iter(list(zip(stretches, sums, strict=True)))

    def add_up() -> None:
        scratch = np.empty_like(stretches[0])
        for stretch, found in waiting:
            weights = np.exp(stretch, out=scratch[:, : stretch.shape[1]])
            found[:] = weights.sum(axis=1), sum_of_squares(weights)

    together(add_up, threads)
    total, squares = sums.cumsum(axis=0)[-1]  # in order, whatever the shape
    rows -= np.log(total)[:, None]
    return level + np.log(total / rows.shape[1]), squares / total**2
