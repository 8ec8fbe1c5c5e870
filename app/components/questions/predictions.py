"""Does it predict well?"""

from psis_core.report.questions import Predictions

from ...markup import answers
from ...plots.predictions import IntervalsPlot, PitPlot
from ...state.models import Models
from ...state.open_question import OpenQuestion
from ..html import Html
from ..layout import column, grid
from ..weights_view import plot_card


class PredictionsView:
    def __init__(self, state: Models, inquiry: OpenQuestion) -> None:
        self._inquiry, self._text, self._plots, self._notes = inquiry, Html(), grid(), Html()
        self._drawn: object = self
        self.layout = column(self._text, self._plots, self._notes)

    def show(self) -> None:
        if (answer := self._inquiry.answer) is self._drawn:
            return
        self._drawn, known = answer, isinstance(answer, Predictions)
        self._text.show(answers.errors(answer) if known else answers.box(answer))
        self._notes.show(answers.notes(answer))
        self._plots[:] = [plot_card(kind(answer)) for kind in (IntervalsPlot, PitPlot) if known]
