"""Which observations fail, and why?"""

from typing import Any

import panel as pn
from markupsafe import Markup

from psis_core.report.questions import Why

from ...markup import answers, elements, models, weights
from ...plots.causes import MoversPlot, PredictivePlot
from ...plots.observations import DifferencePlot, KByObservation
from ...state.models import Models
from ...state.open_question import OpenQuestion
from ..html import Html
from ..layout import card, column, grid, put
from ..observations_table import ObservationsTable
from ..weights_view import WeightsView, plot_card


def picking(plot: KByObservation | DifferencePlot, pick: Any) -> None:
    """Call `pick` with the observation that is clicked."""

    def tapped(attr: str, old: list[int], new: list[int]) -> None:
        x, y = plot.points.data["x"], plot.points.data["y"]
        if hits := [i for i in new if i < len(x)]:
            pick(int(x[max(hits, key=lambda i: abs(y[i]))]) - 1)

    plot.points.selected.on_change("indices", tapped)


class ObservationsView:
    def __init__(self, state: Models, inquiry: OpenQuestion) -> None:
        self._state, self._inquiry, visit = state, inquiry, state.job.visit
        self._drawn: object = None
        self._unfolded: bool | None = None
        self._k_plot, self._k_heading = KByObservation(), Html()
        picking(self._k_plot, self.pick)
        self._table = ObservationsTable(visit, self.pick)
        self._advice, self._why, self._detail, self._fold = Html(), Html(), Html(), Html(None, visit, self._toggle)
        self._pictures, self._notes = grid(), Html()
        self._plots: dict[type, tuple[Any, pn.Column]] = {}
        self._weights = column(self._detail, WeightsView(inquiry.stage))
        worst = card(self._table.layout)
        self.layout = column(
            grid(plot_card(self._k_plot, self._k_heading), worst),
            self._why,
            self._pictures,
            self._notes,
            self._fold,
            self._weights,
            self._advice,
        )
        inquiry.stage.param.watch(self._show_weights, "scene")
        self._show_weights()

    def pick(self, index: int) -> None:
        def picked() -> None:
            if self._state.current and 0 <= index < self._state.current.diagnosis.count:
                self._state.observation = index
                self._inquiry.question = "observations"

        self._state.job.visit.post(picked)

    def show(self) -> None:
        model, index, answer = self._state.current, self._state.observation, self._inquiry.answer
        found = model.diagnosis
        if self._drawn is not found:
            self._drawn = found
            self._k_plot.show(found, model.order)
            self._k_heading.show(self._k_plot.heading())
        self._k_plot.mark(index)
        self._table.show(model, index)
        self._advice.show(models.further_advice(found, model.parameters))
        if found.reading.provenance.stored_loo:
            self._why.show(
                elements.bullets(["To look closer at an observation, bring the log-likelihood itself."], "box more")
            )
        if (
            found.loo
            and not found.reading.provenance.stored_loo
            and not (isinstance(answer, Why) and answer.cause.observation == index)
        ):
            return  # the last one stays until this one's answer is ready
        repaired = bool(found.loo and (found.loo.matched[index] or found.loo.exact[index]))
        title = Markup('<h2 class="section observation">A closer look at {}{}</h2>').format(
            found.evidence.name(index), " before its repair" * repaired
        )
        cards = self._cards(answer) if isinstance(answer, Why) else []
        if not found.reading.provenance.stored_loo:
            self._why.show(title + (answers.box(answer) if cards else Markup()))
        put(self._pictures, cards)
        lines = [] if not isinstance(answer, Why) else answer.advice.more if cards else answer.lacking
        self._notes.show(elements.bullets(map(answers.for_page, lines), "box more wanted"))
        shown = not found.reading.provenance.stored_loo and (bool(self._unfolded) or not cards)
        self._fold.show(elements.fold("The weights that leave it out", shown) if cards else Markup())
        self._weights.visible = shown

    def _cards(self, answer: Why) -> list[pn.Column]:
        cards = []
        for kind, data in ((PredictivePlot, answer.cause.prediction), (MoversPlot, answer.cause.movers)):
            if data:
                if kind not in self._plots:
                    self._plots[kind] = (plot := kind()), plot_card(plot)
                self._plots[kind][0].show(data, answer.high)
                cards.append(self._plots[kind][1])
        return cards

    def _toggle(self, action: str, value: str) -> None:
        self._unfolded = value == "1"
        self.show()

    def _show_weights(self, *_: object) -> None:
        if scene := self._inquiry.stage.scene:
            self._detail.show(weights.summary(scene.subject, ("column", "verdict")))
