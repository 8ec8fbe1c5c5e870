"""What leaving out one observation changes, which shows why its k-hat is high."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.formatting import shorten
from ...base.verdicts import Status, Verdict, judge
from ...diagnosis.causes import ALONE, OUTLIER, Cause, Prediction, causes_of
from ...diagnosis.questions.analysis import require_log_lik_draws, trust_of
from ...diagnosis.results import PointwiseDiagnosis
from ...importance import weighted
from ..cause_advice import description_of, remedy_for
from .answer import Answer, Finding, how_to_save


@dataclass(frozen=True, eq=False)
class Why(Answer):
    cause: Cause
    k_hat: float
    """The k-hat of the weights that this analysis uses, which are those from before any repair."""

    @property
    def high(self) -> bool:
        """Whether the weights behind this answer cannot be relied on, so that its figures are rough."""
        return self.trust.verdict != Verdict.RELIABLE

    @property
    def question(self) -> str:
        index = self.cause.observation
        name = self.fit.evidence.name(index)
        if self.trust.k_hat_verdict == Verdict.RELIABLE:
            return f"The effect of leaving out {name}"
        is_repaired = self.fit.result.verdict_i[index] == Verdict.RELIABLE
        return f"Why {name} failed before its repair" if is_repaired else f"Why {name} fails"

    @property
    def what_to_save(self) -> tuple[str, ...]:
        """Sentences on what to add to the fit to learn more."""
        try:
            require_log_lik_draws(self.fit)
        except InputError as error:
            return (error.message,)
        cause, provenance = self.cause, self.fit.reading.provenance
        parts = {"predictions": cause.prediction, "data": provenance.observed, "parameters": cause.shifts}
        sentences = how_to_save(self.fit, [name for name, part in parts.items() if part is None])
        if cause.prediction is None and provenance.extras.replicates_problem:
            return provenance.extras.replicates_problem, *sentences[1:]
        if not sentences and cause.kind is None:
            return ("The observed value is missing from the data. Fill it in.",)
        return sentences

    def finding(self) -> Finding:
        cause, more = self.cause, self.what_to_save
        fails, is_unusual = self.trust.k_hat_verdict != Verdict.RELIABLE, cause.kind in (OUTLIER, ALONE)
        if is_unusual or (fails and cause.kind):
            headline = f"This observation {description_of(cause)}"
        elif fails:
            headline = "The fit does not contain enough to show the cause"
        else:
            headline = "Nothing is unusual about this observation" if cause.kind else "This observation's k-hat passes"

        k_hat = "k-hat could not be estimated" if np.isnan(self.k_hat) else f"k-hat is {self.k_hat:.2f}"
        reason = f"{_describe_prediction(cause.prediction)} {_describe_shift(cause)}".strip()
        if reason and fails:
            reason += f" These figures use unreliable weights ({k_hat}), so the true changes may be larger."

        if not fails and cause.kind == ALONE:
            next_step = "Such an observation can pass the k-hat check by luck. If it matters, confirm it by a refit."
        elif not fails:
            next_step = "This observation needs no repair."
        elif is_unusual or not more:
            next_step = remedy_for(cause)
        else:
            next_step, more = more[0], more[1:]
        is_warning = is_unusual or self.fit.levels[cause.observation] != Verdict.RELIABLE
        return Finding(headline, reason or f"Its {k_hat}.", next_step, more, is_warning)

    def figures(self) -> dict[str, Any]:
        cause = self.cause
        return {
            "observation": cause.observation + 1,
            "k_hat": self.k_hat,
            "cause": cause.kind,
            "parameters": cause.shifts and [vars(shift) for shift in cause.shifts],
            "prediction": cause.prediction and _prediction_record(cause.prediction),
        }


def why(fit: PointwiseDiagnosis, index: int) -> Why:
    """Return the effect of one observation on the parameters and on its own prediction."""
    loo, k_hat = fit.result, float(fit.result.k_hat_before[index])
    known = [cause for cause in fit.evidence.causes if cause.observation == index]
    cause = (known or causes_of(fit.reading, loo, fit.evidence.free_parameters, [index]))[0]
    verdict = judge(k_hat, loo.draws, loo.status[index] == Status.CONSTANT)[0]
    own_concerns = [concern for concern in fit.concerns if concern.applies_to(index)]
    return Why(fit, trust_of(fit, verdict, own_concerns), cause, k_hat)


def _prediction_record(prediction: Prediction) -> dict[str, Any]:
    record: dict[str, Any] = {"observed": prediction.observed}
    for key, weights in (("left_out", prediction.left_out), ("left_in", prediction.left_in)):
        record[key] = {
            "mean": weighted.mean(prediction.draws, weights),
            "interval": prediction.interval(weights),
            "beyond": None if prediction.observed is None else prediction.tail_probability(weights),
        }
    return record


def _describe_prediction(prediction: Prediction | None) -> str:
    if prediction is None:
        return ""
    low, high = prediction.interval(prediction.left_out)
    digits = 0 if prediction.is_discrete else int(np.clip(1 - np.floor(np.log10(high - low or 1)), 0, 12))
    text = f"Without this observation, the model's 90% interval for it is {low:z,.{digits}f} to {high:z,.{digits}f}."
    if prediction.observed is None:
        return text
    probability, resolution = prediction.tail_probability(prediction.left_out), min(prediction.draws.size, 1000)
    if probability < 1 / resolution:
        chance = f"less than 1 in {resolution:,}"
    else:
        chance = f"{100 * probability:.2g}%" if probability < 0.1 else f"{probability:.0%}"
    return f"{text} The observed value is {prediction.observed:,.5g}, which has a tail probability of {chance}."


def _describe_shift(cause: Cause) -> str:
    if not cause.shifts:
        return ""
    first = (cause.kind == ALONE and cause.informed) or cause.shifts[0]
    if cause.kind == ALONE or first.spread - 1 > abs(first.shift):
        return f"Leaving it out makes the posterior of {shorten(first.name)} {first.spread:.1f} times as wide."
    largest = max(cause.shifts, key=lambda parameter: abs(parameter.shift))
    distance = f"{'up' if largest.shift > 0 else 'down'} by {abs(largest.shift):.2f} posterior standard deviations"
    return f"Leaving it out moves {shorten(largest.name)} the most, {distance}."
