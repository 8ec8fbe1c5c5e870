"""The live part of a lesson."""

from collections.abc import Mapping

from psis_core.diagnosis.examine import examine_column
from psis_core.typedefs import Progress

from ..config import Limits
from ..state.links import parse_query, to_query
from ..state.model import example_model
from ..state.scenes import Stage, Subject
from ..state.settings import StackLossSettings
from ..state.visit import Visit
from .catalogue import Lesson


class Bench:
    def __init__(self, visit: Visit, limits: Limits, lesson: Lesson) -> None:
        self.settings, self.stage = lesson.settings_at({}), Stage(visit, plots=list(lesson.plots))
        self._limits, self._controls = limits, lesson.controls
        self._start = {name: getattr(self.settings, name) for name in lesson.controls}

    def follow(self, query: Mapping[str, str]) -> list[str]:
        values, problems = parse_query(self.settings, self._controls, query)
        self.settings.change(**values)
        return problems

    def query(self) -> dict[str, str]:
        return to_query(self.settings, self._controls, self._start)

    def compute(self) -> None:
        if not isinstance(self.settings, StackLossSettings):
            self.stage.simulate(self.settings, self._limits)
            return
        likelihood, index = self.settings.likelihood, self.settings.observation - 1

        def make(progress: Progress) -> Subject:
            return Subject(examine_column(example_model(likelihood).found, index), "stack loss")

        self.stage.present(make, float("inf"))
