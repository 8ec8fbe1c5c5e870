"""The tab that compares every model with the best one, observation by observation."""

import panel as pn

from ...plots.observations import DifferencePlot
from ...state.models import Models
from ...state.open_question import OpenQuestion
from ..layout import grid
from ..weights_view import plot_card
from .observations import picking


def difference_cards(
    state: Models, open_question: OpenQuestion, count: int | None = None, height: str = DifferencePlot.height
) -> list[pn.Column]:
    """Return a clickable plot for each of the first `count` models after the best one."""
    cards = []
    if state.comparison and state.comparison.ranked:
        best, *others = state.comparison.models
        for model in others[:count]:
            plot = DifferencePlot(best.name, model, state.current.diagnosis.labels, height)
            picking(plot, open_question.select_observation)
            cards.append(plot_card(plot))
    return cards


class DifferencesView:
    def __init__(self, state: Models, open_question: OpenQuestion) -> None:
        self._state, self._open_question, self.layout = state, open_question, grid()
        self._drawn: object = None

    def show(self) -> None:
        if self._state.comparison is not self._drawn:
            self._drawn = self._state.comparison
            self.layout[:] = difference_cards(self._state, self._open_question)
