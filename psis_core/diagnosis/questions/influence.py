"""What leaving out one observation changes, which shows why its k-hat is high."""

from dataclasses import dataclass
from typing import Self

from ...base.verdicts import Status, Verdict, judge
from ..causes import Cause, causes_of
from ..results import PointwiseDiagnosis
from .analysis import Analysis, trust_of


@dataclass(frozen=True, eq=False)
class Influence(Analysis):
    """The effect of one observation on the parameters and on its own prediction."""

    cause: Cause
    k_hat: float
    """The k-hat of the weights that this analysis uses, which are those from before any repair."""

    @classmethod
    def of(cls, fit: PointwiseDiagnosis, index: int) -> Self:
        loo, evidence = fit.result, fit.evidence
        known = [cause for cause in evidence.causes if cause.observation == index]
        cause = (known or causes_of(fit.reading, loo, evidence.free_parameters, [index]))[0]
        k_hat = float(loo.k_hat_before[index])
        verdict = judge(k_hat, loo.draws, loo.status[index] == Status.CONSTANT)[0]
        own_concerns = [concern for concern in fit.concerns if concern.applies_to(index)]
        return cls(fit, trust_of(fit, verdict, own_concerns), cause, k_hat)


def worst_observations(fit: PointwiseDiagnosis, most: int) -> list[int]:
    """Return the observations whose k-hat was highest before any repair, starting with those that still fail."""
    loo, k_hat = fit.result, fit.result.k_hat_before
    failed = (k_hat > loo.threshold).nonzero()[0].tolist()
    return sorted(failed, key=lambda index: (loo.verdict_i[index] == Verdict.RELIABLE, -k_hat[index]))[:most]
