"""Does the model predict a new group?"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.formatting import listing, shorten
from ...base.trust import DOUBT
from ...base.types import Ints, Progress, no_progress, part_of
from ...base.verdicts import Verdict
from ...cross_validation.result import LooResult
from ...diagnosis.checks.low_ess import low_ess
from ...diagnosis.evidence import Evidence
from ...diagnosis.grouping import by_groups, group_index
from ...diagnosis.inputs import cross_validate
from ...diagnosis.results import PointwiseDiagnosis
from ..advice import HEADLINES
from .answer import Answer, Unanswered, judged, of_the_draws

QUESTION = "Does it predict a new group?"
_OWN_PARAMETER = (
    "Without a group's observations, nothing but the prior is left for its own parameter. That is far wider than "
    "the posterior, and no weights can stretch the draws so far."
)
_INSTEAD = (
    "Integrate the groups' own parameters out of the log-likelihood, or refit with K-fold cross-validation by group."
)


@dataclass(frozen=True, eq=False)
class Groups(Answer):
    by: str
    diagnosis: PointwiseDiagnosis
    """With a group for each of its observations."""
    sizes: Ints

    def figures(self) -> dict[str, Any]:
        loo = self.diagnosis.result
        record = {
            "by": self.by,
            "labels": list(self.diagnosis.labels),
            "sizes": self.sizes,
            "verdicts": self.diagnosis.verdicts,
        }
        record |= {"elpd": loo.elpd, "se": loo.se, "p_loo": loo.p_loo}
        return record | {name: getattr(loo, name) for name in ("elpd_i", "mcse_i", "k_hat", "ess")}

    def table(self) -> list[str]:
        loo, labels = self.diagnosis.result, self.diagnosis.labels
        rows = [
            f"  {shorten(str(labels[i]), 24):<24} {self.sizes[i]:>6,} {loo.elpd_i[i]:>10,.2f} {loo.k_hat[i]:>6.2f}"
            for i in self.diagnosis.worst_first()[:10].tolist()
        ]
        return [f"  {'group, worst first':<24} {'size':>6} {'elpd':>10} {'k-hat':>6}", *rows]


def leave_groups_out(found: PointwiseDiagnosis, groups: Any, progress: Progress = no_progress) -> Groups | Unanswered:
    """`groups` is as for `loo`."""
    reading = found.reading
    if found.loo is None or reading.provenance.stored_loo:
        return Unanswered(QUESTION, "That takes the draws of a pointwise log-likelihood: bring the fit itself.")
    if groups is None:
        if known := list(reading.provenance.extras.groupings):
            return Unanswered(QUESTION, f"To see, choose the groups with --groups: {listing(known)}.")
        return Unanswered(QUESTION, "To see, bring a CSV file with a group label for each observation, in their order.")
    grouped, by = (
        by_groups(reading, groups, part_of(progress, 0.0, 0.7)),
        groups if isinstance(groups, str) else "group",
    )
    result = cross_validate(grouped, None, None, progress=part_of(progress, 0.7, 1.0))[0]
    evidence: Evidence = replace(found.evidence, result=result, labels=grouped.labels, causes=(), noun="group")
    scarce = low_ess(evidence)
    summed = PointwiseDiagnosis(result, (*of_the_draws(found), *filter(None, [scarce])), grouped, evidence)
    total = f"Leaving out one {shorten(by)} at a time gives an elpd of {result.elpd:,.1f} (SE {result.se:,.1f})"
    total += f", against {found.loo.elpd:,.1f} for an observation at a time."
    if result.verdict == Verdict.RELIABLE:
        passes = f"The largest k-hat of the {result.observations:,} groups is {np.fmax.reduce(result.k_hat):.2f}."
        trust = "Use it to compare models, with the same groups, for predicting new ones."
        headline = f"{HEADLINES[DOUBT]}: {scarce.title}" if scarce else HEADLINES[Verdict.RELIABLE]
        words = (
            headline,
            f"{total} {passes} {scarce.cause if scarce else ''}".strip(),
            scarce.remedy if scarce else trust,
        )
    else:
        fails, instead = _why_it_fails(found, result)
        words = HEADLINES[result.verdict], f"{total} {fails}", instead
    sizes = np.bincount(group_index(reading, groups)[1])
    return Groups(QUESTION, judged(found, result.verdict, words, fine=not scarce), by, summed, sizes)


def _why_it_fails(found: PointwiseDiagnosis, result: LooResult) -> tuple[str, str]:
    """And what to do."""
    count, free = result.observations, found.evidence.free
    fails = f"But k-hat is too high or missing for {result.flagged.size:,} of {count:,} groups, so do not rely on it."
    if result.verdict == Verdict.MORE_DRAWS:
        return fails, "Sample more draws, and check again."
    if own := [each.name for each in free if count in each.values.observation_shape]:
        return f"{fails} {shorten(own[0])} seems to have an element for each group. {_OWN_PARAMETER}", _INSTEAD
    if free and all(each.values.observations < count - 1 for each in free):
        sway = "No variable has an element for each group, so those groups simply have much sway over the fit."
        return f"{fails} {sway}", "Refit without each of those groups, or use K-fold cross-validation by group."
    return f"{fails} That is usual where a model has a parameter for each group. {_OWN_PARAMETER}", _INSTEAD
