"""The other questions that a fit's weights answer. Each gives a frozen answer with its words, or says what to save."""

from dataclasses import dataclass
from typing import Any

from ...base.types import Progress, no_progress, part_of
from ...base.verdicts import Verdict
from ...diagnosis.results import PointwiseDiagnosis
from ..printing import paragraphs
from .answer import Answer, Unanswered
from .groups import Groups, leave_groups_out
from .predictions import Predictions, check_predictions
from .prior import Prior, Scaled, check_prior
from .why import Why, why

_MOST_WHYS = 3


@dataclass(frozen=True)
class Answers:
    why: tuple[Why, ...] = ()
    """For the worst observations."""
    predictions: Predictions | Unanswered | None = None
    groups: Groups | Unanswered | None = None
    prior: Prior | Unanswered | None = None
    scaled: tuple[Scaled, ...] = ()

    def record(self) -> dict[str, Any]:
        single = {"predictions": self.predictions, "groups": self.groups, "sensitivity": self.prior}
        return {
            "why": [each.record() for each in self.why],
            **{key: each.record() if isinstance(each, Answer) else None for key, each in single.items()},
            "scaled": [each.record() for each in self.scaled],
            "lacking": {key: each.text for key, each in single.items() if isinstance(each, Unanswered)},
        }

    @property
    def every(self) -> list[Answer | Unanswered]:
        return [each for each in (*self.why, self.predictions, self.groups, self.prior, *self.scaled) if each]

    def as_text(self) -> str:
        """To follow the diagnosis: the answers, and then a line for each that the fit cannot give."""
        every = self.every
        lacking = [f"{each.question} {each.text}" for each in every if isinstance(each, Unanswered)]
        blocks = [each.lines() for each in every if isinstance(each, Answer)]
        return "\n" + paragraphs(*blocks, lacking) if blocks or lacking else ""


def answer_all(found: PointwiseDiagnosis, groups: Any = None, progress: Progress = no_progress) -> Answers:
    """`groups` is as for `loo`. Without it, the fit's coordinates are only named."""
    if found.loo is None or found.reading.provenance.stored_loo:
        return Answers()
    if found.verdict == Verdict.WITHHELD and found.concerns and groups is None:  # mending the draws comes first
        return Answers()
    before = found.loo.k_hat_before
    failed = sorted(
        (before > found.loo.threshold).nonzero()[0].tolist(),
        key=lambda i: (found.result.verdict_i[i] == Verdict.RELIABLE, -before[i]),
    )
    return Answers(
        tuple(why(found, i) for i in failed[:_MOST_WHYS]),
        check_predictions(found, part_of(progress, 0.0, 0.5)),
        leave_groups_out(found, groups, part_of(progress, 0.5, 0.7)),
        check_prior(found, part_of(progress, 0.7, 1.0)),
    )
