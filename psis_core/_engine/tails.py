"""Fit and smooth a block of tails at once. Both `psis` and `loo` are built on this."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..base.types import Floats, Ints
from ..base.verdicts import CODE, Status
from .grid import SHORTEST_TAIL, SMALLEST_EXCESS, fit_tails, pareto_quantile, quartile_index, shrink
from .selection import smallest


@dataclass(frozen=True)
class Tails:
    """Fitted tails, one in each row with its largest ratio first, on the scale where the largest raw ratio is 1."""

    code: NDArray[np.int8]
    """The `Status` of each fit, as an index into `STATUSES`."""
    k_hat: Floats
    sigma: Floats
    log_cutpoint: Floats
    excesses: Floats
    log_raw: Floats
    log_smoothed: Floats


def width_groups(lengths: Ints, draws: int) -> Iterator[tuple[Ints | slice, int]]:
    """Yield each group of rows that can be fitted together, with its width: how many of their largest values to select.

    The width depends on a row's own tail length alone, so that no result depends, even in its last
    digit, on which other rows share the block.
    """
    roots = np.sqrt(lengths).astype(np.intp)
    distinct = np.unique(roots)
    for root in distinct:
        rows = slice(None) if distinct.size == 1 else np.flatnonzero(roots == root)
        yield rows, min(int(root + 1) ** 2, draws)


def equal_to_rounding(highest: Floats, lowest: Floats) -> NDArray[np.bool_]:
    """Return whether log ratios with these extremes differ only by the rounding error in a sum of log densities."""
    with np.errstate(over="ignore"):
        return highest - lowest <= 1e-10 + 8 * np.finfo(float).eps * np.abs(highest)


def smooth_tails(top: Floats, lengths: Ints, constant: NDArray[np.bool_]) -> Tails:
    """Fit and smooth the largest log ratios of each row, which `top` contains in descending order.

    Rows that are marked `constant`, or that cannot be fitted for another reason, are left as they are.
    """
    rows = np.arange(len(top))
    in_tail = np.arange(top.shape[1]) < lengths[:, None]
    quartile = quartile_index(lengths)
    with np.errstate(over="ignore", invalid="ignore"):
        log_raw = top - top[:, :1]
        log_cutpoint = log_raw[rows, lengths]
        # This is ratio - cutpoint, in a form that keeps its digits when the ratios are nearly equal.
        excesses = np.exp(log_raw) * np.fmax(-np.expm1(log_cutpoint[:, None] - log_raw), 0.0)

    # Every row starts as FITTED. Where several problems apply, the last one below is reported.
    code = np.zeros(len(top), dtype=np.int8)
    vanishes = excesses[rows, quartile] <= SMALLEST_EXCESS
    underflows = log_raw[rows, quartile] < -600.0
    code[vanishes & underflows] = CODE[Status.DOMINATED]
    code[(vanishes & ~underflows) | (top[rows, quartile] == top[rows, lengths - 1])] = CODE[Status.TIED_TAIL]
    code[(lengths < SHORTEST_TAIL) | (top[rows, lengths] == -np.inf)] = CODE[Status.TOO_FEW_DRAWS]
    code[constant] = CODE[Status.CONSTANT]

    k_hat = np.where(code == CODE[Status.DOMINATED], np.inf, np.nan)
    sigma = np.full(len(top), np.nan)
    log_smoothed = log_raw.copy()
    fitted = code == CODE[Status.FITTED]
    if fitted.any():
        at = slice(None) if fitted.all() else fitted
        k, sigma[at] = fit_tails(excesses[at], lengths[at])
        k_hat[at] = shrink(k, lengths[at])
        length = lengths[at, None] if np.ptp(lengths) else lengths[0]
        p = np.maximum(1.0 - (np.arange(top.shape[1]) + 0.5) / length, 0.5 / length)
        weights = pareto_quantile(p, k_hat[at, None], sigma[at, None]) + np.exp(log_cutpoint[at, None])
        log_smoothed[at] = np.where(in_tail[at], np.log(np.minimum(weights, 1.0)), log_raw[at])
    return Tails(code, k_hat, sigma, log_cutpoint, excesses, log_raw, log_smoothed)


def outer_k_hats(rows: Floats, lengths: Ints) -> Floats:
    """Return the k-hats of the left tails and of the right tails, as a (2, row) array.

    A k-hat is NaN if the tail is too short or tied. `lengths` has shape (row,), or (2, row) if the sides differ.
    """
    lengths = np.broadcast_to(lengths, (2, len(rows))).ravel()
    k_hat, groups = np.full(lengths.size, np.nan), list(width_groups(lengths, rows.shape[1]))
    if not groups:
        return k_hat.reshape(2, 0)
    widest = max(width for _, width in groups)
    lowest = np.vstack([smallest(rows, widest), smallest(rows, widest, negated=True)])
    lowest /= 2  # This keeps the differences from overflowing.
    for group, width in groups:
        length, low = lengths[group], lowest[group, :width]
        row = np.arange(len(low))
        excesses = np.maximum(low[row, length, None] - low, 0.0)
        quartile = excesses[row, quartile_index(length)]
        distinct = (length >= SHORTEST_TAIL) & (quartile > excesses[row, length - 1])
        fits = distinct & (quartile > excesses[:, 0] * SMALLEST_EXCESS)
        group_k_hat = np.where(distinct, np.inf, np.nan)
        if fits.any():
            group_k_hat[fits] = shrink(fit_tails(excesses[fits], length[fits])[0], length[fits])
        k_hat[group] = group_k_hat
    return k_hat.reshape(2, -1)
