"""Compute PSIS-LOO for one block of observations. Threads, streams and Dask all run this same function."""

import numpy as np
from scipy.special import logsumexp

from ..base.thresholds import default_tail_length
from ..base.types import Floats, Ints
from . import rhat
from .autocorrelation import efficiency_of_rows
from .blocks import chains_as_rows, small_buffer, sum_of_squares
from .left_out import left_out
from .selection import smallest
from .survey import ColumnStats, mixing, tail_survey
from .tails import equal_to_rounding, smooth_tails, width_groups

FIELDS = ("elpd_i", "lpd_i", "mcse_i", "k_hat", "ess", "r_eff", "tail_length", "code")
NOT_FINITE = -1
"""The code of every observation in a block that contains a value which is not finite."""


def loo_block(
    log_lik: np.ndarray,
    r_eff: Floats | None,
    lengths: Ints | None,
    *,
    pieces: int | None = None,
    correction: Floats | None = None,
) -> Floats:
    """Return a table of `FIELDS` by observation, for a (chain, draw, observation) block.

    If `r_eff` is None it is estimated, and if the tail `lengths` are None they follow from r_eff. If `pieces` is given,
    the fields of `ColumnStats` are added, with R-hat computed over that many chains. See `left_out` for `correction`.
    """
    chains, length, count = log_lik.shape
    draws, rows = chains * length, chains_as_rows(log_lik)
    field_count = len(FIELDS) if pieces is None else len(FIELDS) + len(ColumnStats._fields)
    out = np.full((field_count, count), float(NOT_FINITE))
    highest = rows.max(axis=1)
    if not (np.isfinite(highest).all() and np.isfinite(rows.min())):
        return out
    loo_table, rhat_table, tail_table = np.split(out, [len(FIELDS), len(FIELDS) + len(rhat.FIELDS)])
    if pieces is not None:
        rhat_table[:] = mixing(rows, pieces)
    if r_eff is None:
        r_eff = efficiency_of_rows(rows.reshape(count, chains, length), log=True)
    if lengths is None:
        lengths = default_tail_length(draws, r_eff)
    with small_buffer():
        for group, width in width_groups(lengths, draws):
            part = rows[group]
            head = smallest(part, width)
            if pieces is not None:
                tail_table[:, group] = tail_survey(part, head, lengths[group])
            if correction is None:
                loo_table[:, group] = _loo_rows(part, head, highest[group], r_eff[group], lengths[group])
            else:
                loo_table[:, group] = _corrected_rows(part, correction, r_eff[group], lengths[group])
    return out


def elpd_of_weights(log_weights: Floats, log_lik: Floats, r_eff: Floats | float) -> tuple[Floats, Floats, Floats]:
    """Return the elpd, its MCSE and the ESS, from any normalised weights. The draws lie along the last axis."""
    terms = log_weights + log_lik
    elpd, weights = logsumexp(terms, axis=-1), np.exp(log_weights)
    spread = sum_of_squares(np.exp(terms - elpd[..., None]) - weights)
    return elpd, np.sqrt(np.log1p(spread / r_eff)), r_eff / sum_of_squares(weights)


def _corrected_rows(rows: Floats, correction: Floats, r_eff: Floats, lengths: Ints) -> list[np.ndarray]:
    """Return `FIELDS` for draws from an approximation (Magnusson, Andersen, Jonasson and Vehtari 2019)."""
    smoothed = left_out(rows, lengths, correction)
    with np.errstate(divide="ignore"):
        elpd, mcse, ess = elpd_of_weights(np.log(smoothed.weights), rows, r_eff)
    lpd = logsumexp(rows, axis=1) - np.log(rows.shape[1])  # As in R's loo, the lpd uses the unweighted draws.
    return [elpd, lpd, mcse, smoothed.k_hat, ess, r_eff, lengths, smoothed.code]


def _loo_rows(rows: Floats, head: Floats, highest: Floats, r_eff: Floats, lengths: Ints) -> list[np.ndarray]:
    """Return `FIELDS` without ever forming all the weights. `rows` is overwritten.

    The ratio is 1 / likelihood, so the largest ratios belong to the smallest log-likelihoods. `head` contains those in
    ascending order: the tail, and a few more. The other draws are the bulk. They are not smoothed, so a few sums over
    them are all that is needed.
    """
    draws, width = rows.shape[1], head.shape[1]
    lowest, edge = head[:, 0], head[:, -1]
    tails = smooth_tails(-head, lengths, equal_to_rounding(highest, lowest) & (draws > 1))

    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        # Weights are scaled to the largest smoothed one, which may lie far below the largest raw ratio.
        log_scale = tails.log_smoothed[:, 0]
        head_weights = np.exp(tails.log_smoothed - log_scale[:, None])
        # Where the log-likelihood spans so much that the ratios underflow, the lpd is computed on the log scale.
        wide = np.flatnonzero(highest - edge > 600.0)
        wide_lpd = logsumexp(rows[wide], axis=1) if wide.size else 0.0
        # The rows become ratios, relative to the smallest in the head. The head itself is clipped to ones, so its
        # width is subtracted from each sum.
        np.subtract(edge[:, None], rows, out=rows)
        np.exp(rows.clip(-np.inf, 0.0, out=rows), out=rows)
        bulk_scale = np.exp(tails.log_raw[:, -1] - log_scale)
        bulk_sum, bulk_squares = rows.sum(axis=1) - width, sum_of_squares(rows) - width
        total = head_weights.sum(axis=1) + bulk_scale * bulk_sum
        squares = (sum_of_squares(head_weights) + bulk_scale**2 * bulk_squares) / total**2

        # Weight times likelihood is proportional to the gain, which is the smoothed ratio over the raw one. The gain
        # is 1 for every draw that was not smoothed.
        log_gain = np.where(tails.log_smoothed == tails.log_raw, 0.0, tails.log_smoothed - tails.log_raw)
        max_log_gain = np.maximum(log_gain.max(axis=1), 0.0)
        head_gain, bulk_gain = np.exp(log_gain - max_log_gain[:, None]), np.exp(-max_log_gain)
        gain = head_gain.sum(axis=1) + (draws - width) * bulk_gain
        elpd = lowest + max_log_gain - log_scale + np.log(gain / total)

        # The predictive density E has the relative variance sum((w * likelihood / E - w)^2) / r_eff. In the bulk,
        # each term is (level - slope * ratio)^2, which expands into the sums that are already known.
        head_spread = sum_of_squares(head_gain / gain[:, None] - head_weights / total[:, None])
        level, slope = bulk_gain / gain, bulk_scale / total
        level_squares = (draws - width) * level**2
        spread = head_spread + level_squares - 2.0 * level * slope * bulk_sum + slope**2 * bulk_squares
        # If the weights are nearly equal, the expanded square loses its digits, so it is summed directly.
        nearly_equal = np.flatnonzero(spread < 1e-4 * level_squares)
        direct = sum_of_squares(level[nearly_equal, None] - slope[nearly_equal, None] * rows[nearly_equal])
        spread[nearly_equal] = (head_spread - width * (level - slope) ** 2)[nearly_equal] + direct

        # The rows become likelihoods, whose mean gives the lpd.
        np.divide(1.0, rows, out=rows)
        lpd = edge + np.log(np.exp(head - edge[:, None]).sum(axis=1) + (rows.sum(axis=1) - width))
        lpd[wide] = wide_lpd
    mcse = np.sqrt(np.log1p(np.maximum(spread, 0.0) / r_eff))
    return [elpd, lpd - np.log(draws), mcse, tails.k_hat, r_eff / squares, r_eff, lengths, tails.code]
