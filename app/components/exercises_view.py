"""Five files to diagnose, one at a time. The verdict shows once the student has given theirs."""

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
from ..state.progress import Progress
from ..state.weights_on_screen import Subject
from .downloads import download
from .html import Html
from .layout import card, column, grid
from .weights_view import plot_card


@cache
def _text(name: str) -> str:
    return columns_to_csv(EXERCISES[name]())


@cache
def exercise(name: str) -> Any:
    """Read from its file, just as a dropped one is."""
    return diagnose(read(("exercise.csv", _text(name).encode())))


class ExercisesView:
    def __init__(self, visit: Visit, lesson: Lesson, progress: Progress) -> None:
        self._lesson, self._progress, self._names = lesson, progress, list(lesson.cases)
        self._open, self._drawn = 0, -1
        self._tabs, self._question = Html(None, visit, self._act), Html(None, visit, self._act)
        self._facts, self._evidence = Html(), column()
        self.layout = column(self._tabs, grid(self._evidence, card(self._facts, self._question), least=340))

    def show(self) -> None:
        if not self._names:
            return
        name, given = self._names[self._open], self._progress.of(self._lesson.name)
        found, case, chosen = exercise(name), self._lesson.cases[name], given.get(name)
        marks = [
            ("" if each not in given else " ✓" if given[each] == self._lesson.cases[each].answer - 1 else " ✕")
            for each in self._names
        ]
        tabs = (
            elements.button(f"File {i + 1}{mark}", "open", i, pressed=i == self._open) for i, mark in enumerate(marks)
        )
        self._tabs.show(Markup('<div class="tabs">{}</div>').format(Markup().join(tabs)))
        self._facts.show(_facts(found))
        body = quiz.asked(case, "answer", chosen)
        if chosen is not None:
            onward = (
                elements.button("Next file", "open", self._open + 1, style="primary") if name != self._names[-1] else ""
            )
            feedback = quiz.judged(case, chosen, "That answer") + elements.verdict(advise(found), "answer") + onward
            body += quiz.focused(name, feedback)
        else:
            body = quiz.focused(f"ask {name}", body) if self._open else body
        self._question.show(Markup('<div class="prose exercise">{}</div>').format(body))
        if self._drawn != self._open:
            self._drawn, file = self._open, f"file_{self._open + 1}.csv"
            self._evidence[:] = [
                plot_card(_plot(found)),
                download(f"{file}, to drop on Fitted model", file, lambda: _text(name)),
            ]

    def _act(self, action: str, value: str) -> None:
        if action == "open":
            self._open = int(value)
            self.show()
        else:
            self._progress.give(self._lesson.name, **{self._names[self._open]: int(value)})


def _plot(found: Any) -> Any:
    if isinstance(found, WeightsDiagnosis):
        tail = TailPlot()
        tail.show(Subject(found, None), tail_curve(found))
        return tail
    plot = KByObservation()
    plot.show(found, found.worst_first())
    plot.without_verdicts()
    return plot


def _facts(found: Any) -> Markup:
    result, single = found.result, isinstance(found, WeightsDiagnosis)
    tiles = [
        tile("k-hat", number(np.max(result.k_hat)), label="k-hat" if single else "Largest k-hat"),
        tile("limit", number(result.threshold), f"for {result.draws:,} draws"),
        tile("ess", number(np.min(result.ess), 0), label="ESS" if single else "Smallest ESS"),
    ]
    if not single and (mixing := found.evidence.mixing):
        tiles.append(tile("chain", number(np.nanmax(mixing.rhat)), f"{found.evidence.chains} chains", "R-hat"))
    return Markup('<div class="tiles live">{}</div>').format(Markup().join(tiles))
