"""The one question that is being asked of the model on show, and its answer."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import param

from psis_core import Verdict
from psis_core.base.types import Progress
from psis_core.diagnosis.examine import examine_column
from psis_core.diagnosis.grouping import first_grouping
from psis_core.diagnosis.results import PointwiseDiagnosis
from psis_core.report.questions import Answers, Prior, answer_all, check_predictions, check_prior, leave_groups_out, why
from psis_core.report.questions.prior import PARTS, raised

from ..runtime.jobs import Job
from ..runtime.visit import Visit
from .models import Models
from .weights_on_screen import Stage, Subject

QUESTIONS = ("observations", "repair", "predictions", "groups", "prior", "differences")
_LIGHT_VALUES = 200_000


class OpenQuestion(param.Parameterized):
    question = param.Selector(objects=list(QUESTIONS))
    answer = param.Parameter(doc="To the open question: an Answer or a Unanswered. None until it has been worked out.")
    groups = param.String(None, doc="The name of the grouping.")
    part = param.Selector(objects=list(PARTS), label="Raise the")
    power = param.Number(0.5, bounds=(0.1, 10), label="to the power")
    parameter = param.Integer(0, doc="Its place among the labels of the prior's answer.")
    scaled = param.Parameter()

    LINKED = ("question", "part", "power")

    def __init__(self, visit: Visit, models: Models) -> None:
        super().__init__()
        self.stage, self.job, self.scaling = Stage(visit), Job(visit, "Computing"), Job(visit, "Computing")
        self._models = models
        self._found: PointwiseDiagnosis | None = None
        self._known: dict[object, Any] = {}
        self._groupings: list[str] = []
        self._asked: object = None
        self.open = False
        """Only the open page computes."""
        models.param.watch(self.refresh, ["current", "observation"])
        self.param.watch(self.refresh, ["question", "groups"])
        self.param.watch(self._scale, ["part", "power"])

    def answers(self) -> Answers:
        """To every question, for an export."""
        found, groups, scaled = self._models.current.diagnosis, self.groups, self.scaled
        if groups is None and found.verdict != Verdict.WITHHELD:
            groups = first_grouping(found.reading)
        answers = answer_all(found, groups)
        return replace(answers, scaled=(scaled,)) if scaled and scaled.prior.fit is found else answers

    def refresh(self, *_: object) -> None:
        self._models.expects_data = self.question == "groups"
        if (model := self._models.current) is None or not self.open:
            return
        if (found := model.diagnosis) is not self._found:
            self._found, self._known = found, {}
            self._quietly(scaled=None)
        # Groups that have just been dropped are the ones that are wanted.
        names = list(found.reading.provenance.extras.groupings)
        origin = model.loaded.origin
        fresh = [name for name in names if name not in self._groupings and origin and origin.data]
        self._groupings = names
        if self.question == "groups" or (fresh and self.groups):
            self._quietly(groups=next(iter(fresh or [self.groups] * (self.groups in names) or names), None))
        elif self.groups not in names:
            self._quietly(groups=None)
        index, groups = self._models.observation, self.groups
        asked: dict[str, Callable[[Progress], Any]] = {
            "predictions": lambda progress: check_predictions(found, progress),
            "groups": lambda progress: leave_groups_out(found, groups, progress),
            "prior": lambda progress: check_prior(found, progress),
        }
        if self._asked != (self.question, found):
            self._asked = self.question, found
            self._quietly(answer=None)  # it was to another question
        if self.question == "observations":
            self._inspect(found, index)
        elif self.question in asked:
            self._ask((self.question, groups if self.question == "groups" else None), asked[self.question])
        else:
            self.job.cancel()

    def _quietly(self, **values: Any) -> None:
        with param.parameterized.discard_events(self):
            self.param.update(**values)

    def _is_light(self, found: PointwiseDiagnosis) -> bool:
        """A file may be slow to read."""
        sources = [found.reading.values, *(each.values for each in found.evidence.free)]
        return (
            all(isinstance(each.array, np.ndarray) for each in sources)
            and sum(each.draws * each.observations for each in sources) < _LIGHT_VALUES
        )

    def _inspect(self, found: PointwiseDiagnosis, index: int) -> None:
        if found.reading.provenance.stored_loo or found.loo is None:
            self.job.cancel()
            self.answer = None
        else:
            self.job.start(lambda run: why(found, index), self._answered, light=self._is_light(found))
        if found.reading.provenance.stored_loo:
            self.stage.job.cancel()
            return
        source, frame = found.reading.values, self._models.current.loaded
        size = source.draws if isinstance(source.array, np.ndarray) else np.inf
        self.stage.present(lambda progress: Subject(examine_column(found, index), frame), size)

    def _ask(self, key: object, work: Callable[[Progress], Any]) -> None:
        if key in self._known:
            self.job.cancel()
            self._answered(self._known[key])
            return
        self.answer, known = None, self._known
        self.job.start(work, lambda answer: self._answered(known.setdefault(key, answer)))

    def _answered(self, answer: Any) -> None:
        if isinstance(answer, Prior) and not (self.scaled and self.scaled.prior is answer):
            self._quietly(parameter=answer.most_sensitive_first()[0])
        self.answer = answer
        self._scale()

    def _scale(self, *_: object) -> None:
        if isinstance(prior := self.answer, Prior):
            part, power = self.part, self.power
            light = len(prior.draws) <= 40_000
            self.scaling.start(
                lambda run: raised(prior, part, power), lambda new: setattr(self, "scaled", new), light=light
            )
