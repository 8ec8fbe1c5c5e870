"""The question that is open on the Fitted model page, which is one of its tabs, and the answer to it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import param

from psis_core.base.types import Progress
from psis_core.base.verdicts import Verdict
from psis_core.diagnosis.examine import examine_column
from psis_core.diagnosis.grouping import first_grouping
from psis_core.diagnosis.questions.prior import PARTS
from psis_core.diagnosis.results import PointwiseDiagnosis
from psis_core.report.questions import Answers, Prior, answer_all, check_predictions, check_prior, leave_groups_out, why
from psis_core.report.questions.prior import raise_to_power

from ..runtime.jobs import Job
from ..runtime.visit import Visit
from .model import Model
from .models import Models
from .weights_on_screen import DisplayedWeights, WeightsState

QUESTIONS = ("observations", "repair", "predictions", "groups", "prior", "differences")
# Below these sizes, the work takes less time than handing it to a thread.
_QUICK_VALUE_COUNT = 200_000
_QUICK_DRAW_COUNT = 40_000


class OpenQuestion(param.Parameterized):
    """Computes the answer to the open question for the current model, and remembers the earlier answers."""

    question = param.Selector(objects=list(QUESTIONS))
    answer = param.Parameter(doc="An Answer or an Unanswered, or None while it is being computed.")
    groups = param.String(None, doc="The name of the grouping for leave-one-group-out cross-validation.")
    part = param.Selector(objects=list(PARTS), label="Raise the")
    power = param.Number(0.5, bounds=(0.1, 10), label="to the power")
    parameter = param.Integer(0, doc="The index of the parameter whose power-scaled posterior is plotted.")
    scaled = param.Parameter(doc="The posterior after raising `part` to `power`.")

    LINKED = ("question", "part", "power")

    def __init__(self, visit: Visit, models: Models) -> None:
        super().__init__()
        self.weights_state = WeightsState(visit)
        self.job, self.scaling = Job(visit, "Computing"), Job(visit, "Computing")
        self.page_is_open = False
        """Nothing is computed while the visitor is on another page."""
        self._models = models
        self._diagnosis: PointwiseDiagnosis | None = None
        self._cached_answers: dict[object, Any] = {}
        self._known_groupings: list[str] = []
        self._last_asked: object = None
        models.param.watch(self.refresh, ["current", "observation"])
        self.param.watch(self.refresh, ["question", "groups"])
        self.param.watch(self._power_scale, ["part", "power"])

    def answers(self) -> Answers:
        """Return the answers to all the questions, for an export."""
        diagnosis, groups, scaled = self._models.current.diagnosis, self.groups, self.scaled
        if groups is None and diagnosis.verdict != Verdict.WITHHELD:
            groups = first_grouping(diagnosis.reading)
        answers = answer_all(diagnosis, groups)
        return replace(answers, scaled=(scaled,)) if scaled and scaled.prior.fit is diagnosis else answers

    def select_observation(self, index: int) -> None:
        """Open the closer look at an observation, counted from 0. This may be called from a Bokeh callback."""

        def select() -> None:
            if self._models.current and 0 <= index < self._models.current.diagnosis.count:
                self._models.observation, self.question = index, "observations"

        self.job.visit.post(select)

    def refresh(self, *_: object) -> None:
        """Start computing the answer to the open question."""
        self._models.expects_data = self.question == "groups"
        if (model := self._models.current) is None or not self.page_is_open:
            return
        if (diagnosis := model.diagnosis) is not self._diagnosis:
            self._diagnosis, self._cached_answers = diagnosis, {}
            self._set_without_events(scaled=None)
        groups = self._choose_grouping(model)
        self._set_without_events(groups=groups)
        if self._last_asked != (self.question, diagnosis):
            self._last_asked = self.question, diagnosis
            self._set_without_events(answer=None)
        if self.question == "observations":
            self._inspect_observation(model, self._models.observation)
        elif self.question == "predictions":
            self._compute("predictions", lambda progress: check_predictions(diagnosis, progress))
        elif self.question == "groups":
            self._compute(("groups", groups), lambda progress: leave_groups_out(diagnosis, groups, progress))
        elif self.question == "prior":
            self._compute("prior", lambda progress: check_prior(diagnosis, progress))
        else:
            self.job.cancel()

    def _choose_grouping(self, model: Model) -> str | None:
        """Prefer a grouping that was just uploaded, then the one already chosen, and then the first in the fit."""
        names, origin = list(model.diagnosis.reading.provenance.extras.groupings), model.loaded.origin
        uploaded = [name for name in names if name not in self._known_groupings and origin and origin.data]
        self._known_groupings = names
        if uploaded and (self.question == "groups" or self.groups):
            return uploaded[0]
        if self.groups in names:
            return self.groups
        return names[0] if names and self.question == "groups" else None

    def _set_without_events(self, **values: Any) -> None:
        with param.parameterized.discard_events(self):
            self.param.update(**values)

    def _inspect_observation(self, model: Model, index: int) -> None:
        diagnosis = model.diagnosis
        if model.has_draws and diagnosis.loo:
            self.job.start(lambda run: why(diagnosis, index), self._set_answer, light=_is_small_in_memory(diagnosis))
        else:
            self.job.cancel()
            self.answer = None
        if not model.has_draws:
            self.weights_state.job.cancel()
            return
        values = diagnosis.reading.values
        size = values.draws if isinstance(values.array, np.ndarray) else np.inf
        self.weights_state.present(lambda run: DisplayedWeights(examine_column(diagnosis, index), model.loaded), size)

    def _compute(self, key: object, work: Callable[[Progress], Any]) -> None:
        cache = self._cached_answers
        if key in cache:
            self.job.cancel()
            self._set_answer(cache[key])
        else:
            self.answer = None
            self.job.start(work, lambda answer: self._set_answer(cache.setdefault(key, answer)))

    def _set_answer(self, answer: Any) -> None:
        if isinstance(answer, Prior) and not (self.scaled and self.scaled.prior is answer):
            self._set_without_events(parameter=answer.most_sensitive_first()[0])
        self.answer = answer
        self._power_scale()

    def _power_scale(self, *_: object) -> None:
        if isinstance(prior := self.answer, Prior):
            part, power = self.part, self.power
            self.scaling.start(
                lambda run: raise_to_power(prior, part, power),
                lambda scaled: setattr(self, "scaled", scaled),
                light=len(prior.draws) <= _QUICK_DRAW_COUNT,
            )


def _is_small_in_memory(diagnosis: PointwiseDiagnosis) -> bool:
    """Return whether the fit is small and already in memory. Even a small file may be slow to read."""
    sources = [diagnosis.reading.values, *(parameter.values for parameter in diagnosis.evidence.free_parameters)]
    in_memory = all(isinstance(source.array, np.ndarray) for source in sources)
    return in_memory and sum(source.draws * source.observations for source in sources) < _QUICK_VALUE_COUNT
