"""What the answers have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from ...base.trust import DOUBT, Concern
from ...base.verdicts import Verdict
from ...diagnosis.checks import DOWNSTREAM
from ...diagnosis.results import PointwiseDiagnosis
from ..advice import HEADLINES, Advice

_HOW = {
    "predictions": {
        "pymc": "call pm.sample_posterior_predictive(idata, extend_inferencedata=True), and save it again",
        "bambi": 'call model.predict(idata, kind="response"), and save it again',
        "numpyro": "give az.from_numpyro a posterior_predictive, made by Predictive(model, mcmc.get_samples())",
        "arviz": "add a posterior_predictive group, made from all the draws",
        "stan": "draw y_rep[n] in the generated quantities, as by normal_rng",
        "": "save y_rep, new data drawn from the model, in the shape of the log-likelihood",
    },
    "data": {
        "stan": "bring the data JSON beside the fit",
        "": "add an observed_data group or an array y, or bring a CSV or JSON file with y beside the fit",
    },
    "prior": {
        "pymc": "call pm.stats.compute_log_prior(idata), and save it again",
        "bambi": "call model.compute_log_prior(idata), and save it again",
        "stan": "sum the priors' log densities into a transformed parameter lprior",
        "": "save lprior, the log prior density at each draw",
    },
    "parameters": {"": "save the parameters' draws in the same file as the log-likelihood"},
}


@dataclass(frozen=True)
class Unanswered:
    """The fit does not hold what a question needs."""

    question: str
    text: str


@dataclass(frozen=True, eq=False)
class Answer(ABC):
    question: str
    advice: Advice

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """For JSON."""

    def table(self) -> list[str]:
        """For a terminal."""
        return []

    def record(self) -> dict[str, Any]:
        advice = self.advice
        words = {"headline": advice.headline, "reason": advice.reason, "advice": [advice.next_step, *advice.more]}
        return {"verdict": advice.verdict, "trusted": advice.level == Verdict.RELIABLE, **words, **self.figures()}

    def lines(self) -> list[str]:
        advice = self.advice
        return [
            f"{self.question} {advice.headline}. {advice.reason}",
            f"Next: {advice.next_step}",
            *advice.more,
            *self.table(),
        ]


def how_to_save(found: PointwiseDiagnosis, what: str) -> str:
    ways = _HOW[what]
    return ways.get(found.reading.provenance.extras.tool, ways[""])


def unanswerable(found: PointwiseDiagnosis) -> str:
    """Why no other variable can be weighed, if so."""
    if found.loo is None or found.reading.provenance.stored_loo:
        return "That takes the draws of a pointwise log-likelihood: bring the fit itself."
    if found.reading.provenance.even is not None:
        return "That takes chains of one length: cut them to the shortest, and bring them again."
    return ""


def of_the_draws(found: PointwiseDiagnosis) -> tuple[Concern, ...]:
    """The concerns that touch everything that is computed from this fit."""
    return tuple(
        each for each in found.concerns if each.code not in DOWNSTREAM and (each.columns is None or each.withholds)
    )


def judged(
    found: PointwiseDiagnosis,
    verdict: Verdict,
    words: tuple[str, str, str],
    *,
    fine: bool = True,
    more: tuple[str, ...] = (),
) -> Advice:
    """`words` are the headline, the reason and the next step. Green needs sound draws and a finding that is `fine`."""
    headline, reason, next_step = words
    if concern := next(iter(of_the_draws(found)), None):
        verdict = Verdict.WITHHELD if concern.withholds else verdict
        look = DOUBT if verdict == Verdict.RELIABLE else verdict
        reason = f"{concern.cause} Taken as they stand: {reason}"
        return Advice(verdict, look, f"{HEADLINES[look]}: {concern.title}", reason, concern.remedy or next_step, more)
    return Advice(
        verdict, DOUBT if verdict == Verdict.RELIABLE and not fine else verdict, headline, reason, next_step, more
    )


def chance(share: float, draws: int) -> str:
    """A probability that was counted among so many draws."""
    return (
        f"under 1 in {min(draws, 1000):,}"
        if share < 1 / min(draws, 1000)
        else f"{100 * share:.2g}%"
        if share < 0.1
        else f"{share:.0%}"
    )
