"""The live part of a lesson."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from psis_core import cases
from psis_core.base.types import Progress
from psis_core.diagnosis.examine import examine_column
from psis_core.experiments.repeated_runs import Runs

from ..runtime.config import Limits
from ..runtime.visit import Visit
from ..state.adaptation import Mending
from ..state.links import parse_query, to_query
from ..state.model import example_model
from ..state.repeated_runs import RepeatedRuns, next_sample
from ..state.settings import StackLossSettings
from ..state.weights_on_screen import PLOTS, Stage, Subject
from .catalogue import OF_RUNS, Lesson


class Demo:
    def __init__(self, visit: Visit, limits: Limits, lesson: Lesson) -> None:
        self.settings, self.stage = (
            lesson.settings_at({}),
            Stage(visit, plots=[each for each in lesson.plots if each in PLOTS]),
        )
        self.repeats, self.mending = RepeatedRuns(visit, limits, self.settings), Mending(self.stage, self.settings)
        self.repeats.shown, self.mending.shown = (
            bool({*lesson.plots} & {*OF_RUNS} or lesson.runs),
            "trail" in lesson.plots,
        )
        self._limits, self._lesson = limits, lesson
        self._linked = [*lesson.controls, *["seed", "loc", "scale", "rate"] * bool(lesson.buttons)]
        self._start = {name: getattr(self.settings, name) for name in self._linked}

    @property
    def subject(self) -> Subject | None:
        return self.stage.scene and self.stage.scene.subject

    @property
    def runs(self) -> Runs | None:
        return self.repeats.runs

    def follow(self, query: Mapping[str, str]) -> list[str]:
        values, problems = parse_query(self.settings, self._start, query)
        self.settings.change(**values)
        return problems

    def query(self) -> dict[str, str]:
        return to_query(self.settings, self._start, self._start)

    def change(self, **values: Any) -> None:
        self.settings.change(**values | ({"reveal": False} if "riddle" in values else {}))
        self.compute()

    def press(self, action: str) -> None:
        if action == "again" and not self.repeats.shown:
            self.change(seed=self.settings.next_seed())
        elif values := next_sample(action, self.repeats, self.mending, exclusive=False):
            self.change(**values)

    def compute(self) -> None:
        if not isinstance(self.settings, StackLossSettings):
            self.stage.simulate(self.settings, self._limits)
            self.repeats.follow(self._lesson.runs or 1)
            return
        likelihood, index = self.settings.likelihood, self.settings.observation - 1

        def make(progress: Progress) -> Subject:
            found = example_model(likelihood).diagnosis
            return Subject(
                examine_column(found, index), "stack loss", regression=(_fit(likelihood, found.result.draws), index)
            )

        self.stage.present(make, float("inf"))


@cache
def _fit(likelihood: str, draws: int) -> cases.StackLossFit:
    return cases.stack_loss(draws=draws, likelihood=likelihood)
