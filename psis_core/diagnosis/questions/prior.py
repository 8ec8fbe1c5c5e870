"""How much the posterior depends on the prior, measured by raising the prior or the likelihood to a power."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...base.draws import Draws
from ...base.errors import InputError
from ...base.types import Floats, Progress, no_progress, part_of
from ...cross_validation.power_scaling import Sensitivity, sensitivity_of_sources, sum_over_columns, tail_efficiency
from ...importance import weighted
from ...readers.meaning.extras import aligned_draws
from ...readers.provenance import Parameter
from ..examine import examine_weights
from ..results import PointwiseDiagnosis, WeightsDiagnosis
from .analysis import Analysis, require_log_lik_draws, require_saved, trust_of

PARTS = ("prior", "likelihood")
_MOST_VALUES = 8_000_000  # The draws of the parameters are kept in memory.


@dataclass(frozen=True, eq=False)
class PriorSensitivity(Analysis):
    """Each parameter's sensitivity to the prior and to the likelihood."""

    sensitivity: Sensitivity
    draws: Floats
    """The draws of the parameters, with a column for each of `labels`."""
    log_densities: dict[str, Floats]
    """The value of each of `PARTS` at each draw."""
    omitted: int
    """The number of parameters that did not fit in memory."""

    @classmethod
    def of(cls, fit: PointwiseDiagnosis, progress: Progress = no_progress) -> Self:
        require_log_lik_draws(fit)
        reading, parameters = fit.reading, fit.evidence.free_parameters
        if reading.provenance.extras.log_ratios is not None:
            raise InputError(
                "This analysis needs draws from the posterior, but these are from an approximation. Fit with MCMC.",
                code="approximate-draws",
            )
        terms = [aligned_draws(reading, term.values) for term in reading.provenance.extras.log_prior]
        require_saved(prior=terms and all(terms), parameters=parameters)
        log_prior = np.sum([sum_over_columns(term) for term in terms if term], axis=0)
        log_lik = sum_over_columns(reading.values, part_of(progress, 0.0, 0.5))
        if not np.isfinite(log_prior).all():
            raise InputError("The log prior is not finite at every draw. Compute it again.", code="non-finite-prior")
        most = max(_MOST_VALUES // reading.values.draws, 20)
        draws, labels = _parameter_draws(parameters, most)
        progress = part_of(progress, 0.5, 1.0)
        result = sensitivity_of_sources([Draws(draws, None, 0)], log_prior, log_lik, labels, None, progress)
        count = sum(parameter.values.observations for parameter in parameters)
        omitted = count - len(labels) if count > most else 0
        return cls(
            fit, trust_of(fit, result.verdict), result, draws, {"prior": log_prior, "likelihood": log_lik}, omitted
        )

    @property
    def labels(self) -> list[str]:
        return list(self.sensitivity.labels or ())

    def most_sensitive_first(self) -> list[int]:
        return np.argsort(-self.sensitivity.prior, kind="stable").tolist()


def _parameter_draws(parameters: Sequence[Parameter], most: int) -> tuple[Floats, list[str]]:
    """Load the draws and the names of at most `most` finite parameters, starting with the smallest variables."""
    columns, labels = [], list[str]()
    for parameter in sorted(parameters, key=lambda parameter: parameter.values.observations):
        if count := min(parameter.values.observations, most - len(labels)):
            values = parameter.values.take(np.arange(count)).reshape(-1, count).astype(float)
            finite = np.flatnonzero(np.isfinite(values).all(axis=0))
            columns.append(values[:, finite])
            labels += map(parameter.element, finite.tolist())
    require_saved(parameters=labels)
    return np.hstack(columns), labels


@dataclass(frozen=True, eq=False)
class ScaledPosterior(Analysis):
    """The posterior after the prior or the likelihood is raised to a power."""

    part: str
    power: float
    weights: WeightsDiagnosis
    prior: PriorSensitivity

    @classmethod
    def of(cls, prior: PriorSensitivity, part: str, power: float) -> Self:
        if not 0 < power < np.inf:
            raise InputError(
                f"The power of the {part} must be above 0, but it is {power:g}. Use 0.5 to halve its strength.",
                code="invalid-power",
            )
        log_density = prior.log_densities[part]
        weights = examine_weights((power - 1) * (log_density - log_density.mean()), r_eff=tail_efficiency(log_density))
        return cls(prior.fit, trust_of(prior.fit, weights.verdict, weights.concerns), part, power, weights, prior)

    def moments(self, columns: Any = slice(None)) -> tuple[Floats, Floats]:
        """Return the means and the standard deviations of the parameters."""
        draws, weights = self.prior.draws[:, columns], self.weights.psis.weights
        return weighted.mean(draws, weights), weighted.sd(draws, weights)
