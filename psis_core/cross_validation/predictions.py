"""What a model expects of each observation without having seen it: any mean, and the predictive distribution."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._engine.autocorrelation import efficiency_of_rows
from .._engine.blocks import chains_as_rows, sum_of_products
from .._engine.columns import BlockFunction, map_pairs
from .._engine.left_out import left_out
from .._engine.tails import outer_k_hats
from ..base.arguments import as_floats, as_r_eff, as_tail_lengths, require_finite
from ..base.draws import Draws
from ..base.errors import InputError
from ..base.thresholds import default_tail_length, k_threshold
from ..base.trust import Trust
from ..base.types import Floats, Ints, Progress, no_progress
from ..base.verdicts import CODE, Status, Verdict, judge, worst
from ..importance import weighted
from ..importance.estimates import Estimate, estimate, require_method
from ..importance.h_tails import heavier_of, tails_of_rows
from .psis_loo import refuse_non_finite

PROBS = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True)
class LooPredictive:
    """Each observation's leave-one-out predictive distribution. The arrays have one entry an observation."""

    draws: int
    mean: Floats
    sd: Floats
    probs: Floats
    quantiles: Floats
    """One row for each of `probs`."""
    k_hat: Floats
    """Of the mean: the larger of the ratios' k-hat and that of the predictions times the ratios."""
    verdict_i: np.ndarray
    y: Floats | None = None
    pit: Floats | None = None
    """The predictive probability below `y`. That of a tie is split at random."""
    labels: Sequence[str] | None = None

    @property
    def verdict(self) -> Verdict:
        return worst(self.verdict_i)

    @property
    def trust(self) -> Trust:
        """The verdict of k-hat. No other check has been run."""
        return Trust(self.verdict)

    @property
    def flagged(self) -> Ints:
        return np.flatnonzero(self.verdict_i != Verdict.RELIABLE)

    @property
    def mae(self) -> float:
        """This, `rmse` and their standard errors are NaN without `y`."""
        return float(np.abs(self._errors).mean())

    @property
    def mae_se(self) -> float:
        return _error_of_mean(np.abs(self._errors))

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self._errors**2)))

    @property
    def rmse_se(self) -> float:
        return _error_of_mean(self._errors**2) / (2 * self.rmse) if self.rmse else 0.0

    @property
    def _errors(self) -> Floats:
        return (np.nan if self.y is None else self.y) - self.mean

    def __repr__(self) -> str:
        errors = "" if self.y is None else f", RMSE {self.rmse:.3g}, MAE {self.mae:.3g}"
        above = f"{self.flagged.size:,} flagged (limit {k_threshold(self.draws):.2f})"
        return f"LooPredictive: {self.mean.size:,} observations{errors}, {above}"


def _error_of_mean(values: Floats) -> float:
    return float(values.std(ddof=1) / np.sqrt(values.size)) if values.size > 1 else float("nan")


def left_out_means(
    h: Draws,
    log_lik: Draws,
    *,
    method: str,
    r_eff: ArrayLike | None,
    log_ratios: Floats | None,
    labels: Sequence[str] | None,
) -> Estimate:
    """Return each observation's leave-one-out mean of `h`. See `psis_core.loo_expectation`."""
    require_method(method)
    work = partial(_mean_block, method=method, correction=log_ratios)
    return Estimate(*_by_blocks(work, log_lik, labels, h, "h", r_eff, None, (), no_progress))


def left_out_predictions(
    y_rep: Draws,
    log_lik: Draws,
    *,
    y: ArrayLike | None,
    probs: ArrayLike = PROBS,
    r_eff: ArrayLike | None,
    tail_length: ArrayLike | None,
    log_ratios: Floats | None,
    labels: Sequence[str] | None,
    seed: int = 0,
    progress: Progress = no_progress,
) -> LooPredictive:
    """Return each observation's leave-one-out predictive distribution. See `psis_core.loo_predictive`."""
    count, levels = log_lik.observations, np.atleast_1d(as_floats(probs, "probs"))
    if levels.ndim > 1 or not ((levels > 0) & (levels < 1)).all():
        raise InputError("probs must be probabilities between 0 and 1, such as (0.05, 0.5, 0.95).")
    data = None if y is None else as_floats(y, "data y").ravel()
    if data is not None:
        if data.size != count:
            raise InputError(f"y has {data.size:,} values for {count:,} observations: pass one for each.")
        require_finite(data, "data y")
    work = partial(_predictive_block, probs=levels, correction=log_ratios)
    table = _by_blocks(work, log_lik, labels, y_rep, "y_rep", r_eff, tail_length, (data,), progress)
    mean, sd, k_hat, code, below, tied = table[:6]
    pit = None if data is None else np.minimum(below + tied * np.random.default_rng(seed).random(count), 1.0)
    verdicts = judge(k_hat, log_lik.draws, (code == CODE[Status.CONSTANT]) & np.isnan(k_hat))
    return LooPredictive(log_lik.draws, mean, sd, levels, table[6:], k_hat, verdicts, data, pit, labels)


class _NotFinite(Exception):
    """A block cannot say where it lies among the observations."""


def _by_blocks(
    work: BlockFunction,
    source: Draws,
    labels: Sequence[str] | None,
    beside: Draws,
    name: str,
    r_eff: ArrayLike | None,
    tail_length: ArrayLike | None,
    more: tuple[Floats | None, ...],
    progress: Progress,
) -> Floats:
    count = source.observations
    if (beside.draws, beside.observations) != (source.draws, count):
        raise InputError(
            f"{name} has shape {beside.array.shape} and the log-likelihood {source.array.shape}: they must agree."
        )
    if r_eff is None and source.chain_axis is None:
        r_eff = 1.0
    efficiency = None if r_eff is None else as_r_eff(r_eff, count)
    lengths = None if tail_length is None else as_tail_lengths(tail_length, count, source.draws)
    try:
        blocks = list(map_pairs(work, source, beside, (efficiency, lengths, *more), progress=progress))
    except _NotFinite:
        refuse_non_finite(source, labels, np.arange(count))
        require_finite(beside.load().reshape(source.draws, -1), f"values of {name}")
        raise
    places, tables = zip(*blocks, strict=True)
    return np.hstack(tables)[:, np.argsort(np.concatenate(places))]


def _as_rows(
    log_lik: np.ndarray, beside: np.ndarray, r_eff: Floats | None, lengths: Ints | None
) -> tuple[Floats, Floats, Floats, Ints]:
    rows, values = chains_as_rows(log_lik), chains_as_rows(beside)
    if not (np.isfinite(rows).all() and np.isfinite(values).all()):
        raise _NotFinite
    if r_eff is None:
        r_eff = efficiency_of_rows(rows.reshape(len(rows), *log_lik.shape[:2]), log=True)
    return rows, values, r_eff, default_tail_length(rows.shape[1], r_eff) if lengths is None else lengths


def _mean_block(
    log_lik: np.ndarray, h: np.ndarray, given: Floats | None, lengths: None, *, method: str, correction: Floats | None
) -> Floats:
    """The fields of `Estimate`."""
    rows, values, r_eff, usual = _as_rows(log_lik, h, given, lengths)
    shape = log_lik.shape[:2]
    if method != "psis":
        ratios = -rows if correction is None else correction - rows
        chains = np.arange(rows.shape[1]).reshape(shape) if given is None else None
        return np.array(list(vars(estimate(values.T, ratios.T, method, r_eff, chains)).values()))
    found = left_out(rows, usual, correction, overwrite=True)
    value, ess = sum_of_products(found.weights, values), r_eff / sum_of_products(found.weights, found.weights)
    terms = values - value[:, None]
    varies = (values[:, 1] != values[:, 0]) if values.shape[1] > 1 else np.zeros(len(values), dtype=bool)
    varies[~varies] = np.ptp(values[~varies], axis=1) > 0
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        variance = sum_of_products(terms, terms) / terms.shape[1] - (sum_of_products(terms) / terms.shape[1]) ** 2
        terms *= found.weights
        own = r_eff if given is not None else efficiency_of_rows(terms.reshape(-1, *shape), log=False)
        mcse = np.sqrt(sum_of_products(terms, terms) / own)
        of_h = variance / mcse**2
    k_hat = heavier_of(tails_of_rows(values, found.ratios, usual, only_alarms=True), lambda: found.k_hat)
    return np.array([value, mcse, np.where(np.isfinite(of_h) & varies & (ess >= 2 * r_eff), of_h, ess), k_hat])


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
    """The mean, sd, k-hat and code; the weight below y and on it; then the quantiles."""
    rows, values, _, lengths = _as_rows(log_lik, y_rep, r_eff, lengths)
    found = left_out(rows, lengths, correction, overwrite=True)
    columns, weights = values.T, found.weights.T
    mean = weighted.mean(columns, weights)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        sd = weighted.sd(columns, weights, centre=mean, unbiased=True)
    data = np.nan if y is None else y
    below, tied = weighted.mean(columns < data, weights), weighted.mean(columns == data, weights)
    quantiles = weighted.quantiles(columns, weights, probs)
    # Both tails are fitted as they are, as in R's loo. Only an alarm is looked into, since many are false.
    of_h = np.fmax(*outer_k_hats(values * found.ratios, lengths))
    if (at := np.flatnonzero(of_h > k_threshold(values.shape[1]))).size:
        closer = heavier_of(tails_of_rows(values[at], found.ratios[at], lengths[at]), lambda: found.k_hat[at])
        of_h[at] = np.where(closer > k_threshold(values.shape[1]), of_h[at], closer)
    unfitted = np.isnan(found.k_hat) & (found.code != CODE[Status.CONSTANT])
    k_hat = np.where(unfitted, np.nan, np.fmax(found.k_hat, of_h))
    return np.array([mean, sd, k_hat, found.code, below, tied, *quantiles])


def weighted_quantiles(values: Floats, weights: Floats, probs: Floats) -> Floats:
    return weighted.quantiles(values.T, weights.T, probs)
