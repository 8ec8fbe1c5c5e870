"""Shows files for a student to diagnose, one at a time. The verdict appears once the student has answered."""

from functools import cache
from typing import Any

import numpy as np
from markupsafe import Markup

from psis_core import diagnose
from psis_core.cases.exercises import EXERCISES
from psis_core.diagnosis.plot_data import tail_curve
from psis_core.diagnosis.results import WeightsDiagnosis
from psis_core.readers import read
from psis_core.report.advice import advise

from ..exports.tables import columns_to_csv
from ..lessons import quiz
from ..lessons.catalogue import Lesson
from ..markup import elements
from ..markup.elements import number, tile
from ..plots.observations import KByObservation
from ..plots.tail import TailPlot
from ..runtime.visit import Visit
from ..state.progress import LessonProgress
from ..state.weights_on_screen import DisplayedWeights
from .downloads import download
from .html import Html
from .layout import card, column, grid
from .weights_view import plot_card


@cache
def _csv_text(name: str) -> str:
    return columns_to_csv(EXERCISES[name]())


@cache
def diagnose_exercise(name: str) -> Any:
    """Diagnose an exercise from its CSV text, exactly as if the student had uploaded it."""
    return diagnose(read(("exercise.csv", _csv_text(name).encode())))


class ExercisesView:
    def __init__(self, visit: Visit, lesson: Lesson, progress: LessonProgress) -> None:
        self._lesson, self._progress, self._names = lesson, progress, list(lesson.cases)
        self._index, self._plotted_index = 0, -1
        self._tabs, self._question = Html(None, visit, self._act), Html(None, visit, self._act)
        self._tiles, self._plot = Html(), column()
        self.layout = column(self._tabs, grid(self._plot, card(self._tiles, self._question), least=340))

    def show(self) -> None:
        if not self._names:
            return
        name, answers = self._names[self._index], self._progress.answers_to(self._lesson.name)
        diagnosis, case, chosen = diagnose_exercise(name), self._lesson.cases[name], answers.get(name)
        tabs = Markup()
        for index, (key, other_case) in enumerate(self._lesson.cases.items()):
            mark = "" if key not in answers else " ✓" if answers[key] == other_case.answer - 1 else " ✕"
            tabs += elements.button(f"File {index + 1}{mark}", "open", index, pressed=index == self._index)
        self._tabs.show(elements.div("tabs", tabs))
        self._tiles.show(_tiles(diagnosis))
        body = quiz.question(case, "answer", chosen)
        if chosen is not None:
            feedback = quiz.feedback(case, chosen) + elements.verdict(advise(diagnosis), "answer")
            if name != self._names[-1]:
                feedback += elements.button("Next file", "open", self._index + 1, style="primary")
            body += quiz.focused(name, feedback)
        elif self._index:
            body = quiz.focused(f"ask {name}", body)
        self._question.show(elements.div("prose exercise", body))
        if self._plotted_index != self._index:
            self._plotted_index, file = self._index, f"file_{self._index + 1}.csv"
            self._plot[:] = [plot_card(_plot(diagnosis)), download(f"Download {file}", file, lambda: _csv_text(name))]

    def _act(self, action: str, value: str) -> None:
        if action == "open":
            self._index = int(value)
            self.show()
        else:
            self._progress.record(self._lesson.name, **{self._names[self._index]: int(value)})


def _plot(diagnosis: Any) -> Any:
    if isinstance(diagnosis, WeightsDiagnosis):
        tail_plot = TailPlot()
        tail_plot.show(DisplayedWeights(diagnosis, None), tail_curve(diagnosis))
        return tail_plot
    plot = KByObservation()
    plot.show(diagnosis, diagnosis.worst_first())
    plot.without_verdicts()
    return plot


def _tiles(diagnosis: Any) -> Markup:
    result, is_model = diagnosis.result, not isinstance(diagnosis, WeightsDiagnosis)
    tiles = [
        tile("k-hat", number(np.max(result.k_hat)), label="Largest k-hat" if is_model else "k-hat"),
        tile("limit", number(result.threshold), f"for {result.draws:,} draws"),
        tile("ess", number(np.min(result.ess), 0), label="Smallest ESS" if is_model else "ESS"),
    ]
    if is_model and (mixing := diagnosis.evidence.mixing):
        tiles.append(tile("r-hat", number(np.nanmax(mixing.rhat)), f"{diagnosis.evidence.chains} chains"))
    return elements.div("exercise-tiles tiles live", *tiles)
