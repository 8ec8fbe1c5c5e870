"""PSIS-LOO for one block of observations: the function that threads, streams and Dask all run."""

import numpy as np
from scipy.special import logsumexp

from ..base.thresholds import default_tail_length
from ..base.types import Floats, Ints
from . import rhat
from .autocorrelation import efficiency_of_rows
from .blocks import chains_as_rows, sum_of_squares
from .left_out import left_out
from .selection import smallest
from .survey import ColumnStats, mixing, tail_survey
from .tails import equal_to_rounding, smooth_tails, width_groups

FIELDS = ("elpd_i", "lpd_i", "mcse_i", "k_hat", "ess", "r_eff", "tail_length", "code")
NOT_FINITE = -1
"""The code of every observation in a block that holds a value which is not finite."""


def loo_block(
    log_lik: np.ndarray,
    r_eff: Floats | None,
    lengths: Ints | None,
    *,
    pieces: int | None = None,
    correction: Floats | None = None,
) -> Floats:
    """`FIELDS` by observation for a (chain, draw, observation) block. No `r_eff` means estimate it.

    With `pieces`, as for `survey.mixing`, the fields of `ColumnStats` follow. `correction` is as for `left_out`.
    """
    chains, length, count = log_lik.shape
    draws, rows = chains * length, chains_as_rows(log_lik)
    out = np.full((len(FIELDS) + len(ColumnStats._fields) * (pieces is not None), count), float(NOT_FINITE))
    highest = rows.max(axis=1)
    if not (np.isfinite(highest).all() and np.isfinite(rows.min())):
        return out
    found, of_chains, of_tail = np.split(out, [len(FIELDS), len(FIELDS) + len(rhat.FIELDS)])
    if pieces is not None:
        of_chains[:] = mixing(rows, pieces)
    if r_eff is None:
        r_eff = efficiency_of_rows(rows.reshape(count, chains, length), log=True)
    if lengths is None:
        lengths = default_tail_length(draws, r_eff)
    with np.errstate():  # which restores the buffer size too
        np.setbufsize(1024)  # with a buffer longer than a row, NumPy copies each row's constant into it
        for group, width in width_groups(lengths, draws):
            part = rows[group]
            head = smallest(part, width)
            if pieces is not None:
                of_tail[:, group] = tail_survey(part, head, lengths[group])
            if correction is None:
                found[:, group] = _loo_rows(part, head, highest[group], r_eff[group], lengths[group])
            else:
                found[:, group] = _corrected_rows(part, correction, r_eff[group], lengths[group])
    return out


def elpd_of_weights(log_weights: Floats, log_lik: Floats, r_eff: Floats | float) -> tuple[Floats, Floats, Floats]:
    """elpd, its MCSE and the ESS, from any normalised weights along the last axis."""
    terms = log_weights + log_lik
    elpd, weights = logsumexp(terms, axis=-1), np.exp(log_weights)
    spread = sum_of_squares(np.exp(terms - elpd[..., None]) - weights)
    return elpd, np.sqrt(np.log1p(spread / r_eff)), r_eff / sum_of_squares(weights)


def _corrected_rows(rows: Floats, correction: Floats, r_eff: Floats, lengths: Ints) -> list[np.ndarray]:
    """Magnusson, Andersen, Jonasson and Vehtari (2019). As in R's loo, the lpd is that of the unweighted draws."""
    found = left_out(rows, lengths, correction)
    with np.errstate(divide="ignore"):
        elpd, mcse, ess = elpd_of_weights(np.log(found.weights), rows, r_eff)
    return [elpd, logsumexp(rows, axis=1) - np.log(rows.shape[1]), mcse, found.k_hat, ess, r_eff, lengths, found.code]


def _loo_rows(rows: Floats, head: Floats, highest: Floats, r_eff: Floats, lengths: Ints) -> list[np.ndarray]:
    """The ratio is 1 / likelihood, so the tail is in `head`, the smallest values. `rows` is used as scratch space."""
    draws, width = rows.shape[1], head.shape[1]
    lowest, edge = head[:, 0], head[:, -1]
    tails = smooth_tails(-head, lengths, equal_to_rounding(highest, lowest) & (draws > 1))

    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        # Weights are scaled to the largest smoothed one, which may lie far below the largest raw ratio.
        log_scale = tails.log_smoothed[:, 0]
        head_w = np.exp(tails.log_smoothed - log_scale[:, None])
        wide = np.flatnonzero(highest - edge > 600.0)
        wide_lpd = logsumexp(rows[wide], axis=1) if wide.size else 0.0
        # Ratios relative to the head's smallest. The head stays in the rows as ones, taken off each sum.
        np.subtract(edge[:, None], rows, out=rows)
        np.exp(rows.clip(-np.inf, 0.0, out=rows), out=rows)
        bulk_scale = np.exp(tails.log_raw[:, -1] - log_scale)
        bulk_sum, bulk_squares = rows.sum(axis=1) - width, sum_of_squares(rows) - width
        total = head_w.sum(axis=1) + bulk_scale * bulk_sum
        squares = (sum_of_squares(head_w) + bulk_scale**2 * bulk_squares) / total**2

        # Weight times likelihood is the same for every draw that was not smoothed.
        log_gain = np.where(tails.log_smoothed == tails.log_raw, 0.0, tails.log_smoothed - tails.log_raw)
        most_gain = np.maximum(log_gain.max(axis=1), 0.0)
        head_gain, bulk_gain = np.exp(log_gain - most_gain[:, None]), np.exp(-most_gain)
        gain = head_gain.sum(axis=1) + (draws - width) * bulk_gain
        elpd = lowest + most_gain - log_scale + np.log(gain / total)

        # V / E^2 = sum((w * likelihood / E - w)^2) / r_eff, for normalised w.
        head_spread = sum_of_squares(head_gain / gain[:, None] - head_w / total[:, None])
        level, slope = bulk_gain / gain, bulk_scale / total
        flat = (draws - width) * level**2
        spread = head_spread + flat - 2.0 * level * slope * bulk_sum + slope**2 * bulk_squares
        close = np.flatnonzero(spread < 1e-4 * flat)  # nearly equal weights: the expanded square cancels
        direct = sum_of_squares(level[close, None] - slope[close, None] * rows[close])
        spread[close] = (head_spread - width * (level - slope) ** 2)[close] + direct

        np.divide(1.0, rows, out=rows)
        lpd = edge + np.log(np.exp(head - edge[:, None]).sum(axis=1) + (rows.sum(axis=1) - width))
        lpd[wide] = wide_lpd
    mcse = np.sqrt(np.log1p(np.maximum(spread, 0.0) / r_eff))
    return [elpd, lpd - np.log(draws), mcse, tails.k_hat, r_eff / squares, r_eff, lengths, tails.code]
