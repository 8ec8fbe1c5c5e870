"""Compute smoothed, truncated and plain weights. The results have a row for each column of the input."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.arguments import log_ratios_error
from ..base.types import Floats, Ints
from .blocks import column_blocks, copy_as_rows, drain, map_threads, run_on_threads, sum_of_squares, thread_count
from .selection import largest
from .tails import equal_to_rounding, smooth_tails, width_groups

_SEGMENT = 1 << 15  # The exponentials of this many values of a row stay in the cache.
_SEGMENTS_PER_THREAD = 8  # A thread with less work than this is not worth starting.
_RESCALE_BELOW = -100.0  # If the highest log weight is below this, the squared weights could underflow.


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
    """Smooth (S,) or (S, N) log ratios by PSIS, block by block on threads."""
    draws, columns = len(values), lengths.size
    log_mean, squares, k_hat, sigma, log_cutpoint = np.empty((5, columns))
    weights = Normalised(np.empty((columns, draws)), log_mean, squares)
    fits = Fits(np.empty(columns, np.int8), k_hat, sigma, log_cutpoint, np.full((columns, lengths.max()), np.nan))
    work = partial(_smooth_block, values, values.reshape(draws, columns), lengths, weights, fits)
    drain(map_threads(work, column_blocks(draws, columns)))
    return weights, fits


def _smooth_block(values: Floats, matrix: Floats, lengths: Ints, weights: Normalised, fits: Fits, block: slice) -> None:
    """Fill in the block's rows of `weights` and `fits`. `matrix` is `values` with two dimensions."""
    rows, given = weights.log_weights[block], matrix[:, block].T
    if not given.flags.c_contiguous:
        given = copy_as_rows(matrix[:, block], rows)
    highest, replacements = _highest(given, values), []
    for group, width in width_groups(lengths[block], len(matrix)):
        indices = np.arange(block.start, block.stop)[group]
        order, top = largest(given[group], width)
        constant = equal_to_rounding(top[:, 0], top[:, -1]) & (len(matrix) > 1)
        if constant.any():
            constant &= equal_to_rounding(top[:, 0], given[group].min(axis=1))
        tails = smooth_tails(top, lengths[indices], constant)
        replacements.append((indices - block.start, order, tails.log_smoothed))
        fits.code[indices], fits.k_hat[indices], fits.sigma[indices] = tails.code, tails.k_hat, tails.sigma
        fits.log_cutpoint[indices] = tails.log_cutpoint
        kept = min(width, fits.excesses.shape[1])
        in_tail = np.arange(kept) < lengths[indices, None]
        fits.excesses[indices, :kept] = np.where(in_tail, tails.excesses[:, :kept], np.nan)
    with np.errstate(over="ignore"):
        np.subtract(given, highest[:, None], out=rows)
    highest_smoothed = np.empty(len(rows))
    for indices, order, smoothed in replacements:
        rows[indices[:, None], order], highest_smoothed[indices] = smoothed, smoothed.max(axis=1)
    shift = np.where(highest_smoothed < _RESCALE_BELOW, highest_smoothed, 0)
    weights.log_mean[block], weights.squares[block] = _normalise(rows, shift, only_block=len(rows) == lengths.size)
    weights.log_mean[block] += highest


def unsmoothed(values: Floats, *, truncate: bool) -> Normalised:
    """Normalise the ratios as they are, or after truncating them at sqrt(S) times their mean."""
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
    """Return each row's maximum, or raise an error. The maximum is finite exactly when the log ratios are valid."""
    highest = rows.max(axis=1)
    if not np.isfinite(highest).all():
        raise log_ratios_error(values)
    return highest


def _normalise(rows: Floats, shift: Floats, *, only_block: bool = True) -> tuple[Floats, Floats]:
    """Normalise log weights in place. Return the log of their former mean, and the sum of the squared weights.

    `shift` is close enough to each row's highest value that the exponentials neither overflow nor vanish. Long rows are
    shared among threads, but only if no other block is using them.
    """
    if shift.any():
        with np.errstate(over="ignore"):
            rows -= shift[:, None]
    segments = [rows[:, start : start + _SEGMENT] for start in range(0, rows.shape[1], _SEGMENT)]
    threads = min(thread_count(None), len(segments) // _SEGMENTS_PER_THREAD) if only_block else 1
    sums = np.empty((len(segments), 2, len(rows)))
    waiting = iter(list(zip(segments, sums, strict=True)))

    def add_up() -> None:
        scratch = np.empty_like(segments[0])
        for segment, segment_sums in waiting:
            weights = np.exp(segment, out=scratch[:, : segment.shape[1]])
            segment_sums[:] = weights.sum(axis=1), sum_of_squares(weights)

    run_on_threads(add_up, threads)
    total, squares = sums.cumsum(axis=0)[-1]  # Unlike sum, cumsum adds in the same order for every shape.
    rows -= np.log(total)[:, None]
    return shift + np.log(total / rows.shape[1]), squares / total**2
