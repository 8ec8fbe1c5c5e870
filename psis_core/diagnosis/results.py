"""Everything there is to say about one set of weights or one fitted model, as frozen results."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import diagnostics
from ..cross_validation import LooResult, loo
from ..efficiency import relative_efficiency
from ..expectations import Estimate, h_specific_ess, mean_weight, weighted_mean
from ..h_tails import h_specific_khat
from ..pareto_posterior import KPosterior, k_posterior
from ..readers import Reading
from ..smoothing import PsisResult, Weights, plain_is, psis, tis
from ..typedefs import Floats, Progress, no_progress
from ..verdicts import Status, Verdict, judge, severity, worst


@dataclass(frozen=True)
class WeightsDiagnosis:
    """One vector of log ratios, weighed three ways."""

    log_ratios: Floats
    psis: PsisResult
    tis: Weights
    raw: Weights
    posterior: KPosterior | None
    """None unless the tail was fitted and the verdict is given."""
    estimates: dict[str, Estimate] = field(default_factory=dict)
    """By "is", "tis" and "psis", where there is something to estimate."""
    withheld: str | None = None
    """Why these are not raw importance ratios."""

    @property
    def draws(self) -> int:
        return self.psis.draws

    @property
    def k_hat(self) -> float:
        return float("nan") if self.withheld else self.psis.k_hat

    @property
    def verdict(self) -> Verdict:
        return Verdict.WITHHELD if self.withheld else self.psis.verdict

    @property
    def estimate_verdict(self) -> Verdict:
        """For the estimates, which the h-specific k-hat may make worse than `verdict`."""
        k_h = self.estimates["psis"].k_hat if self.estimates else np.nan
        if np.isnan(k_h) or self.verdict == Verdict.WITHHELD:
            return self.verdict
        return judge(np.fmax(k_h, self.k_hat), self.draws)[0]

    def figures(self) -> dict[str, float]:
        """The paper's diagnostics, by name. Equal weights count as k = 0."""
        k = 0.0 if self.psis.status == Status.CONSTANT and not self.withheld else self.k_hat
        found = {
            "k_hat": self.k_hat,
            "threshold": self.psis.threshold,
            "ess": self.psis.ess,
            "ess_from_k": diagnostics.ess_from_k(k, self.draws),
            "minimum_draws": diagnostics.minimum_draws(k),
            "convergence_rate": diagnostics.convergence_rate(k, self.draws),
            "draws_to_halve_error": diagnostics.draws_to_halve_error(k, self.draws),
            "largest_share": self.psis.largest_share,
            "largest_raw_share": self.raw.largest_share,
            "r_eff": self.psis.r_eff,
        }
        return {name: float(value) for name, value in found.items()}


def diagnose_weights(
    log_ratios: Floats,
    h: Floats | None = None,
    *,
    normaliser: bool = False,
    r_eff: float = 1.0,
    tail_length: int | None = None,
    withheld: str | None = None,
) -> WeightsDiagnosis:
    """Estimates the mean of `h` if it is given, or else with `normaliser` the normalising constant."""
    smoothed = psis(log_ratios, r_eff=r_eff, tail_length=tail_length)
    by_method = {"is": plain_is(log_ratios, r_eff=r_eff), "tis": tis(log_ratios, r_eff=r_eff), "psis": smoothed}
    estimates = {}
    if h is not None:
        k_h = float(h_specific_khat(h, log_ratios, r_eff))
        for method, weights in by_method.items():
            value, mcse = weighted_mean(h, weights)
            estimates[method] = Estimate(value, mcse, h_specific_ess(h, mcse, weights), k_h)
    elif normaliser:
        estimates = {m: Estimate(*mean_weight(w), w.ess, smoothed.k_hat) for m, w in by_method.items()}
    fitted = smoothed.status == Status.FITTED and not withheld
    posterior = k_posterior(smoothed.tail.excesses, flat=True) if fitted else None
    return WeightsDiagnosis(log_ratios, smoothed, by_method["tis"], by_method["is"], posterior, estimates, withheld)


@dataclass(frozen=True)
class PointwiseDiagnosis:
    """A log-likelihood, or a matrix of log ratios: one verdict for each column."""

    reading: Reading
    result: LooResult | PsisResult

    @property
    def loo(self) -> LooResult | None:
        return self.result if isinstance(self.result, LooResult) else None

    @property
    def verdicts(self) -> NDArray[np.object_]:
        if self.reading.withheld:
            return judge(np.full(self.count, np.nan), self.result.draws)
        return self.loo.verdict_i if self.loo else self.result.verdict  # type: ignore[return-value]

    @property
    def verdict(self) -> Verdict:
        return worst(self.verdicts)

    @property
    def count(self) -> int:
        return len(self.result.k_hat)

    @property
    def labels(self) -> Sequence[Any]:
        return self.reading.labels or range(1, self.count + 1)

    def counts(self) -> dict[Verdict, int]:
        verdicts = self.verdicts.tolist()
        return {verdict: verdicts.count(verdict) for verdict in Verdict}

    def worst_first(self) -> NDArray[np.intp]:
        """Column indices by verdict, then by k-hat."""
        return np.lexsort((-np.nan_to_num(self.result.k_hat, nan=-np.inf), -severity(self.verdicts)))

    def column(self, index: int) -> WeightsDiagnosis:
        """The weights of one column, read again from the source."""
        values = self.reading.values.column(index).ravel()
        return diagnose_weights(
            -values if self.loo else values,
            r_eff=float(self.result.r_eff[index]),
            tail_length=int(self.result.tail_length[index]) or None,
            withheld=self.reading.withheld,
        )


def diagnose(
    reading: Reading,
    *,
    r_eff: ArrayLike | None = None,
    tail_length: int | None = None,
    progress: Progress = no_progress,
) -> WeightsDiagnosis | PointwiseDiagnosis:
    """Unless `r_eff` is given, it is estimated wherever the reading has chains."""
    source = reading.values
    if reading.kind == "log-lik":
        return PointwiseDiagnosis(reading, loo(source, r_eff=r_eff, tail_length=tail_length, progress=progress))
    chains = source.load()
    if r_eff is None:
        r_eff = 1.0 if source.chain_axis is None else relative_efficiency(chains, log=True)
    matrix = chains.reshape(source.draws, -1)
    if source.observations > 1:
        return PointwiseDiagnosis(reading, psis(matrix, r_eff=r_eff, tail_length=tail_length))
    log_ratios, h = matrix[:, 0], reading.h
    if reading.rows is not None:  # back into the order of the file's rows
        order = np.argsort(reading.rows)
        log_ratios, h = log_ratios[order], None if h is None else h[order]
    efficiency = float(np.ravel(r_eff)[0])
    return diagnose_weights(log_ratios, h, r_eff=efficiency, tail_length=tail_length, withheld=reading.withheld)
