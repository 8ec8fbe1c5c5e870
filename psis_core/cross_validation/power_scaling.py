"""Measure how far the posterior moves when the prior or the likelihood is raised to a power, without refitting.

Kallioinen, Paananen, Bürkner and Vehtari (2024), "Detecting and diagnosing prior and likelihood sensitivity with
power-scaling", Statistics and Computing 34(57).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from .._engine.autocorrelation import efficiency_of_rows
from .._engine.blocks import chains_as_rows
from .._engine.columns import map_columns
from .._engine.streaming import stream
from ..base.arguments import as_array, as_floats, require_finite, shape_error
from ..base.draws import Draws
from ..base.errors import InputError
from ..base.formatting import shorten
from ..base.trust import Trust
from ..base.types import Floats, Progress, no_progress
from ..base.verdicts import Verdict, verdict_name, worst
from ..importance.smoothing import PsisResult, psis

SENSITIVITY_THRESHOLD = 0.05
"""The distance from which that paper calls a quantity sensitive."""
CONFLICT, STRONG_PRIOR = "conflict", "strong prior or weak likelihood"
_POWERS = np.array([0.99, 1.01])


@dataclass(frozen=True)
class Sensitivity:
    """How sensitive each of P quantities is to the prior and to the likelihood, as `sensitivity` returns it.

    A sensitivity is the distance that a quantity's posterior moves for each doubling of the power, measured by the
    cumulative Jensen-Shannon distance. From 0.05, the quantity counts as sensitive.

    Attributes
    ----------
    prior, likelihood : ndarray of shape (P,)
        The sensitivity of each quantity to the prior, and to the likelihood.
    k_hat : float
        The largest k-hat of the four sets of weights, which weaken and strengthen the prior and the likelihood. It is
        NaN if none of them could be fitted, as when all the weights are equal.
    verdict : Verdict
        The worst verdict of those k-hats. It says whether the sensitivities were computed reliably, and not whether
        they are small.
    labels : sequence of str or None
        The names of the quantities, if the draws had any.

    Examples
    --------
    >>> import numpy as np
    >>> mu = np.random.default_rng(0).normal(2.0, 0.5**0.5, 4000)
    >>> sensitivity({"mu": mu}, -0.5 * mu**2, -0.5 * (4 - mu) ** 2)
    Sensitivity of 1 quantity (0.05 or more counts as sensitive); k-hat 0.07, reliable
                                prior likelihood
      mu                        0.225      0.244  conflict
    """

    prior: Floats
    likelihood: Floats
    k_hat: float
    verdict: Verdict
    labels: Sequence[str] | None = None

    @property
    def trust(self) -> Trust:
        """The verdict of k-hat. No other check has been run."""
        return Trust(self.verdict)

    @property
    def findings(self) -> list[str]:
        """What the sensitivities suggest about each quantity.

        The finding is ``"conflict"`` if the quantity is sensitive to both, which suggests that the prior and the data
        disagree. It is ``"strong prior or weak likelihood"`` if it is sensitive only to the prior, and otherwise empty.
        """
        findings = np.where(self.likelihood >= SENSITIVITY_THRESHOLD, CONFLICT, STRONG_PRIOR)
        return np.where(self.prior >= SENSITIVITY_THRESHOLD, findings, "").tolist()

    def table(self, most: int = 12) -> list[str]:
        """Return the lines of a table of the quantities that are most sensitive to the prior, under a header."""
        labels, findings = self.labels or range(1, self.prior.size + 1), self.findings
        lines = [f"  {'':<24} {'prior':>6} likelihood"]
        for i in np.argsort(-self.prior, kind="stable")[:most].tolist():
            name = shorten(str(labels[i]), 24)
            lines.append(f"  {name:<24} {self.prior[i]:6.3f} {self.likelihood[i]:10.3f}  {findings[i]}".rstrip())
        return lines

    def __repr__(self) -> str:
        quantities = "1 quantity" if self.prior.size == 1 else f"{self.prior.size:,} quantities"
        k_hat = "no k-hat" if np.isnan(self.k_hat) else f"k-hat {self.k_hat:.2f}"
        title = f"Sensitivity of {quantities} ({SENSITIVITY_THRESHOLD} or more counts as sensitive); "
        title += f"{k_hat}, {verdict_name(self.verdict)}"
        return "\n".join([title, *self.table()])


def sensitivity(draws: Any, log_prior: ArrayLike, log_lik: Any, *, tail_length: int | None = None) -> Sensitivity:
    """Measure how much each posterior quantity depends on the prior and on the likelihood, by power-scaling.

    The draws are reweighted by PSIS as if the prior, and then the likelihood, were raised to the powers 0.99 and 1.01.
    The model is not refitted. The method is that of Kallioinen, Paananen, Bürkner and Vehtari (2024).

    Parameters
    ----------
    draws : array of shape (S,), (S, P) or (chain, draw, P), data frame, or dict
        The posterior draws of P quantities. Each entry of a dict contains the draws of one quantity.
    log_prior : array of shape (S, ...) or (chain, draw, ...)
        The log prior density at each draw. Several values for one draw are summed. For a hierarchical prior, pass only
        the top level.
    log_lik : array of shape (S, ...) or (chain, draw, ...)
        The log-likelihood at each draw, either in total or for each observation.
    tail_length : int, optional
        How many of the largest ratios to smooth. See `psis`.

    Returns
    -------
    Sensitivity
        Two sensitivities for each quantity, and what they suggest.

    Examples
    --------
    The prior of mu is normal(0, 1), but the one observation is 4, so the prior and the data disagree.

    >>> import numpy as np
    >>> mu = np.random.default_rng(0).normal(2.0, 0.5**0.5, 4000)  # These are draws from the posterior.
    >>> sensitivity(mu, log_prior=-0.5 * mu**2, log_lik=-0.5 * (4 - mu) ** 2).findings
    ['conflict']
    """
    names = draws if isinstance(draws, Mapping) else getattr(draws, "columns", ())
    labels = list(map(str, names)) or None
    values = _as_matrix(draws)
    prior, likelihood = _totals(log_prior, "log prior", len(values)), _totals(log_lik, "log-likelihood", len(values))
    return sensitivity_of(values, prior, likelihood, labels, tail_length)


def _as_matrix(draws: Any) -> Floats:
    """Return the draws that `sensitivity` accepts as a finite (S, P) array."""
    if isinstance(draws, Mapping):
        columns = [as_floats(column, f"draws of {name}").ravel() for name, column in draws.items()]
        if len({column.size for column in columns}) != 1:
            raise InputError(
                "The entries of the dict of draws differ in size, or there are none. "
                "Pass one quantity in each entry, with the same number of draws for all of them.",
                code="shape-mismatch",
            )
        draws = np.column_stack(columns)
    values = as_floats(draws, "draws")
    if not 1 <= values.ndim <= 3 or not values.size:
        raise shape_error("draws", values.shape, "(draws, quantities) or (chains, draws, quantities)")
    values = values.reshape(-1, values.shape[-1] if values.ndim > 1 else 1)
    require_finite(values, "draws")
    return values


def _totals(log_density: Any, what: str, draws: int) -> Floats:
    """Return the total of a log density at each draw, whether or not its first axis is the chains."""
    values = as_array(log_density, what)
    if values.shape[:1] == (draws,):
        totals = sum_over_columns(Draws(values, None, 0))
    elif len(values.shape) > 1 and values.shape[0] * values.shape[1] == draws:
        totals = sum_over_columns(Draws(values, 0, 1))
    else:
        raise InputError(
            f"The {what} has shape {values.shape}, but there are {draws:,} draws. Pass its value at each draw.",
            code="shape-mismatch",
        )
    require_finite(totals, f"sums of the {what}")
    return totals


def sum_over_columns(source: Draws, progress: Progress = no_progress) -> Floats:
    """Return the sum over the columns at each draw, reading a tile at a time."""
    total = np.zeros(source.draws)
    for _, values, advance in stream(source, progress):
        with np.errstate(invalid="ignore", over="ignore"):
            total += values.sum(axis=2, dtype=float).ravel()
        advance(1.0)
    return total


def power_scaled_weights(log_density: Floats, power: float, tail_length: int | None = None) -> PsisResult:
    """Return the weights that raise the prior or the likelihood to a power, given its log at each draw."""
    return psis((power - 1) * log_density, r_eff=tail_efficiency(log_density), tail_length=tail_length)


def tail_efficiency(log_density: Floats) -> float:
    """Return r_eff as R's priorsense does: the smaller ESS of the 5% and 95% quantiles, as one chain, divided by S."""
    below = log_density <= np.quantile(log_density, [0.05, 0.95])[:, None]
    return float(efficiency_of_rows(below[:, None].astype(float), log=False).min())


def sensitivity_of(
    draws: Floats,
    log_prior: Floats,
    log_lik: Floats,
    labels: Sequence[str] | None,
    tail_length: int | None = None,
    progress: Progress = no_progress,
) -> Sensitivity:
    """Return the sensitivity of every column of `draws`, given the total log prior and log-likelihood."""
    smoothed = [power_scaled_weights(part, power, tail_length) for part in (log_prior, log_lik) for power in _POWERS]
    work = partial(_distance_block, weight_sets=np.array([result.weights for result in smoothed]))
    table = np.empty((len(smoothed), draws.shape[1]))
    for columns, block in map_columns(work, Draws(draws, None, 0), progress=progress):
        table[:, columns] = block
    # The axes are the part (prior or likelihood), the power and the quantity.
    slopes = table.reshape(2, 2, -1) / np.abs(np.log2(_POWERS))[:, None]
    prior, likelihood = slopes.mean(axis=1)
    k_hat = np.fmax.reduce([result.k_hat for result in smoothed])
    verdict = worst(np.array([result.verdict for result in smoothed], dtype=object))
    return Sensitivity(prior, likelihood, float(k_hat), verdict, labels)


def _distance_block(values: np.ndarray, *, weight_sets: Floats) -> Floats:
    return distances(chains_as_rows(values), weight_sets)


def distances(rows: Floats, weight_sets: Floats) -> Floats:
    """Return the cumulative Jensen-Shannon distances from the unweighted to the weighted draws, as (weight set, row).

    The distance differs between x and -x, so the larger of the two is taken.
    """
    order, draws = np.argsort(rows, axis=1), rows.shape[1]
    gaps = np.diff(np.take_along_axis(rows, order, axis=1), axis=1)
    plain_cdf = np.arange(1, draws) / draws
    table = np.zeros((len(weight_sets), len(rows)))
    for largest, weights in zip(table, weight_sets, strict=True):
        if not np.ptp(weights):
            continue
        for direction in (slice(None), slice(None, None, -1)):
            weighted_cdf = weights[order[:, direction]].cumsum(axis=1)[:, :-1]
            both = plain_cdf + weighted_cdf
            divergence = xlogy(plain_cdf, 2 * plain_cdf / both) + xlogy(weighted_cdf, 2 * weighted_cdf / both)
            widths = gaps[:, direction]
            with np.errstate(invalid="ignore"):  # A constant quantity gives 0 / 0, which fmax ignores.
                distance = np.sqrt(np.vecdot(widths, divergence / np.log(2)) / np.vecdot(widths, both))
            np.fmax(largest, distance, out=largest)
    return table
