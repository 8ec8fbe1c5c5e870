"""Smoothed, truncated and plain weights of many columns. Results have one row for each column of the input."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import refuse_log_ratios
from ..typedefs import Floats, Ints
from .blocks import column_blocks, copy_as_rows, drain, map_threads, sum_of_squares
from .selection import largest
from .tails import equal_to_rounding, smooth_tails, width_groups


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
    rows = copy_as_rows(matrix[:, block], weights.log_weights[block])
    highest = _highest(rows, values)
    constant = equal_to_rounding(highest, rows.min(axis=1)) & (len(matrix) > 1)
    for group, width in width_groups(lengths[block], len(matrix)):
        at = np.arange(block.start, block.stop)[group]
        order, top = largest(rows[group], width)
        tails = smooth_tails(top, lengths[at], constant[group])
        with np.errstate(over="ignore"):
            rows[group] -= highest[group, None]
        weights.log_weights[at[:, None], order] = tails.log_smoothed
        fits.code[at], fits.k_hat[at], fits.sigma[at] = tails.code, tails.k_hat, tails.sigma
        fits.log_cutpoint[at] = tails.log_cutpoint
        kept = min(width, fits.excesses.shape[1])
        fits.excesses[at, :kept] = np.where(np.arange(kept) < lengths[at, None], tails.excesses[:, :kept], np.nan)
    weights.log_mean[block], weights.squares[block] = _normalise(rows)
    weights.log_mean[block] += highest


def unsmoothed(values: Floats, *, truncate: bool) -> Normalised:
    """The ratios as they are, or with none above sqrt(S) times their mean."""
    matrix = values.reshape(len(values), -1)
    rows = copy_as_rows(matrix, np.empty(matrix.shape[::-1]))
    _highest(rows, values)
    log_mean, squares = _normalise(rows)
    cap = -0.5 * np.log(len(values))
    if truncate and rows.max() > cap:
        capped = np.flatnonzero(rows.max(axis=1) > cap)
        truncated = np.minimum(rows[capped], cap)
        log_kept, squares[capped] = _normalise(truncated)
        rows[capped] = truncated
        log_mean[capped] += log_kept + np.log(len(values))
    return Normalised(rows, log_mean, squares)


def _highest(rows: Floats, values: Floats) -> Floats:
    """Each row's maximum, which is finite exactly when the row holds valid log ratios."""
    highest = rows.max(axis=1)
    if not np.isfinite(highest).all():
        raise refuse_log_ratios(values)
    return highest


def _normalise(rows: Floats) -> tuple[Floats, Floats]:
    """Normalise log weights in place; return the log of their former mean, and the sum of w squared."""
    highest = rows.max(axis=1)
    with np.errstate(over="ignore"):
        rows -= highest[:, None]
    weights = np.exp(rows)
    total = weights.sum(axis=1)
    rows -= np.log(total)[:, None]
    return highest + np.log(total / rows.shape[1]), sum_of_squares(weights) / total**2
