"""Turn log ratios into self-normalised importance weights: Pareto smoothed, truncated or plain.

A log ratio is ``log target - log proposal`` at one draw, up to a constant, and ``-inf`` gives a weight of zero.
`textbook.psis` spells out the algorithm.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.weights import Normalised, smooth, unsmoothed
from ..base.arguments import as_draws, as_r_eff, as_tail_lengths
from ..base.formatting import brief, counted, decimals_to_distinguish
from ..base.thresholds import default_tail_length, k_threshold
from ..base.trust import Concern, Trust
from ..base.types import Floats, PerColumn
from ..base.verdicts import CODE, STATUSES, Status, judge, tally, verdict_name, worst

_WHY_NOT_FITTED = {
    Status.CONSTANT: "no k-hat (all the weights are equal)",
    Status.TIED_TAIL: "no k-hat (too many of the largest ratios are equal)",
    Status.TOO_FEW_DRAWS: "no k-hat (too few draws to fit a tail)",
    Status.DOMINATED: "k-hat infinite (a few ratios dominate all the others)",
}


@dataclass(frozen=True)
class Weights:
    """Self-normalised importance weights, as `plain_is` and `tis` return them.

    If the log ratios were a matrix (S, N), each figure below is an array with an entry for each column.

    Attributes
    ----------
    log_weights : ndarray
        The logs of the weights, in the shape and the order of the log ratios. Each column's weights sum to 1.
    ess : float
        The effective sample size, ``r_eff / sum(weights ** 2)``. It is roughly the number of independent draws from the
        target that the weighted draws are worth.
    r_eff : float
        The relative efficiency of the draws that was used.
    log_mean : float
        The log of the mean weight before normalising. It estimates the log of the `normalising_constant`.

    Examples
    --------
    >>> import numpy as np
    >>> result = plain_is(np.log([1, 1, 2, 4]))
    >>> result.weights.round(3).tolist()
    [0.125, 0.125, 0.25, 0.5]
    >>> result
    Weights: 4 draws, ESS 3
    """

    log_weights: Floats
    ess: PerColumn
    r_eff: PerColumn
    log_mean: PerColumn

    def __repr__(self) -> str:
        columns = f" × {counted(self.log_weights.shape[1], 'column')}" if self.log_weights.ndim == 2 else ""
        return f"{type(self).__name__}: {counted(self.draws, 'draw')}{columns}, {self._figures()}"

    def _figures(self) -> str:
        return f"smallest ESS {np.min(self.ess):,.0f}" if np.ndim(self.ess) else f"ESS {self.ess:,.0f}"

    @property
    def draws(self) -> int:
        """The number of draws, S."""
        return len(self.log_weights)

    @property
    def weights(self) -> Floats:
        """The weights, which sum to 1 in each column."""
        return np.exp(self.log_weights)

    @property
    def largest_share(self) -> PerColumn:
        """The largest weight, which is the share of the total that a single draw carries."""
        return np.exp(self.log_weights.max(axis=0))


@dataclass(frozen=True)
class FittedTail:
    """The largest ratios and their fit, as the attribute ``tail`` of a `PsisResult`.

    Everything is on the scale where the largest raw ratio is 1.

    Attributes
    ----------
    cutpoint : float or ndarray of shape (N,)
        The largest ratio that is not in the tail.
    sigma : float or ndarray of shape (N,)
        The scale of the fitted generalised Pareto distribution, or NaN if there is no fit.
    excesses : ndarray of shape (M,) or (M, N)
        The M raw ratios of the tail minus the cutpoint, with the largest first. Shorter columns end with NaN.

    Examples
    --------
    >>> import numpy as np, psis_core
    >>> psis_core.psis(np.random.default_rng(0).normal(size=1000)).tail.excesses.shape
    (94,)
    """

    cutpoint: PerColumn
    sigma: PerColumn
    excesses: Floats

    def __repr__(self) -> str:
        cutpoint, sigma = brief(self.cutpoint), brief(self.sigma)
        return f"FittedTail: {len(self.excesses):,} excesses, cutpoint {cutpoint}, sigma {sigma}"


@dataclass(frozen=True, repr=False)
class PsisResult(Weights):
    """Pareto smoothed weights with their diagnostics, as `psis` returns them.

    It has all the attributes of `Weights` too. If the log ratios were a matrix (S, N), then `k_hat`, `tail_length`,
    `status` and `verdict` are arrays with an entry for each column.

    Attributes
    ----------
    k_hat : float
        The estimated Pareto shape of the largest ratios. Estimates are reliable if it is at most `threshold`.
        It is NaN if the tail could not be fitted, and infinite if a few ratios dominate all the others.
    tail_length : int
        The number of ratios in the tail, M.
    status : Status
        Whether the tail was fitted and smoothed, or else why not.
    verdict : Verdict
        The verdict by the paper's rule, which looks at k-hat alone. See `trust` for the full picture.
    tail : FittedTail
        The ratios in the tail, and the scale of their fit.
    labels : sequence of str or None
        The names of the columns, if the input had any.
    concerns : tuple of Concern
        What the other checks found, if they were run.
    checked : bool
        Whether the other checks were run. `diagnose` runs them.

    Examples
    --------
    >>> import numpy as np, psis_core
    >>> result = psis_core.psis(np.random.default_rng(0).normal(size=4000))
    >>> result
    PsisResult: 4,000 draws, k-hat 0.12 (threshold 0.70), ESS 1,582; by k-hat alone: reliable
    >>> result.k_hat < result.threshold, result.weights.shape
    (True, (4000,))
    """

    k_hat: PerColumn
    tail_length: PerColumn
    status: PerColumn
    verdict: PerColumn
    tail: FittedTail
    labels: Sequence[str] | None = None
    concerns: tuple[Concern, ...] = ()
    checked: bool = False

    @property
    def trust(self) -> Trust:
        """The verdict of k-hat, or the worst of the columns' verdicts, together with the concerns."""
        return Trust(worst(self.verdict) if np.ndim(self.verdict) else self.verdict, self.concerns, self.checked)

    @property
    def threshold(self) -> float:
        """The largest k-hat that is reliable for this number of draws."""
        return float(k_threshold(self.draws))

    def __repr__(self) -> str:
        return "\n  ".join([super().__repr__(), *(concern.text for concern in self.concerns)])

    def _figures(self) -> str:
        if np.ndim(self.k_hat):
            return tally(self.k_hat, self.ess, self.verdict)
        if self.status == Status.FITTED:
            decimals = decimals_to_distinguish(self.k_hat, self.threshold)
            k_hat = f"k-hat {self.k_hat:.{decimals}f} (threshold {self.threshold:.{decimals}f})"
        else:
            k_hat = _WHY_NOT_FITTED[self.status]
        return f"{k_hat}, ESS {self.ess:,.0f}; by k-hat alone: {verdict_name(self.verdict)}"


def psis(
    log_ratios: ArrayLike,
    *,
    r_eff: ArrayLike = 1.0,
    tail_length: ArrayLike | None = None,
    labels: Sequence[str] | None = None,
) -> PsisResult:
    """Smooth an array of log ratios. `psis_core.psis` documents the arguments, and also takes files."""
    values = as_draws(log_ratios, "log ratios")
    draws, columns = len(values), values[0].size
    efficiency = as_r_eff(r_eff, columns)
    if tail_length is None:
        lengths = default_tail_length(draws, efficiency)
    else:
        lengths = as_tail_lengths(tail_length, columns, draws)

    weights, fits = smooth(values, lengths)
    verdicts = judge(fits.k_hat, draws, fits.code == CODE[Status.CONSTANT])
    tail = _in_layout_of(values, cutpoint=np.exp(fits.log_cutpoint), sigma=fits.sigma, excesses=fits.excesses)
    fit = _in_layout_of(values, k_hat=fits.k_hat, tail_length=lengths, status=STATUSES[fits.code], verdict=verdicts)
    return PsisResult(**_weight_fields(values, weights, efficiency), **fit, tail=FittedTail(**tail), labels=labels)


def psisa(log_ratios: ArrayLike, *, r_eff: ArrayLike = 1.0) -> PsisResult:
    """Smooth all the ratios, and not only the largest (PSISa).

    The smallest ratio above zero is the cutpoint, and all the others are the tail. This is sound only if all the ratios
    follow a generalised Pareto distribution, as they do when the target and the proposal are both exponential.
    Otherwise use `psis`.

    Parameters
    ----------
    log_ratios : array of shape (S,) or (S, N)
        ``log target - log proposal`` at each draw, up to a constant. Columns are treated separately.
    r_eff : float or array of shape (N,), default 1
        The relative efficiency of the draws, which is 1 if they are independent. See `relative_efficiency`.

    Returns
    -------
    PsisResult
        The self-normalised weights, with the k-hat of the whole sample.

    Examples
    --------
    The target is exponential with rate 1 and the proposal has rate 2, so the true k is 0.5.

    >>> import numpy as np
    >>> theta = np.random.default_rng(0).exponential(1 / 2, size=4000)
    >>> result = psisa(theta)  # The log ratio is theta plus a constant.
    >>> result.tail_length, round(result.k_hat, 1)
    (3999, 0.5)
    """
    values = as_draws(log_ratios, "log ratios")
    lengths = np.maximum((values != -np.inf).sum(axis=0) - 1, 1) if len(values) > 1 else None
    return psis(values, r_eff=r_eff, tail_length=lengths)


def tis(log_ratios: ArrayLike, *, r_eff: ArrayLike = 1.0) -> Weights:
    """Compute weights by truncated importance sampling (TIS; Ionides 2008).

    Any ratio above ``sqrt(S)`` times the mean ratio is lowered to that value. This reduces the variance, but usually
    adds more bias than `psis` does, and it gives no k-hat.

    Parameters
    ----------
    log_ratios : array of shape (S,) or (S, N)
        ``log target - log proposal`` at each draw, up to a constant. Columns are treated separately.
    r_eff : float or array of shape (N,), default 1
        The relative efficiency of the draws, which is 1 if they are independent. See `relative_efficiency`.

    Returns
    -------
    Weights
        The self-normalised weights and their ESS.

    Examples
    --------
    The mean of these four ratios is 5, so the largest is lowered from 17 to 10.

    >>> import numpy as np
    >>> (13 * tis(np.log([1, 1, 1, 17])).weights).round().tolist()
    [1.0, 1.0, 1.0, 10.0]
    """
    return _unsmoothed(log_ratios, r_eff, truncate=True)


def plain_is(log_ratios: ArrayLike, *, r_eff: ArrayLike = 1.0) -> Weights:
    """Compute the weights of plain self-normalised importance sampling, which are the ratios divided by their sum.

    Parameters
    ----------
    log_ratios : array of shape (S,) or (S, N)
        ``log target - log proposal`` at each draw, up to a constant. Columns are treated separately.
    r_eff : float or array of shape (N,), default 1
        The relative efficiency of the draws, which is 1 if they are independent. See `relative_efficiency`.

    Returns
    -------
    Weights
        The weights and their ESS. They come with no k-hat, so use `psis` to learn whether to trust them.

    Examples
    --------
    >>> import numpy as np
    >>> plain_is(np.log([1, 1, 1, 17])).weights.round(2).tolist()
    [0.05, 0.05, 0.05, 0.85]
    """
    return _unsmoothed(log_ratios, r_eff, truncate=False)


def _unsmoothed(log_ratios: ArrayLike, r_eff: ArrayLike, *, truncate: bool) -> Weights:
    values = as_draws(log_ratios, "log ratios")
    efficiency = as_r_eff(r_eff, values[0].size)
    weights = unsmoothed(values, truncate=truncate)
    return Weights(**_weight_fields(values, weights, efficiency))


def _weight_fields(log_ratios: Floats, weights: Normalised, r_eff: Floats) -> dict[str, Any]:
    ess = r_eff / weights.squares
    return _in_layout_of(log_ratios, log_weights=weights.log_weights, ess=ess, r_eff=r_eff, log_mean=weights.log_mean)


def _in_layout_of(log_ratios: Floats, **fields: np.ndarray) -> dict[str, Any]:
    """Convert the engine's results, which have a row for each column, to the layout of the caller's log ratios."""
    if log_ratios.ndim == 2:
        return {name: rows.T for name, rows in fields.items()}
    return {name: rows[0] if rows.ndim == 2 else rows.item(0) for name, rows in fields.items()}
