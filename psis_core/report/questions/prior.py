"""The words for the sensitivity to the prior, and for a posterior whose prior or likelihood is raised to a power."""

from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.formatting import counted, listing, shorten
from ...base.messages import Message, Remedy
from ...base.types import Progress, no_progress
from ...base.verdicts import Status, Verdict
from ...cross_validation.power_scaling import CONFLICT, SENSITIVITY_THRESHOLD, STRONG_PRIOR
from ...diagnosis.questions.prior import PriorSensitivity, ScaledPosterior
from ...diagnosis.results import PointwiseDiagnosis
from ..advice import advise
from ..layout import TableLine, aligned
from .answer import Answer, Finding, Unanswered

_TITLE = "Check the prior"
_MOST_ROWS = 12


class Prior(PriorSensitivity, Answer):
    question = _TITLE

    def finding(self) -> Finding:
        result, labels, order = self.sensitivity, self.labels, self.most_sensitive_first()
        findings = result.findings
        conflicting, prior_only = (
            [labels[j] for j in order if findings[j] == kind] for kind in (CONFLICT, STRONG_PRIOR)
        )
        headline, next_step = "The prior hardly matters", "No change is needed, unless the prior should be informative."
        reasons = []
        if conflicting:
            reasons.append(f"Both the prior and the data influence {listing(conflicting)}, so they may disagree.")
        if prior_only:
            reasons.append(f"The prior influences {listing(prior_only)}, but the data hardly do.")
        if reasons:
            headline = "The prior and the data may conflict" if conflicting else "The prior dominates weak data"
            next_step = "If this prior is not meant to be informative, widen it and fit the model again."
        else:
            reasons = [
                f"The sensitivity to the prior is below {SENSITIVITY_THRESHOLD} "
                f"for all {counted(len(labels), 'parameter')}."
            ]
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
            source += " In a hierarchical model, only the top level should be scaled."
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


class Scaled(ScaledPosterior, Answer):
    @property
    def question(self) -> str:
        return f"Raise the {self.part} to the power {self.power:g}"

    def finding(self) -> Finding:
        on_weights = advise(self.weights)
        if self.weights.psis.status == Status.CONSTANT:
            reason = (
                "This is the fitted posterior." if self.power == 1 else f"The {self.part} is flat, so nothing changes."
            )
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
        rows = [
            [
                shorten(labels[j], 24),
                f"{draws[j].mean():.4g}",
                f"{draws[j].std():.3g}",
                f"{mean[j]:.4g}",
                f"{sd[j]:.3g}",
            ]
            for j in self.prior.most_sensitive_first()[:_MOST_ROWS]
        ]
        return aligned([["", "mean", "sd", "new mean", "new sd"], *rows], "<>>>>", indent="  ")


def check_prior(fit: PointwiseDiagnosis, progress: Progress = no_progress) -> Prior | Unanswered:
    """Measure how sensitive each parameter is to the prior and to the likelihood."""
    try:
        return Prior.of(fit, progress)
    except InputError as error:
        return Unanswered.because(error, _TITLE, fit)


raise_to_power = Scaled.of
