"""Predict each observation from the posterior that leaves it out: the mean of any quantity, or a whole distribution."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._engine.autocorrelation import efficiency_of_rows
from .._engine.blocks import chains_as_rows, sum_of_products
from .._engine.columns import BlockFunction, Settings, map_pairs
from .._engine.left_out import LeftOut, left_out
from .._engine.tails import outer_k_hats
from ..base.arguments import as_floats, require_choice, require_finite
from ..base.draws import Draws
from ..base.errors import InputError
from ..base.formatting import counted
from ..base.thresholds import default_tail_length, k_threshold
from ..base.trust import Trust
from ..base.types import Floats, Ints, Progress, no_progress
from ..base.verdicts import CODE, Status, Verdict, judge, worst
from ..importance import weighted
from ..importance.estimates import METHODS, Estimate, estimate
from ..importance.h_tails import heavier_tail_k_hat, tails_of_rows
from .psis_loo import refuse_non_finite, tail_settings

DEFAULT_PROBS = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True)
class LooPredictive:
    """The leave-one-out predictive distribution of each of N observations, as `loo_predictive` returns it.

    Attributes
    ----------
    draws : int
        The number of posterior draws, S.
    mean, sd : ndarray of shape (N,)
        The mean and the standard deviation of each predictive distribution.
    probs : ndarray
        The probabilities of the quantiles.
    quantiles : ndarray of shape (len(probs), N)
        The quantiles of each predictive distribution.
    k_hat : ndarray of shape (N,)
        The k-hat of each mean. It is the larger of two: that of the ratios, and that of the predictions times the
        ratios.
    verdict_i : ndarray of Verdict, of shape (N,)
        The verdict of each k-hat.
    y : ndarray of shape (N,) or None
        The observed data, if they were given.
    pit : ndarray of shape (N,) or None
        The probability integral transform, which is the predictive probability of a value below the observed one. The
        probability of an equal value is split at random. For a well calibrated model, these are uniform from 0 to 1.
    labels : sequence of str or None
        The names of the observations, if the input had any.

    Examples
    --------
    >>> import numpy as np, psis_core
    >>> rng = np.random.default_rng(0)
    >>> y = rng.normal(size=30)
    >>> mu = y.mean() + rng.normal(size=(4000, 1)) / 30**0.5
    >>> predictive = psis_core.loo_predictive(mu + rng.normal(size=(4000, 30)), -0.5 * (y - mu) ** 2, y=y)
    >>> predictive
    LooPredictive: 30 observations, RMSE 0.83, MAE 0.658, 0 flagged by k-hat (threshold 0.70)
    >>> low, high = predictive.quantiles[[0, -1]]  # These are the ends of the 90% intervals.
    >>> int(np.sum((low < y) & (y < high)))
    29
    """

    draws: int
    mean: Floats
    sd: Floats
    probs: Floats
    quantiles: Floats
    k_hat: Floats
    verdict_i: np.ndarray
    y: Floats | None = None
    pit: Floats | None = None
    labels: Sequence[str] | None = None

    @property
    def verdict(self) -> Verdict:
        """The worst of the observations' verdicts."""
        return worst(self.verdict_i)

    @property
    def trust(self) -> Trust:
        """The verdict of k-hat. No other check has been run."""
        return Trust(self.verdict)

    @property
    def flagged(self) -> Ints:
        """The indices, from 0, of the observations whose verdict is not reliable."""
        return np.flatnonzero(self.verdict_i != Verdict.RELIABLE)

    @property
    def mae(self) -> float:
        """The mean absolute error of the predictive means, or NaN without `y`."""
        return float(np.abs(self._errors).mean())

    @property
    def mae_se(self) -> float:
        """The standard error of `mae`."""
        return _standard_error(np.abs(self._errors))

    @property
    def rmse(self) -> float:
        """The root mean squared error of the predictive means, or NaN without `y`."""
        return float(np.sqrt(np.mean(self._errors**2)))

    @property
    def rmse_se(self) -> float:
        """The standard error of `rmse`."""
        return _standard_error(self._errors**2) / (2 * self.rmse) if self.rmse else 0.0

    @property
    def _errors(self) -> Floats:
        return (np.nan if self.y is None else self.y) - self.mean

    def __repr__(self) -> str:
        errors = "" if self.y is None else f", RMSE {self.rmse:.3g}, MAE {self.mae:.3g}"
        flagged = f"{self.flagged.size:,} flagged by k-hat (threshold {k_threshold(self.draws):.2f})"
        return f"LooPredictive: {counted(self.mean.size, 'observation')}{errors}, {flagged}"


def _standard_error(values: Floats) -> float:
    return float(values.std(ddof=1) / np.sqrt(values.size)) if values.size > 1 else float("nan")


@dataclass(frozen=True, eq=False)
class LeftOutPosteriors:
    """The posteriors that each leave out one observation. The fields are as for `psis_loo_with_stats`."""

    log_lik: Draws
    r_eff: ArrayLike | None
    tail_length: ArrayLike | None
    log_ratios: Floats | None
    labels: Sequence[str] | None

    def means(self, h: Draws, method: str) -> Estimate:
        """Return each observation's leave-one-out mean of `h`. See `psis_core.loo_expectation`."""
        require_choice(method, METHODS, "method")
        return Estimate(*self._map(partial(_mean_block, method=method, correction=self.log_ratios), h, "h"))

    def predictions(
        self,
        y_rep: Draws,
        y: ArrayLike | None,
        probs: ArrayLike = DEFAULT_PROBS,
        seed: int = 0,
        progress: Progress = no_progress,
    ) -> LooPredictive:
        """Return each observation's leave-one-out predictive distribution. See `psis_core.loo_predictive`."""
        count, probs = self.log_lik.observations, np.atleast_1d(as_floats(probs, "argument probs"))
        if probs.ndim > 1 or not ((probs > 0) & (probs < 1)).all():
            raise InputError(
                "probs must be probabilities between 0 and 1, such as (0.05, 0.5, 0.95).", code="out-of-range"
            )
        if y is not None:
            y = as_floats(y, "observed data y").ravel()
            if y.size != count:
                raise InputError(
                    f"y has {counted(y.size, 'value')} for {counted(count, 'observation')}. "
                    "Pass one observed value for each observation.",
                    code="shape-mismatch",
                )
            require_finite(y, "observed data y")
        work = partial(_predictive_block, probs=probs, correction=self.log_ratios)
        table = self._map(work, y_rep, "y_rep", (y,), progress)
        (mean, sd, k_hat, code, below, tied), quantiles = table[:6], table[6:]
        pit = None if y is None else np.minimum(below + tied * np.random.default_rng(seed).random(count), 1.0)
        verdicts = judge(k_hat, self.log_lik.draws, constant=(code == CODE[Status.CONSTANT]) & np.isnan(k_hat))
        return LooPredictive(self.log_lik.draws, mean, sd, probs, quantiles, k_hat, verdicts, y, pit, self.labels)

    def _map(
        self, work: BlockFunction, quantity: Draws, name: str, more: Settings = (), progress: Progress = no_progress
    ) -> Floats:
        """Run `work` on each block of the log-likelihood and the quantity, and return a (field, observation) table."""
        log_lik, count = self.log_lik, self.log_lik.observations
        if (quantity.draws, quantity.observations) != (log_lik.draws, count):
            raise InputError(
                f"{name} has shape {quantity.array.shape}, but the log-likelihood has shape "
                f"{log_lik.array.shape}. Pass arrays with the same draws and the same observations.",
                code="shape-mismatch",
            )
        settings = (*tail_settings(log_lik, self.r_eff, self.tail_length), *more)
        try:
            blocks = list(map_pairs(work, log_lik, quantity, settings, progress=progress))
        except _NotFinite:
            refuse_non_finite(log_lik, self.labels, np.arange(count))
            require_finite(quantity.load().reshape(log_lik.draws, -1), f"values of {name}")
            raise
        indices, tables = zip(*blocks, strict=True)
        return np.hstack(tables)[:, np.argsort(np.concatenate(indices))]


class _NotFinite(Exception):
    """A block has a value that is not finite. The caller words the error, since it knows which observation that is."""


def _prepare_block(
    log_lik: np.ndarray, quantity: np.ndarray, r_eff: Floats | None, lengths: Ints | None
) -> tuple[Floats, Floats, Floats, Ints]:
    """Return both blocks with a row for each observation, and then r_eff and the tail lengths with their defaults."""
    rows, values = chains_as_rows(log_lik), chains_as_rows(quantity)
    if not (np.isfinite(rows).all() and np.isfinite(values).all()):
        raise _NotFinite
    if r_eff is None:
        r_eff = efficiency_of_rows(rows.reshape(len(rows), *log_lik.shape[:2]), log=True)
    return rows, values, r_eff, default_tail_length(rows.shape[1], r_eff) if lengths is None else lengths


def _mean_block(
    log_lik: np.ndarray,
    h: np.ndarray,
    given_r_eff: Floats | None,
    lengths: Ints | None,
    *,
    method: str,
    correction: Floats | None,
) -> Floats:
    """Return the fields of `Estimate` for one block. For PSIS, this is a faster form of `estimate`."""
    rows, values, r_eff, lengths = _prepare_block(log_lik, h, given_r_eff, lengths)
    chain_shape, draws = log_lik.shape[:2], rows.shape[1]
    if method != "psis":
        log_ratios = -rows if correction is None else correction - rows
        chains = np.arange(draws).reshape(chain_shape) if given_r_eff is None else None
        means = estimate(values.T, log_ratios.T, method, r_eff, chains)
        return np.array([means.value, means.mcse, means.ess, means.k_hat])
    ratios, weights, ratios_k_hat, _ = left_out(rows, lengths, correction, overwrite=True)
    mean, weights_ess = sum_of_products(weights, values), r_eff / sum_of_products(weights, weights)
    terms = values - mean[:, None]
    # The first two draws nearly always show that h varies, which saves a pass over the rest.
    varies = (values[:, 1] != values[:, 0]) if draws > 1 else np.zeros(len(values), dtype=bool)
    varies[~varies] = np.ptp(values[~varies], axis=1) > 0
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        unweighted_variance = sum_of_products(terms, terms) / draws - (sum_of_products(terms) / draws) ** 2
        terms *= weights
        terms_r_eff = efficiency_of_rows(terms.reshape(-1, *chain_shape), log=False) if given_r_eff is None else r_eff
        mcse = np.sqrt(sum_of_products(terms, terms) / terms_r_eff)
        mean_ess = unweighted_variance / mcse**2
    ess = np.where(np.isfinite(mean_ess) & varies & (weights_ess >= 2 * r_eff), mean_ess, weights_ess)
    k_hat = heavier_tail_k_hat(tails_of_rows(values, ratios, lengths, only_alarms=True), lambda: ratios_k_hat)
    return np.array([mean, mcse, ess, k_hat])


def _predictive_block(
    log_lik: np.ndarray,
    y_rep: np.ndarray,
    r_eff: Floats | None,
    lengths: Ints | None,
    y: Floats | None,
    *,
    probs: Floats,
    correction: Floats | None,
) -> Floats:
    """Return one block's means, sds, k-hats and status codes, its probabilities below y and at y, and its quantiles."""
    rows, values, _, lengths = _prepare_block(log_lik, y_rep, r_eff, lengths)
    smoothed = left_out(rows, lengths, correction, overwrite=True)
    columns, weights = values.T, smoothed.weights.T
    mean = weighted.mean(columns, weights)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        sd = weighted.sd(columns, weights, centre=mean, unbiased=True)
    observed = np.nan if y is None else y
    below, tied = weighted.mean(columns < observed, weights), weighted.mean(columns == observed, weights)
    k_hat = _predictive_k_hat(values, smoothed, lengths)
    return np.array([mean, sd, k_hat, smoothed.code, below, tied, *weighted.quantiles(columns, weights, probs)])


def _predictive_k_hat(y_rep: Floats, smoothed: LeftOut, lengths: Ints) -> Floats:
    """Return the larger of the k-hat of the ratios and that of the predictions times the ratios, for each row."""
    threshold = k_threshold(y_rep.shape[1])
    # Both tails are fitted as they are, as in R's loo. Many alarms are false, so each is checked with the guards.
    k_hat = np.fmax(*outer_k_hats(y_rep * smoothed.ratios, lengths))
    alarms = np.flatnonzero(k_hat > threshold)
    if alarms.size:
        tails = tails_of_rows(y_rep[alarms], smoothed.ratios[alarms], lengths[alarms])
        guarded = heavier_tail_k_hat(tails, lambda: smoothed.k_hat[alarms])
        k_hat[alarms] = np.where(guarded > threshold, k_hat[alarms], guarded)
    not_fitted = np.isnan(smoothed.k_hat) & (smoothed.code != CODE[Status.CONSTANT])
    return np.where(not_fitted, np.nan, np.fmax(smoothed.k_hat, k_hat))
