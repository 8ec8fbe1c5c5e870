"""The tab that checks the leave-one-out predictions against the data."""

from psis_core.report.questions import Predictions

from ...markup import answers
from ...plots.predictions import IntervalsPlot, PitPlot
from ...state.models import Models
from ...state.open_question import OpenQuestion
from ..html import Html
from ..layout import column, grid
from ..reading import reading_controls
from ..weights_view import plot_card


class PredictionsView:
    """Shows the errors of the predictions, their intervals and their calibration."""

    def __init__(self, state: Models, open_question: OpenQuestion) -> None:
        self._state, self._open_question = state, open_question
        self._text, self._cards, self._notes = Html(answers.box(None)), grid(), Html()
        self._drawn: object = None
        self.layout = column(self._text, self._cards, self._notes)

    def show(self) -> None:
        if (answer := self._open_question.answer) is self._drawn:
            return
        self._drawn, controls = answer, reading_controls(self._state.current.loaded)
        self._notes.show(answers.notes(answer, controls))
        if isinstance(answer, Predictions):
            self._text.show(answers.predictive_summary(answer))
            self._cards[:] = [plot_card(IntervalsPlot(answer)), plot_card(PitPlot(answer))]
        else:
            self._text.show(answers.box(answer, controls))
            self._cards[:] = []
