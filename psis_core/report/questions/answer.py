"""What the worded analyses share: their verdict, their text and JSON, and what to save when one cannot be run."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from ...base.errors import InputError
from ...base.trust import Concern, Trust
from ...diagnosis.questions.analysis import inherited_concerns
from ...diagnosis.results import PointwiseDiagnosis
from ..advice import HEADLINES, Advice, Reword

_HOW_TO_SAVE = {
    "predictions": {
        "pymc": "call pm.sample_posterior_predictive(idata, extend_inferencedata=True) and save the fit again",
        "bambi": 'call model.predict(idata, kind="response") and save the fit again',
        "numpyro": "give az.from_numpyro a posterior_predictive, made by Predictive(model, mcmc.get_samples())",
        "arviz": "add a posterior_predictive group that is made from all the draws",
        "stan": "draw y_rep[n] in the generated quantities, for example with normal_rng",
        "": "save y_rep, which is new data drawn from the model, in the same shape as the log-likelihood",
    },
    "data": {
        "stan": "provide the JSON data file together with the fit",
        "": "add an observed_data group or an array y, or provide a CSV or JSON file that contains y",
    },
    "prior": {
        "pymc": "call pm.stats.compute_log_prior(idata) and save the fit again",
        "bambi": "call model.compute_log_prior(idata) and save the fit again",
        "stan": "sum the log densities of the priors into a transformed parameter named lprior",
        "": "save lprior, which is the log prior density at each draw",
    },
    "parameters": {"": "save their draws in the same file as the log-likelihood"},
}
"""For each part of a fit, the instruction for each tool. The key "" is for any other tool."""


class Finding(NamedTuple):
    """What an analysis says about the model, assuming that the fit's draws are sound."""

    headline: str
    reason: str
    next_step: str
    more: tuple[str, ...] = ()
    is_warning: bool = False
    """Whether the answer is in doubt even if its numbers can be trusted, as for an outlier."""


@dataclass(frozen=True, eq=False)
class Answer(ABC):
    """The result of a further analysis of a fit, together with its words."""

    fit: PointwiseDiagnosis
    trust: Trust
    """Whether the numbers can be trusted. What they say about the model is a separate matter."""

    @property
    @abstractmethod
    def question(self) -> str:
        """The title of the analysis."""

    @abstractmethod
    def finding(self) -> Finding: ...

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """Return the numbers for the JSON."""

    def table(self) -> list[str]:
        """Return the numbers as lines for a terminal."""
        return []

    @cached_property
    def advice(self) -> Advice:
        """The finding with its verdict. A concern about the fit's draws comes before the finding."""
        headline, reason, next_step, more, is_warning = self.finding()
        trust = self.trust
        if is_warning:
            trust = replace(trust, concerns=(*trust.concerns, Concern("finding", headline, reason, next_step)))
        if concern := next(iter(inherited_concerns(self.fit)), None):
            headline, next_step = f"{HEADLINES[trust.level]}: {concern.title}", concern.remedy or next_step
            reason = f"{concern.cause} The following may therefore be wrong. {reason}"
        return Advice(trust.verdict, trust.level, headline, reason, next_step, more)

    def record(self, wording: Reword = str) -> dict[str, Any]:
        advice = self.advice
        return {"verdict": advice.verdict, "trusted": advice.trusted, **advice.record(wording), **self.figures()}

    def lines(self, verbose: bool, wording: Reword) -> list[str]:
        advice = self.advice
        lines = [f"{self.question}:", *self.table(), advice.line(wording), f"Next: {wording(advice.next_step)}"]
        return [*lines, *map(wording, advice.more)] if verbose else lines


@dataclass(frozen=True)
class Unanswered:
    """An analysis that could not be run, with the reason and what to do about it."""

    question: str
    text: str

    @classmethod
    def because(cls, error: InputError, question: str, fit: PointwiseDiagnosis) -> "Unanswered":
        instructions = how_to_save(fit, error.fields["missing"]) if error.code == "not-saved" else ()
        return cls(question, " ".join([error.message, *instructions]) if instructions else error.message)

    def lines(self, verbose: bool, wording: Reword) -> list[str]:
        return [f"{self.question} (not run):", wording(self.text)]


def how_to_save(fit: PointwiseDiagnosis, parts: Iterable[str]) -> tuple[str, ...]:
    """Return a sentence on how to add each missing part to a fit, for the tool that made it."""
    tool = fit.reading.provenance.extras.tool
    return tuple(f"To add the {part}, {_HOW_TO_SAVE[part].get(tool, _HOW_TO_SAVE[part][''])}." for part in parts)
