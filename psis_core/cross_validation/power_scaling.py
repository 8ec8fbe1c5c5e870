"""How far the posterior moves when the prior or the likelihood is raised to a power.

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
from ..base.arguments import as_array, as_floats, require_finite
from ..base.draws import Draws
from ..base.errors import InputError
from ..base.formatting import shorten
from ..base.trust import Trust
from ..base.types import Floats, Progress, no_progress
from ..base.verdicts import Verdict, worst
from ..importance.smoothing import PsisResult, psis

SENSITIVE = 0.05
"""The paper's threshold."""
CONFLICT, PRIOR_LEADS = "conflict", "strong prior or weak likelihood"
_POWERS = np.array([0.99, 1.01])


@dataclass(frozen=True)
class Sensitivity:
    """One number for each column of the draws: the distance that its posterior moves for a doubling of the power."""

    prior: Floats
    likelihood: Floats
    k_hat: float
    """The largest among the four sets of weights; NaN if all are equal."""
    verdict: Verdict
    labels: Sequence[str] | None = None

    @property
    def trust(self) -> Trust:
        """The verdict of k-hat. No other check has been run."""
        return Trust(self.verdict)

    @property
    def findings(self) -> list[str]:
        """ "conflict" where both matter, "strong prior or weak likelihood" where the prior alone does, or else ""."""
        both = zip(self.prior >= SENSITIVE, self.likelihood >= SENSITIVE, strict=True)
        return [(CONFLICT if likelihood else PRIOR_LEADS) if prior else "" for prior, likelihood in both]

    def __repr__(self) -> str:
        labels, findings = self.labels or range(1, self.prior.size + 1), self.findings
        rows = [
            f"\n  {shorten(str(labels[i]), 24):<24} {self.prior[i]:6.3f} {self.likelihood[i]:10.3f}  {findings[i]}"
            for i in np.argsort(-self.prior, kind="stable")[:12].tolist()
        ]
        title = f"Sensitivity of {self.prior.size:,} quantities; k-hat {self.k_hat:.2f}, {self.verdict}"
        return f"{title}\n  {'':<24} {'prior':>6} likelihood{''.join(map(str.rstrip, rows))}"


def sensitivity(draws: Any, log_prior: ArrayLike, log_lik: Any, *, tail_length: int | None = None) -> Sensitivity:
    """`draws` is (S,), (S, P), (chain, draw, P), a data frame, or a dict of the draws of single quantities.

    `log_prior` and `log_lik` have a value for each draw, or several, which are summed. Of a hierarchical prior,
    give the top level alone.

    >>> mu = np.random.default_rng(0).normal(2.0, 0.5**0.5, 4000)  # the prior is normal(0, 1), and y = 4
    >>> sensitivity(mu, -0.5 * mu**2, -0.5 * (4 - mu) ** 2).findings
    ['conflict']
    """
    labels = list(map(str, draws if isinstance(draws, Mapping) else getattr(draws, "columns", ()))) or None
    if isinstance(draws, Mapping):
        columns = [as_floats(each, f"draws of {name}").ravel() for name, each in draws.items()]
        if len({each.size for each in columns}) != 1:
            raise InputError("Each entry of draws must be one quantity, with the same number of draws as the others.")
        draws = np.column_stack(columns)
    values = as_floats(draws, "draws")
    if not 1 <= values.ndim <= 3 or not values.size:
        raise InputError(
            f"The draws have shape {values.shape}: pass (draws, quantities) or (chains, draws, quantities)."
        )
    values = values.reshape(-1, values.shape[-1] if values.ndim > 1 else 1)
    require_finite(values, "draws")
    prior, likelihood = _totals(log_prior, "log prior", len(values)), _totals(log_lik, "log-likelihood", len(values))
    return sensitivity_of([Draws(values, None, 0)], prior, likelihood, labels, tail_length)


def _totals(given: Any, what: str, draws: int) -> Floats:
    values = as_array(given, what)
    if values.shape[:1] == (draws,):
        totals = total_of(Draws(values, None, 0))
    elif len(values.shape) > 1 and values.shape[0] * values.shape[1] == draws:
        totals = total_of(Draws(values, 0, 1))
    else:
        raise InputError(f"The {what} has shape {values.shape} for {draws:,} draws: pass its value at each draw.")
    require_finite(totals, f"sums of the {what}")
    return totals


def total_of(source: Draws, progress: Progress = no_progress) -> Floats:
    """The sum over the columns, at each draw."""
    total = np.zeros(source.draws)
    for _, values, advance in stream(source, progress):
        with np.errstate(invalid="ignore", over="ignore"):
            total += values.sum(axis=2, dtype=float).ravel()
        advance(1.0)
    return total


def scaled(log_density: Floats, power: float, tail_length: int | None = None) -> PsisResult:
    """The weights that raise one part of the posterior to a power."""
    return psis((power - 1) * log_density, r_eff=tail_efficiency(log_density), tail_length=tail_length)


def tail_efficiency(log_density: Floats) -> float:
    """r_eff for those weights, as priorsense takes it: the ESS of the 5% and 95% quantiles, in one chain, over S."""
    below = log_density <= np.quantile(log_density, [0.05, 0.95])[:, None]
    return float(efficiency_of_rows(below[:, None].astype(float), log=False).min())


def sensitivity_of(
    sources: Sequence[Draws],
    log_prior: Floats,
    log_lik: Floats,
    labels: Sequence[str] | None,
    tail_length: int | None = None,
    progress: Progress = no_progress,
) -> Sensitivity:
    found = [scaled(part, power, tail_length) for part in (log_prior, log_lik) for power in _POWERS]
    work, tables = partial(_distance_block, weights=np.array([each.weights for each in found])), []
    for done, source in enumerate(sources):
        tables.append(np.empty((len(found), source.observations)))
        for places, distances in map_columns(work, source):
            tables[-1][:, places] = distances
            progress(done / len(sources))
    slopes = np.hstack(tables).reshape(2, 2, -1) / np.abs(np.log2(_POWERS))[:, None]
    k_hat, verdict = (
        np.fmax.reduce([each.k_hat for each in found]),
        worst(np.array([each.verdict for each in found], dtype=object)),
    )
    prior, likelihood = slopes.mean(axis=1)
    return Sensitivity(prior, likelihood, float(k_hat), verdict, labels)


def _distance_block(values: np.ndarray, *, weights: Floats) -> Floats:
    return distances(chains_as_rows(values), weights)


def distances(rows: Floats, weights: Floats) -> Floats:
    """(set of weights, row): the cumulative Jensen-Shannon distance from the plain to the weighted draws.

    It differs for x and -x, and the larger counts.
    """
    order, draws = np.argsort(rows, axis=1), rows.shape[1]
    widths, plain = np.diff(np.take_along_axis(rows, order, axis=1), axis=1), np.arange(1, draws) / draws
    found = np.zeros((len(weights), len(rows)))
    for out, each in zip(found, weights, strict=True):
        for turn in (slice(None), slice(None, None, -1)) if np.ptp(each) else ():
            weighted = each[order[:, turn]].cumsum(axis=1)[:, :-1]
            both = plain + weighted
            divergence = (xlogy(plain, 2 * plain / both) + xlogy(weighted, 2 * weighted / both)) / np.log(2)
            with np.errstate(invalid="ignore"):  # a constant moves nowhere
                np.fmax(
                    out, np.sqrt(np.vecdot(widths[:, turn], divergence) / np.vecdot(widths[:, turn], both)), out=out
                )
    return found
