"""A diagnosis in words: what was found, why, and what to do next. Plain text, for page, report and command."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ..base.formatting import listing
from ..base.trust import DOUBT, NOT_CHECKED, Concern
from ..base.verdicts import Verdict
from ..diagnosis.checks import DOWNSTREAM
from ..diagnosis.checks.many_models import SMALL_DIFFERENCE
from ..diagnosis.results import Diagnosis, PointwiseDiagnosis, WeightsDiagnosis
from .tail_advice import on_columns, on_weights

if TYPE_CHECKING:
    from ..cross_validation.comparison import Comparison

HEADLINES = {
    Verdict.RELIABLE: "Reliable",
    DOUBT: "In doubt",
    Verdict.MORE_DRAWS: "More draws needed",
    Verdict.UNRELIABLE: "Unreliable",
    Verdict.INVALID: "Invalid",
    Verdict.WITHHELD: "Verdict withheld",
}
UNSEEN = "No check can see a mode that was never drawn."
_TO_THE_FIT = "Mend that in the fit, and save its result again."  # for a saved concern that kept no remedy
_UNCHECKED = (
    "Not every fit holds its observed data, so it is taken on trust that all predict the same outcome on the same "
    "scale: a model of log y cannot be ranked against one of y."
)


@dataclass(frozen=True)
class Advice:
    verdict: Verdict
    level: str
    headline: str
    reason: str
    next_step: str
    more: tuple[str, ...] = ()
    also: tuple[Concern, ...] = ()
    """The concerns that the reason does not give."""


def advise(found: Diagnosis, parameters: int | None = None) -> Advice:
    """Leads with the cause: a concern that may explain k-hat comes before k-hat's own remedies, or in their place.

    `parameters` is the model's number of parameters, if the user gave it.
    """
    if isinstance(found, WeightsDiagnosis):
        tail = on_weights(found)
    else:
        assert isinstance(found, PointwiseDiagnosis)
        tail = on_columns(found, parameters)
    if not found.trust.checked:
        tail = replace(tail, more=(NOT_CHECKED, *tail.more))
    verdict, look = found.verdict, found.trust.level
    if (lead := _lead(found)) is None:
        next_step = f"{tail.next_step} {UNSEEN}" if found.trusted else tail.next_step
        reason = f"{tail.fact}{tail.meaning}"
        return Advice(verdict, look, HEADLINES[look], reason, next_step, tail.more, found.concerns)
    also, remedy = tuple(each for each in found.concerns if each is not lead), lead.remedy or _TO_THE_FIT
    if lead.withholds or verdict == Verdict.WITHHELD:
        return Advice(verdict, look, f"{HEADLINES[look]}: {lead.title}", lead.cause, remedy, (), also)
    headline = f"{HEADLINES[look]}{':' if look == DOUBT else ', and'} {lead.title}"
    more = () if look == DOUBT else (f"Look at k-hat again once that is mended. {tail.if_it_stays}".strip(),)
    return Advice(verdict, look, headline, f"{tail.fact}. {lead.cause}", remedy, more, also)


def advise_on_comparison(compared: "Comparison") -> Advice:
    """A ranking is trusted only as far as every elpd in it."""
    best, second = compared.models[:2]
    more = compared.cautions + (_UNCHECKED,) * (compared.ranked and not compared.data_checked)
    if unchecked := [str(model.name) for model in compared.models if not model.trust.checked]:
        more += (f"The chains were not checked for convergence for {listing(unchecked)}. Compare the fits themselves.",)
    if not compared.ranked:
        concern, verdict = compared.concerns[0], Verdict.WITHHELD
        return Advice(verdict, verdict, f"No ranking: {concern.title}", concern.cause, concern.remedy, more)
    lead = f"{best.name} has the highest elpd, ahead of {second.name} by {abs(second.elpd_diff):,.1f}"
    lead += f" (SE {second.se_diff:,.1f})."
    if doubted := [str(each.name) for each in compared.models if not each.trusted]:
        which = " and of ".join(doubted) if len(doubted) < 3 else f"{len(doubted)} models ({listing(doubted)})"
        reason = f"{lead} But the elpd of {which} cannot be trusted yet."
        more = (*more, *(each.text for each in compared.concerns))
        next_step = "Mend that first, then compare again."
        return Advice(Verdict.RELIABLE, DOUBT, "Ranking in doubt", reason, next_step, more)
    if compared.concerns:
        concern = compared.concerns[0]
        headline = f"Ranking in doubt: {concern.title}"
        return Advice(Verdict.RELIABLE, DOUBT, headline, f"{lead} {concern.cause}", concern.remedy, more)
    clear = -second.elpd_diff > max(SMALL_DIFFERENCE, 2 * second.se_diff)
    headline = "A clear difference" if clear else "No clear difference"
    next_step = f"Prefer {best.name} for prediction." if clear else "Choose between the first two on other grounds."
    reason = f"{lead} Every elpd passes its checks."
    return Advice(Verdict.RELIABLE, Verdict.RELIABLE, headline, reason, f"{next_step} {UNSEEN}", more)


def _lead(found: Diagnosis) -> Concern | None:
    if found.verdict == Verdict.RELIABLE:
        return next(iter(found.concerns), None)
    worst = int(found.worst_first()[0]) if isinstance(found, PointwiseDiagnosis) else 0
    explaining = (each for each in found.concerns if each.code not in DOWNSTREAM)
    return next((each for each in explaining if each.columns is None or worst in each.columns), None)
