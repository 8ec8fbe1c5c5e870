"""The tabs with a point for each observation: its k-hat with a closer look, and the differences between models."""

from collections.abc import Callable

import panel as pn
from markupsafe import Markup

from psis_core.report.questions import Why

from ...markup import answers, elements, weights
from ...markup.remedies import for_page
from ...plots.base import MAIN_HEIGHT
from ...plots.causes import ParameterShiftPlot, PredictivePlot, cause_plots
from ...plots.observations import DifferencePlot, KByObservation
from ...state.model import Model
from ...state.models import Models
from ...state.open_question import OpenQuestion
from ..html import Html
from ..layout import card, column, grid, set_contents
from ..observations_table import ObservationsTable
from ..reading import reading_controls
from ..weights_view import WeightsView, plot_card

_NO_DRAWS = "This saved result contains no draws. To look closer at an observation, upload the log-likelihood itself."


def picking(plot: KByObservation | DifferencePlot, pick: Callable[[int], None]) -> None:
    """Call `pick` with the index of the observation that is clicked. Of overlapping points, the most extreme wins."""

    def on_click(attr: str, old: list[int], new: list[int]) -> None:
        x, y = plot.points.data["x"], plot.points.data["y"]
        if hits := [i for i in new if i < len(x)]:
            pick(int(x[max(hits, key=lambda i: abs(y[i]))]) - 1)

    plot.points.selected.on_change("indices", on_click)


class ObservationsView:
    """Shows the large k-hat plot, a table that opens beside it, and the selected observation below them."""

    def __init__(self, state: Models, open_question: OpenQuestion) -> None:
        self._state, self._open_question, visit = state, open_question, state.job.visit
        self._drawn: object = None
        self._is_open = {"table": False, "weights": False}
        self._k_plot, self._k_heading = KByObservation(MAIN_HEIGHT), Html(None, visit, self._toggle)
        picking(self._k_plot, open_question.select_observation)
        self._table = ObservationsTable(visit, open_question.select_observation)
        self._table_card = card(self._table.layout)
        self._cause, self._cause_cards, self._cause_notes = Html(), grid(), Html()
        self._cause_plots: dict[type, tuple[PredictivePlot | ParameterShiftPlot, pn.Column]] = {}
        self._weights_fold, self._weights_summary = Html(None, visit, self._toggle), Html()
        self._weights = column(self._weights_summary, WeightsView(open_question.weights_state), visible=False)
        overview = grid(plot_card(self._k_plot, self._k_heading), self._table_card)
        closer_look = self._cause, self._cause_cards, self._cause_notes, self._weights_fold, self._weights
        self.layout = column(overview, *closer_look)
        open_question.weights_state.param.watch(self._show_weights, "snapshot")
        self._show_weights()

    def show(self) -> None:
        model, index = self._state.current, self._state.observation
        if self._drawn is not model.diagnosis:
            self._drawn = model.diagnosis
            self._k_plot.show(model.diagnosis, model.worst_first)
        self._k_plot.mark(index)
        self._table_card.visible = has_table = self._is_open["table"]
        label = "Hide the table" if has_table else "Show the table"
        hint = Markup('<small class="hint">Click a point for a closer look.</small>') if model.has_draws else Markup()
        table_button = elements.button(label, "table", int(not has_table), style="small")
        self._k_heading.show(self._k_plot.heading(table_button if has_table else hint + table_button))
        if has_table:
            self._table.show(model, index)
        self._show_closer_look(model, index)

    def _show_closer_look(self, model: Model, index: int) -> None:
        loo, answer = model.diagnosis.loo, self._open_question.answer
        why = answer if isinstance(answer, Why) and answer.cause.observation == index else None
        if loo and model.has_draws and why is None:
            return  # The previous observation stays on the page until this one's answer is ready.
        cards, controls = self._cards_for(why) if why else [], reading_controls(model.loaded)
        when = ", before its repair" if loo and (loo.matched[index] or loo.exact[index]) else ""
        title = elements.section_title(f"A closer look at {model.diagnosis.evidence.name(index)}{when}", "observation")
        notes = [] if model.has_draws else [_NO_DRAWS]
        if why:
            notes += why.advice.more if cards else why.what_to_save
        self._cause.show((title if model.has_draws else Markup()) + (answers.box(why, controls) if cards else ""))
        set_contents(self._cause_cards, cards)
        self._cause_notes.show(elements.bullets((for_page(note, controls) for note in notes), "box more wanted"))
        # If the fit has nothing else to show about the observation, its weights are not folded away.
        self._weights.visible = model.has_draws and (self._is_open["weights"] or not cards)
        fold = elements.fold("The importance weights for this observation", self._weights.visible, "weights")
        self._weights_fold.show(fold if cards else Markup())

    def _cards_for(self, why: Why) -> list[pn.Column]:
        cards = []
        for plot_type, data in cause_plots(why):
            if plot_type not in self._cause_plots:
                self._cause_plots[plot_type] = (plot := plot_type()), plot_card(plot)
            plot, plot_in_card = self._cause_plots[plot_type]
            plot.show(data, why.high)
            cards.append(plot_in_card)
        return cards

    def _toggle(self, part: str, value: str) -> None:
        self._is_open[part] = value == "1"
        self.show()

    def _show_weights(self, *_: object) -> None:
        if snapshot := self._open_question.weights_state.snapshot:
            self._weights_summary.show(weights.summary(snapshot.weights, ("column", "verdict")))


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
