"""The verdict on a diagnosis or a comparison in words: what was found, and what to do next."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ..base.formatting import listing
from ..base.trust import DOUBT, NOT_CHECKED, Concern, Trust
from ..base.verdicts import Verdict
from ..cross_validation.comparison import Comparison
from ..diagnosis.checks import CANNOT_CAUSE_HIGH_K_HAT
from ..diagnosis.checks.many_models import SMALL_DIFFERENCE
from ..diagnosis.results import Diagnosis, PointwiseDiagnosis, WeightsDiagnosis
from .tail_advice import advise_on_columns, advise_on_weights

Reword = Callable[[str], str]
"""Words the remedies in a `Message` for one interface. `str` words them for Python."""

HEADLINES = {
    Verdict.RELIABLE: "Reliable",
    DOUBT: "In doubt",
    Verdict.MORE_DRAWS: "More draws needed",
    Verdict.UNRELIABLE: "Unreliable",
    Verdict.INVALID: "Invalid",
    Verdict.WITHHELD: "Cannot be assessed",
}
"""The headline for each level of trust."""
MISSED_PEAK = "These checks cannot detect a peak that the {} missed."
_DEFAULT_REMEDY = "Correct this in the fit, and save its result again."  # Old saved results kept no remedy.
_IF_CONVERGED = "Use the result only if you know that the chains have converged."
DATA_NOT_CHECKED = (
    "Not every fit contains its observed data, so make sure that the models predict the same outcome on the same "
    "scale (not y in one and log y in another)."
)


@dataclass(frozen=True)
class Advice:
    """A verdict in words. The headline, the reason and the next step are always shown, and the rest on request."""

    verdict: Verdict
    level: str
    headline: str
    reason: str
    next_step: str
    more: tuple[str, ...] = ()
    """Further explanations."""
    also: tuple[Concern, ...] = ()
    """The concerns that the reason does not mention."""

    @property
    def trusted(self) -> bool:
        return self.level == Verdict.RELIABLE

    def line(self, wording: Reword = str) -> str:
        """Return the headline and the reason as one line."""
        separator = ":" if self.headline in HEADLINES.values() else "."
        return f"{self.headline}{separator} {wording(self.reason)}"

    def record(self, wording: Reword = str) -> dict[str, Any]:
        """Return the JSON keys that contain these words."""
        advice = [wording(text) for text in (self.next_step, *self.more)]
        return {"headline": self.headline, "reason": wording(self.reason), "advice": advice}


def advise(diagnosis: Diagnosis, parameters: int | None = None) -> Advice:
    """Return the verdict on a diagnosis. `parameters` is the model's number of parameters, if the user gave it.

    A concern that may be the cause of a high k-hat comes first, and its remedy replaces that for k-hat.
    """
    if isinstance(diagnosis, WeightsDiagnosis):
        tail, source_of_draws = advise_on_weights(diagnosis), "sampler" if diagnosis.left_out else "proposal"
    else:
        assert isinstance(diagnosis, PointwiseDiagnosis)
        tail, source_of_draws = advise_on_columns(diagnosis, parameters), "sampler" if diagnosis.loo else "proposal"
    trust = diagnosis.trust
    lead = leading_concern(trust, _concerns_about_worst_column(diagnosis))
    if lead is None:
        reason, next_step, more = tail.reason, tail.next_step, tail.more
        if trust.trusted and not trust.checked:
            next_step = _IF_CONVERGED
        elif trust.trusted:
            next_step += f" {MISSED_PEAK.format(source_of_draws)}"
    else:
        reason, next_step, more = lead.cause, lead.remedy or _DEFAULT_REMEDY, ()
        if trust.level == DOUBT:
            more = (f"{tail.fact}.",)
        elif trust.level != Verdict.WITHHELD:
            reason = f"{tail.fact}. {lead.cause}"
            more = (f"Check k-hat again once you have corrected this. {tail.if_still_high}".strip(),)
    more = more if trust.checked else (NOT_CHECKED, *more)
    also = tuple(concern for concern in trust.concerns if concern is not lead)
    return Advice(trust.verdict, trust.level, headline(trust.level, lead), reason, next_step, more, also)


def headline(level: str, concern: Concern | None = None) -> str:
    """Return the headline for a level of trust, followed by the title of the concern that leads, if one does."""
    if concern is None:
        return HEADLINES[level]
    if level == DOUBT and concern.code == "close-call":
        return f"Borderline: {concern.title}"
    return f"{HEADLINES[level]}{':' if level in (DOUBT, Verdict.WITHHELD) else ', and'} {concern.title}"


def leading_concern(trust: Trust, concerns: Iterable[Concern]) -> Concern | None:
    """Return the concern to report first. If k-hat fails, only a concern that may be the cause can come before it."""
    if trust.verdict == Verdict.RELIABLE:
        return next(iter(trust.concerns), None)
    return next((concern for concern in concerns if concern.code not in CANNOT_CAUSE_HIGH_K_HAT), None)


def _concerns_about_worst_column(diagnosis: Diagnosis) -> Iterable[Concern]:
    worst = int(diagnosis.worst_first()[0]) if isinstance(diagnosis, PointwiseDiagnosis) else 0
    yield from (concern for concern in diagnosis.concerns if concern.applies_to(worst))


def advise_on_comparison(comparison: Comparison) -> Advice:
    """Return the verdict on a ranking, which is trusted only if every elpd in it is."""
    best, second = comparison.models[:2]
    lead = next(iter(comparison.concerns), None)
    more = (*comparison.cautions, *filter(None, [unchecked_models(comparison)]))
    if lead and not comparison.ranked:
        verdict = Verdict.WITHHELD
        return Advice(verdict, verdict, f"No ranking: {lead.title}", lead.cause, lead.remedy, more)
    if not comparison.data_checked:
        more += (DATA_NOT_CHECKED,)
    gap, se = f"{abs(second.elpd_diff):,.1f}", f"SE {second.se_diff:,.1f}"
    ranking = f"{best.name} has the highest elpd, {gap} ({se}) above {second.name}"
    if gap == "0.0":
        ranking = f"{best.name} and {second.name} have almost the same elpd (difference {gap}, {se})"
    if untrusted := [str(model.name) for model in comparison.models if not model.trusted]:
        names = " and of ".join(untrusted) if len(untrusted) < 3 else f"{len(untrusted)} models ({listing(untrusted)})"
        reason = f"{ranking}, but the elpd of {names} cannot be trusted yet."
        those_models = "that model" if len(untrusted) == 1 else "those models"
        next_step = f"Diagnose {those_models} and follow the advice, then compare again."
        more += tuple(concern.text for concern in comparison.concerns)
        return Advice(Verdict.RELIABLE, DOUBT, "Ranking in doubt", reason, next_step, more)
    if lead:
        reason = f"{ranking}. {lead.cause}"
        more += tuple(concern.text for concern in comparison.concerns[1:])
        return Advice(Verdict.RELIABLE, DOUBT, f"Ranking in doubt: {lead.title}", reason, lead.remedy, more)
    if -second.elpd_diff > max(SMALL_DIFFERENCE, 2 * second.se_diff):
        title, next_step = "A clear difference", f"Prefer {best.name} for prediction."
    else:
        title = "No clear difference"
        next_step = f"Choose between {best.name} and {second.name} on other grounds, such as simplicity."
    checked = comparison.trust.checked
    reason = f"{ranking}, and every {'elpd passes its checks' if checked else 'k-hat passes'}."
    next_step += f" {MISSED_PEAK.format('sampler') if checked else _IF_CONVERGED}"
    return Advice(Verdict.RELIABLE, Verdict.RELIABLE, title, reason, next_step, more)


def unchecked_models(comparison: Comparison) -> str:
    """Return a warning that names the models whose chains were not checked, or "" if there are none."""
    if names := [str(model.name) for model in comparison.models if not model.trust.checked]:
        fix = "To check them, compare the files or fits that contain the draws."
        return f"The chains were not checked for convergence for {listing(names)}. {fix}"
    return ""
