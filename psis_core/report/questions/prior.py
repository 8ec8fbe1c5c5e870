"""The sensitivity to the prior, and the posterior whose prior or likelihood is raised to a power."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.formatting import listing, shorten
from ...base.messages import Message, Remedy
from ...base.types import Floats, Progress, no_progress, part_of
from ...base.verdicts import Status, Verdict
from ...cross_validation.power_scaling import (
    CONFLICT,
    SENSITIVITY_THRESHOLD,
    STRONG_PRIOR,
    Sensitivity,
    sensitivity_of,
    tail_efficiency,
)
from ...diagnosis.examine import examine_weights
from ...diagnosis.questions.analysis import trust_of
from ...diagnosis.questions.prior import log_densities_of, parameter_draws
from ...diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis
from ...importance import weighted
from ..advice import advise
from ..layout import TableLine, aligned
from .answer import Answer, Finding, Unanswered

_TITLE = "Check the prior"
_MOST_ROWS = 12


@dataclass(frozen=True, eq=False)
class Prior(Answer):
    sensitivity: Sensitivity
    labels: list[str]
    draws: Floats
    """The draws of the parameters, with a column for each of `labels`."""
    log_densities: dict[str, Floats]
    """The log of the "prior" and of the "likelihood" at each draw."""
    omitted: int
    """The number of parameters that did not fit in memory."""

    question = _TITLE

    def most_sensitive_first(self) -> list[int]:
        return np.argsort(-self.sensitivity.prior, kind="stable").tolist()

    def finding(self) -> Finding:
        result, labels, order = self.sensitivity, self.labels, self.most_sensitive_first()
        findings = result.findings
        conflicting = [labels[j] for j in order if findings[j] == CONFLICT]
        prior_only = [labels[j] for j in order if findings[j] == STRONG_PRIOR]
        headline, next_step = "The prior hardly matters", "No change is needed, unless the prior should be informative."
        reasons = []
        if conflicting:
            reasons.append(f"Both the prior and the data influence {listing(conflicting)}, which suggests a conflict.")
        if prior_only:
            reasons.append(f"The prior influences {listing(prior_only)}, but the data hardly do.")
        if reasons:
            headline = "The prior and the data may conflict" if conflicting else "The prior dominates weak data"
            next_step = "If this prior is not meant to be informative, widen it and fit the model again."
        else:
            reasons = [f"The sensitivity to the prior is below {SENSITIVITY_THRESHOLD} for every parameter."]
        if not np.isnan(result.k_hat):
            reasons.append(f"The largest k-hat of the weights is {result.k_hat:.2f}.")
        if result.verdict != Verdict.RELIABLE:
            headline += ", but this check is unreliable"
            reasons.append("The weights do not pass the k-hat check, so do not rely on these figures.")
        return Finding(headline, " ".join(reasons), next_step, self._notes(), is_warning=any(findings))

    def _notes(self) -> tuple[str, ...]:
        terms = [term.name for term in self.fit.reading.provenance.extras.log_prior]
        source = f"The log prior was read from {listing(terms, _MOST_ROWS)}."
        if len(terms) > 1:
            source += " In a hierarchical model, only the top-level priors should be raised to a power."
            source = Message(source, Remedy("To name its terms", "prior"), code="several-prior-terms")
        if self.omitted:
            return source, f"To save memory, the {self.omitted:,} parameters in the largest variables were left out."
        return (source,)

    def figures(self) -> dict[str, Any]:
        result = self.sensitivity
        columns = {"parameters": self.labels, "prior": result.prior, "likelihood": result.likelihood}
        return {"k_hat": result.k_hat, **columns, "findings": result.findings}

    def table(self) -> list[str]:
        return list(map(TableLine, self.sensitivity.table(_MOST_ROWS)))


@dataclass(frozen=True, eq=False)
class Scaled(Answer):
    part: str
    power: float
    weights: WeightsDiagnosis
    prior: Prior

    def moments(self, columns: Any = slice(None)) -> tuple[Floats, Floats]:
        """Return the new means and standard deviations of the parameters."""
        draws, weights = self.prior.draws[:, columns], self.weights.psis.weights
        return weighted.mean(draws, weights), weighted.sd(draws, weights)

    @property
    def question(self) -> str:
        return f"Raise the {self.part} to the power {self.power:g}"

    def finding(self) -> Finding:
        on_weights = advise(self.weights)
        if self.weights.psis.status == Status.CONSTANT:
            flat = f"The {self.part} is flat, so nothing changes."
            reason = "This is the fitted posterior." if self.power == 1 else flat
            return Finding(on_weights.headline, reason, "Choose another power to see the posterior move.")
        reason = f"The power {self.power:g} {'weakens' if self.power < 1 else 'strengthens'} the {self.part}."
        next_step = "Choose a power closer to 1, or refit the model with this change."
        if on_weights.trusted:
            next_step = "You can trust the reweighted posterior."
        return Finding(on_weights.headline, f"{on_weights.reason} {reason}", next_step)

    def figures(self) -> dict[str, Any]:
        mean, sd = self.moments()
        record = {"part": self.part, "power": self.power, "k_hat": self.weights.k_hat, "ess": self.weights.psis.ess}
        return record | {"parameters": self.prior.labels, "mean": mean, "sd": sd}

    def table(self) -> list[str]:
        (mean, sd), draws, labels = self.moments(), self.prior.draws.T, self.prior.labels
        rows = [["", "mean", "sd", "new mean", "new sd"]]
        for j in self.prior.most_sensitive_first()[:_MOST_ROWS]:
            before = f"{draws[j].mean():.4g}", f"{draws[j].std():.3g}"
            rows.append([shorten(labels[j], 24), *before, f"{mean[j]:.4g}", f"{sd[j]:.3g}"])
        return aligned(rows, "<>>>>", indent="  ")


def check_prior(fit: PointwiseDiagnosis, progress: Progress = no_progress) -> Prior | Unanswered:
    """Measure how sensitive each parameter is to the prior and to the likelihood."""
    try:
        log_densities = log_densities_of(fit, part_of(progress, 0.0, 0.5))
        draws, labels, omitted = parameter_draws(fit)
        log_prior, log_lik = log_densities.values()
        result = sensitivity_of(draws, log_prior, log_lik, labels, progress=part_of(progress, 0.5, 1.0))
    except InputError as error:
        return Unanswered.because(error, _TITLE, fit)
    return Prior(fit, trust_of(fit, result.verdict), result, labels, draws, log_densities, omitted)


def raise_to_power(prior: Prior, part: str, power: float) -> Scaled:
    """Reweight the posterior as if its "prior" or its "likelihood" were raised to a power."""
    if not 0 < power < np.inf:
        raise InputError(
            f"The power of the {part} must be above 0, but it is {power:g}. Use 0.5 to halve its strength.",
            code="invalid-power",
        )
    log_density = prior.log_densities[part]
    weights = examine_weights((power - 1) * (log_density - log_density.mean()), r_eff=tail_efficiency(log_density))
    return Scaled(prior.fit, trust_of(prior.fit, weights.verdict, weights.concerns), part, power, weights, prior)
