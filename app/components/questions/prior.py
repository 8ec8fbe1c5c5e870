"""The tab that measures how sensitive the posterior is to the prior and the likelihood, by power-scaling."""

import panel as pn

from psis_core.diagnosis.plot_data import tail_curve
from psis_core.report.questions import Prior

from ...markup import answers, elements, weights
from ...plots.causes import ScaledPlot
from ...plots.tail import TailPlot
from ...state.models import Models
from ...state.open_question import OpenQuestion
from ...state.weights_on_screen import DisplayedWeights
from ..controls import Controls, widget_column
from ..html import Html
from ..layout import card, column, field, grid
from ..reading import reading_controls
from ..weights_view import plot_card


class PriorView:
    """Shows the sensitivity of each parameter, and a slider that raises the prior or the likelihood to a power."""

    def __init__(self, state: Models, open_question: OpenQuestion) -> None:
        self._state, self._open_question, visit = state, open_question, state.job.visit
        self._text, self._notes, self._scaled_verdict = Html(), Html(), Html()
        self._table = Html(None, visit, self._choose)
        self._posterior, self._tail = ScaledPlot(), TailPlot()
        controls = Controls(visit, open_question, open_question.param.update)
        self._select = field(pn.widgets.Select, "and show the posterior of", css_classes=["parameter"])
        self._select.param.watch(lambda event: visit.post(self._selected), "value")
        part = controls.select("part", {"prior": "prior", "likelihood": "likelihood"})
        controls_card = card(widget_column([part, controls.slider("power")]), self._select, self._scaled_verdict)
        cards = grid(controls_card, plot_card(self._posterior), plot_card(self._tail), least=310, most=3)
        self._body = column(cards, card(self._table), styles={"gap": "10px"})
        self.layout = column(self._text, self._body, self._notes)
        self._drawn: Prior | None = None
        open_question.param.watch(self._show_scaled, ["scaled", "parameter"])

    def show(self) -> None:
        answer, controls = self._open_question.answer, reading_controls(self._state.current.loaded)
        self._text.show(answers.box(answer, controls))
        self._notes.show(answers.notes(answer, controls))
        self._body.visible = isinstance(answer, Prior)
        if isinstance(answer, Prior) and answer is not self._drawn:
            self._drawn = answer
            options = {answer.labels[j]: j for j in answer.most_sensitive_first()}
            self._select.param.update(options=options, value=self._open_question.parameter)
        self._show_scaled()

    def _choose(self, action: str, value: str) -> None:
        self._select.value = int(value)

    def _selected(self) -> None:
        if self._select.value is not None:
            self._open_question.parameter = self._select.value

    def _show_scaled(self, *_: object) -> None:
        scaled, index = self._open_question.scaled, self._open_question.parameter
        if not (self._drawn and scaled and scaled.prior is self._drawn and index < len(scaled.prior.labels)):
            return
        displayed = DisplayedWeights(scaled.weights, id(scaled.prior))
        self._table.show(answers.sensitivity_table(scaled.prior, index))
        gauge = weights.gauge(displayed, scaled.advice.level, "scaled-k-hat")
        self._scaled_verdict.show(elements.div("scaled", gauge, elements.brief_verdict(scaled.advice)))
        self._posterior.show(scaled, index)
        self._tail.show(displayed, tail_curve(scaled.weights))
