"""Importance weights: Pareto smoothed, truncated and plain.

Each function takes log ratios, ``log target - log proposal`` up to a constant, as a vector (S,) or a
matrix (S, N) whose columns are treated separately. -inf is a weight of zero.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import as_draws, as_r_eff, as_tail_lengths, refuse_log_ratios
from ._engine.blocks import column_blocks, copy_as_rows, drain, map_threads, sum_of_squares
from ._engine.selection import largest
from ._engine.tails import equal_to_rounding, smooth_tails, width_groups
from .diagnostics import default_tail_length, k_threshold
from .typedefs import Floats, PerColumn
from .verdicts import CODE, STATUSES, Status, judge


@dataclass(frozen=True)
class Weights:
    """Normalised log weights in the shape and order of the input."""

    log_weights: Floats
    ess: PerColumn
    """``r_eff / sum(w ** 2)``."""
    r_eff: PerColumn
    log_mean: PerColumn
    """Log of the mean weight before normalising: the estimate of the log normalising constant."""

    @property
    def draws(self) -> int:
        return len(self.log_weights)

    @property
    def weights(self) -> Floats:
        return np.exp(self.log_weights)

    @property
    def largest_share(self) -> PerColumn:
        """The largest weight's share of the total."""
        return np.exp(self.log_weights.max(axis=0))


@dataclass(frozen=True)
class FittedTail:
    """The tail, on the scale where the largest raw ratio is 1."""

    cutpoint: PerColumn
    sigma: PerColumn
    excesses: Floats
    """Raw tail ratios minus the cutpoint, largest first: (M,), or (M, N) with NaN below shorter tails."""


@dataclass(frozen=True)
class PsisResult(Weights):
    """Smoothed weights with their diagnosis. `k_hat` is NaN when there is no fit; `status` says why."""

    k_hat: PerColumn
    tail_length: PerColumn
    status: PerColumn
    verdict: PerColumn
    tail: FittedTail

    @property
    def threshold(self) -> float:
        return float(k_threshold(self.draws))


def psis(log_ratios: ArrayLike, *, r_eff: ArrayLike = 1.0, tail_length: ArrayLike | None = None) -> PsisResult:
    """Pareto smoothed importance sampling. `r_eff` and `tail_length` are one number or one a column.

    >>> result = psis(np.random.default_rng(0).normal(size=1000))
    >>> result.tail_length, str(result.verdict)
    (94, 'reliable')
    """
    values = as_draws(log_ratios, "log ratios")
    matrix = values.reshape(len(values), -1)
    draws, columns = matrix.shape
    efficiency = as_r_eff(r_eff, columns)
    if tail_length is None:
        lengths = default_tail_length(draws, efficiency)
    else:
        lengths = as_tail_lengths(tail_length, columns, draws)

    log_weights = np.empty((columns, draws))
    excesses = np.full((columns, lengths.max()), np.nan)
    k_hat, sigma, log_cutpoint, log_mean, squares = np.empty((5, columns))
    code = np.empty(columns, dtype=np.int8)

    def smooth(block: slice) -> None:
        rows = copy_as_rows(matrix[:, block], log_weights[block])
        highest = _highest(rows, values)
        constant = equal_to_rounding(highest, rows.min(axis=1)) & (draws > 1)
        for group, width in width_groups(lengths[block], draws):
            at = np.arange(block.start, block.stop)[group]
            order, top = largest(rows[group], width)
            tails = smooth_tails(top, lengths[at], constant[group])
            with np.errstate(over="ignore"):
                rows[group] -= highest[group, None]
            log_weights[at[:, None], order] = tails.log_smoothed
            code[at], k_hat[at], sigma[at] = tails.code, tails.k_hat, tails.sigma
            log_cutpoint[at] = tails.log_cutpoint
            kept = min(width, excesses.shape[1])
            in_tail = np.arange(kept) < lengths[at, None]
            excesses[at, :kept] = np.where(in_tail, tails.excesses[:, :kept], np.nan)
        log_mean[block], squares[block] = _normalise(rows)
        log_mean[block] += highest

    drain(map_threads(smooth, column_blocks(draws, columns)))
    ess, verdict = efficiency / squares, judge(k_hat, draws, code == CODE[Status.CONSTANT])
    fields = _like(values, log_weights, ess, efficiency, log_mean, k_hat, lengths, STATUSES[code], verdict)
    fields.append(FittedTail(*_like(values, np.exp(log_cutpoint), sigma, excesses)))
    return PsisResult(*fields)


def psisa(log_ratios: ArrayLike, *, r_eff: ArrayLike = 1.0) -> PsisResult:
    """PSIS with the whole sample as its tail; the smallest non-zero ratio is the cutpoint.

    Sound only where all the ratios follow a generalized Pareto distribution, as for exponential pairs.
    """
    values = as_draws(log_ratios, "log ratios")
    lengths = np.maximum((values != -np.inf).sum(axis=0) - 1, 1) if len(values) > 1 else None
    return psis(values, r_eff=r_eff, tail_length=lengths)


def tis(log_ratios: ArrayLike, *, r_eff: ArrayLike = 1.0) -> Weights:
    """Truncated importance sampling (Ionides 2008): no ratio exceeds sqrt(S) times their mean."""
    return _unsmoothed(log_ratios, r_eff, truncate=True)


def plain_is(log_ratios: ArrayLike, *, r_eff: ArrayLike = 1.0) -> Weights:
    """Plain self-normalised importance sampling: the ratios as they are."""
    return _unsmoothed(log_ratios, r_eff, truncate=False)


def _unsmoothed(log_ratios: ArrayLike, r_eff: ArrayLike, *, truncate: bool) -> Weights:
    values = as_draws(log_ratios, "log ratios")
    matrix = values.reshape(len(values), -1)
    efficiency = as_r_eff(r_eff, matrix.shape[1])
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
    return Weights(*_like(values, rows, efficiency / squares, efficiency, log_mean))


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


def _like(values: Floats, *by_column: np.ndarray) -> list[Any]:
    """Results computed with one row a column, in the caller's layout."""
    if values.ndim == 2:
        return [result.T for result in by_column]
    return [result[0] if result.ndim == 2 else result.item(0) for result in by_column]
