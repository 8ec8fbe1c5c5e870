"""The state behind a lesson's controls and plots."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from psis_core import cases
from psis_core.base.types import Progress
from psis_core.diagnosis.examine import examine_column
from psis_core.experiments.repeated_runs import Runs

from ..runtime.config import Limits
from ..runtime.visit import Visit
from ..state.adaptation import Adaptation
from ..state.links import parse_query, to_query
from ..state.model import example_model
from ..state.repeated_runs import RepeatedRuns, perform
from ..state.settings import StackLossSettings
from ..state.weights_on_screen import PLOTS, DisplayedWeights, WeightsState
from .catalogue import PLOTS_OF_RUNS, Lesson

_stack_loss_fit = cache(cases.stack_loss)
_CHANGED_BY_BUTTONS = ("seed", "loc", "scale", "rate")


class LessonDemo:
    def __init__(self, visit: Visit, limits: Limits, lesson: Lesson) -> None:
        self._limits, self._lesson, self.settings = limits, lesson, lesson.initial_settings()
        self.weights_state = WeightsState(visit, plots=[name for name in lesson.plots if name in PLOTS])
        self.repeats = RepeatedRuns(visit, limits, self.settings)
        self.repeats.shown = lesson.runs > 0 or any(name in PLOTS_OF_RUNS for name in lesson.plots)
        self.adaptation = Adaptation(self.weights_state, self.settings)
        self.adaptation.shown = "trail" in lesson.plots
        self.jobs = [self.weights_state.job, self.repeats.job]
        link_keys = lesson.controls + (_CHANGED_BY_BUTTONS if lesson.buttons else ())
        self._initial_values = {name: getattr(self.settings, name) for name in link_keys}

    @property
    def weights(self) -> DisplayedWeights | None:
        return self.weights_state.displayed

    @property
    def runs(self) -> Runs | None:
        return self.repeats.runs

    def follow(self, query: Mapping[str, str]) -> list[str]:
        """Apply the values in a link, and return a sentence for each invalid one."""
        values, problems = parse_query(self.settings, self._initial_values, query)
        self.settings.change(**values)
        return problems

    def query(self) -> dict[str, str]:
        return to_query(self.settings, self._initial_values, self._initial_values)

    def change(self, **values: Any) -> None:
        """Apply new settings and recompute. A new target in the challenge always starts hidden."""
        self.settings.change(**values | ({"reveal": False} if "riddle" in values else {}))
        self.compute()

    def press(self, action: str) -> None:
        if action == "again" and not self.repeats.shown:
            self.change(seed=self.settings.next_seed())
        elif values := perform(action, self.repeats, self.adaptation):
            self.change(**values)

    def compute(self) -> None:
        if not isinstance(self.settings, StackLossSettings):
            self.weights_state.simulate(self.settings, self._limits)
            self.repeats.update(self._lesson.runs or 1)
            return
        likelihood, index = self.settings.likelihood, self.settings.observation - 1

        def leave_one_out(progress: Progress) -> DisplayedWeights:
            diagnosis = example_model(likelihood).diagnosis
            fit = _stack_loss_fit(draws=diagnosis.result.draws, likelihood=likelihood)
            return DisplayedWeights(examine_column(diagnosis, index), "stack loss", regression=(fit, index))

        self.weights_state.present(leave_one_out, float("inf"))
