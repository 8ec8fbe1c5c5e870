"""Leave-one-group-out cross-validation, which shows how well the model predicts a new group."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.formatting import shorten
from ...base.messages import Message, Remedy
from ...base.types import Ints, Progress, no_progress, part_of
from ...base.verdicts import Verdict
from ...diagnosis.checks.low_ess import low_ess
from ...diagnosis.grouping import by_groups, group_index
from ...diagnosis.inputs import cross_validate
from ...diagnosis.questions.analysis import require_log_lik_draws, trust_of
from ...diagnosis.results import PointwiseDiagnosis
from ..advice import HEADLINES, headline
from ..layout import aligned
from .answer import Answer, Finding, Unanswered

_TITLE = "Leave one group out"
_OWN_PARAMETER = (
    "Without a group's observations, its own parameter has only the prior. That is far wider than the posterior, and "
    "reweighting cannot spread the draws so far."
)
_INTEGRATE = "Integrate the group-level parameters out of the log-likelihood, or use K-fold cross-validation by group."


@dataclass(frozen=True, eq=False)
class Groups(Answer):
    by: str
    """The name of the coordinate that defines the groups, or "group"."""
    diagnosis: PointwiseDiagnosis
    """A diagnosis in which each observation is a group."""
    sizes: Ints

    question = _TITLE

    def finding(self) -> Finding:
        result = self.diagnosis.result
        total = (
            f"Leaving out one {shorten(self.by)} at a time gives an elpd of {result.elpd:,.1f} (SE {result.se:,.1f}), "
            f"compared with {self.fit.result.elpd:,.1f} for one observation at a time."
        )
        if result.verdict != Verdict.RELIABLE:
            total += f" But k-hat is too high or missing for {result.flagged.size:,} of {result.observations:,} groups."
            explanation, next_step = self._explain_failure()
            return Finding(HEADLINES[result.verdict], f"{total} {explanation}".rstrip(), next_step)
        total += f" The largest k-hat of the {result.observations:,} groups is {np.fmax.reduce(result.k_hat):.2f}."
        if too_few := next((concern for concern in self.trust.concerns if concern.code == "low-ess"), None):
            return Finding(headline(self.trust.level, too_few), f"{total} {too_few.cause}", too_few.remedy)
        next_step = "Use this elpd to compare how well models predict a new group. Give every model the same groups."
        return Finding(HEADLINES[Verdict.RELIABLE], total, next_step)

    def _explain_failure(self) -> tuple[str, str]:
        """Return the likely cause of the high k-hats, and the remedy."""
        count, variables = self.diagnosis.count, self.fit.evidence.free_parameters
        if self.diagnosis.result.verdict == Verdict.MORE_DRAWS:
            return "", "Take more draws, then check k-hat again."
        if per_group := [variable.name for variable in variables if count in variable.values.observation_shape]:
            return f"{shorten(per_group[0])} seems to have an element for each group. {_OWN_PARAMETER}", _INTEGRATE
        if variables and all(variable.values.observations < count - 1 for variable in variables):
            cause = "No variable has an element for each group, so those groups are simply very influential."
            return cause, "Refit without each of those groups, or use K-fold cross-validation by group."
        return f"This is usual if the model has a parameter for each group. {_OWN_PARAMETER}", _INTEGRATE

    def figures(self) -> dict[str, Any]:
        diagnosis = self.diagnosis
        record = {"by": self.by, "labels": list(diagnosis.labels), "sizes": self.sizes, "verdicts": diagnosis.verdicts}
        names = ("elpd", "se", "p_loo", "elpd_i", "mcse_i", "k_hat", "ess")
        return record | {name: getattr(diagnosis.result, name) for name in names}

    def table(self) -> list[str]:
        loo, labels = self.diagnosis.result, self.diagnosis.labels
        rows = [
            [shorten(str(labels[i]), 24), f"{self.sizes[i]:,}", f"{loo.elpd_i[i]:,.2f}", f"{loo.k_hat[i]:.2f}"]
            for i in self.diagnosis.worst_first()[:10].tolist()
        ]
        return aligned([["group, worst first", "size", "elpd", "k-hat"], *rows], "<>>>", indent="  ")


def leave_groups_out(fit: PointwiseDiagnosis, groups: Any, progress: Progress = no_progress) -> Groups | Unanswered:
    """Leave out one group at a time. `groups` is as for `loo`, and if it is None the answer says how to give it."""
    try:
        require_log_lik_draws(fit, equal_chains=False)
    except InputError as error:
        return Unanswered.because(error, _TITLE, fit)
    if groups is None:
        if known := list(fit.reading.provenance.extras.groupings):
            remedy = Remedy("To cross-validate by group", "groups", known)
            return Unanswered(_TITLE, Message("No grouping has been chosen.", remedy, code="no-grouping"))
        instruction = (
            "To add them, provide a CSV file alongside the fit, with a group label for each observation in order."
        )
        return Unanswered(_TITLE, f"The fit does not contain any groups. {instruction}")
    grouped = by_groups(fit.reading, groups, part_of(progress, 0.0, 0.7))
    result = cross_validate(grouped, progress=part_of(progress, 0.7, 1.0))[0]
    evidence = replace(fit.evidence, result=result, labels=grouped.labels, causes=(), noun="group")
    trust = trust_of(fit, result.verdict, filter(None, [low_ess(evidence)]))
    diagnosis = PointwiseDiagnosis(result, trust.concerns, grouped, evidence)
    sizes = np.bincount(group_index(fit.reading, groups)[1])
    return Groups(fit, trust, groups if isinstance(groups, str) else "group", diagnosis, sizes)
