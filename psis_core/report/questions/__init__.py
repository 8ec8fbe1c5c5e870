"""The further analyses of a fit, in words.

Each module has one analysis: a frozen result with its sentences, its table and its JSON keys, and the function that
runs it. Read `answer` first. A function returns `Unanswered` if the fit lacks something that it needs.
"""

from dataclasses import dataclass
from typing import Any

from ...base.types import Progress, no_progress, part_of
from ...base.verdicts import Verdict
from ...diagnosis.questions.analysis import has_log_lik_draws
from ...diagnosis.results import PointwiseDiagnosis
from ..advice import Reword
from .answer import Answer, Unanswered
from .groups import Groups, leave_groups_out
from .predictions import Predictions, check_predictions
from .prior import Prior, Scaled, check_prior
from .why import Why, why

_MOST_EXPLAINED = 3


@dataclass(frozen=True)
class Answers:
    """The analyses of one fit that have been run. The others are None or empty."""

    why: tuple[Why, ...] = ()
    """One for each of the worst observations."""
    predictions: Predictions | Unanswered | None = None
    groups: Groups | Unanswered | None = None
    prior: Prior | Unanswered | None = None
    scaled: tuple[Scaled, ...] = ()

    @property
    def every(self) -> list[Answer | Unanswered]:
        return [answer for answer in (*self.why, self.predictions, self.groups, self.prior, *self.scaled) if answer]

    def record(self, wording: Reword = str) -> dict[str, Any]:
        """Return the JSON keys of the answers."""
        by_key = {"predictions": self.predictions, "groups": self.groups, "sensitivity": self.prior}
        return {
            "why": [answer.record(wording) for answer in self.why],
            **{key: answer.record(wording) if isinstance(answer, Answer) else None for key, answer in by_key.items()},
            "scaled": [answer.record(wording) for answer in self.scaled],
            "lacking": {key: wording(answer.text) for key, answer in by_key.items() if isinstance(answer, Unanswered)},
        }

    def blocks(self, verbose: bool, wording: Reword) -> list[list[str]]:
        """Return the lines of each answer. If `verbose`, also say what to save for those that could not be given."""
        return [answer.lines(verbose, wording) for answer in self.every if verbose or isinstance(answer, Answer)]


def answer_all(fit: PointwiseDiagnosis, groups: Any = None, progress: Progress = no_progress) -> Answers:
    """Run every analysis that the fit allows. Groups are left out only if `groups` is given, as for `loo`."""
    must_fix_draws_first = fit.verdict == Verdict.WITHHELD and fit.concerns and groups is None
    if must_fix_draws_first or not has_log_lik_draws(fit):
        return Answers()
    loo, k_hat = fit.result, fit.result.k_hat_before
    failed = (k_hat > loo.threshold).nonzero()[0].tolist()
    failed.sort(key=lambda index: (loo.verdict_i[index] == Verdict.RELIABLE, -k_hat[index]))  # Repaired ones go last.
    return Answers(
        tuple(why(fit, index) for index in failed[:_MOST_EXPLAINED]),
        check_predictions(fit, part_of(progress, 0.0, 0.5)),
        leave_groups_out(fit, groups, part_of(progress, 0.5, 0.7)),
        check_prior(fit, part_of(progress, 0.7, 1.0)),
    )
