"""The tab that repairs high k-hats: on the page if the model is available, and otherwise with code to run elsewhere."""

import numpy as np
import panel as pn
from markupsafe import Markup

from psis_core.base.formatting import counted
from psis_core.diagnosis.checks.rough_refit import matching_may_help

from ...markup import answers, elements
from ...plots.k_hat_history import KHatHistoryPlot
from ...state.model import Model
from ...state.models import Models
from ...state.open_question import OpenQuestion
from ..html import Html
from ..layout import card, column, field, fold, grid, set_contents
from ..weights_view import plot_card

_message = Markup('<h2>{}</h2><p>{}</p><div class="actions">{}</div>').format
"""Formats a title, an explanation and a row of buttons."""
_RUN_ELSEWHERE = "Run the code below. Then drop the resulting file on this page."


class RepairView:
    """Shows which repair is possible, its progress, and what it changed."""

    def __init__(self, state: Models, open_question: OpenQuestion) -> None:
        self._state, visit = state, state.job.visit
        self._text, self._table, self._plot = Html(None, visit, self._act), Html(), KHatHistoryPlot()
        self._plot_card, self._table_card, self._results = plot_card(self._plot), card(self._table), grid()
        self.layout = column(self._text, self._results, fold(visit, "Exact values from refits", self._exact_form))
        state.param.watch(self._refresh, "live_histories")
        state.repairing.param.watch(self._refresh, ["refusal", "progress"])

    def _refresh(self, *_: object) -> None:
        if self._state.current and self._state.current.diagnosis.loo:
            self.show()

    def show(self) -> None:
        state, model, loo = self._state, self._state.current, self._state.current.loo
        finished = {history.observation: history for history in loo.trails if not loo.exact[history.observation]}
        live = state.live_histories if state.repairing.running else {}
        running = [history for observation, history in live.items() if observation not in finished]
        histories = [*finished.values(), *running]
        message = self._progress(model) if state.repairing.running else _next_step(model)
        self._text.show(elements.section("box answer repair", message))
        self._table.show(table := answers.repairs_table(model.diagnosis, running))
        self._plot.show(histories, model.diagnosis.labels, loo.draws)
        cards = [self._plot_card, self._table_card] if histories else [self._table_card] if table else []
        set_contents(self._results, cards)

    def _progress(self, model: Model) -> Markup:
        stage = "Building the model, and checking that it matches this fit."
        if self._state.live_histories:
            stage = f"{counted(model.matchable_count, 'flagged observation')} left, followed by any borderline ones."
        actions = elements.progress_bar(self._state.repairing.progress or 0) + elements.button("Cancel", "stop")
        return _message("Repairing", f"{stage} If you cancel, the finished repairs are kept.", actions)

    def _act(self, action: str, value: str) -> None:
        state = self._state
        if action == "stop":
            state.repairing.cancel()
            self.show()
        else:
            {"repair": state.repair, "refit": state.refit, "undo": state.undo_repair}[action]()

    def _exact_form(self) -> pn.Column:
        label = "On each line, an observation's number and its exact elpd"
        text = field(pn.widgets.TextAreaInput, label, placeholder="21, -6.34", max_length=10**6, height=90, margin=0)
        button = elements.buttons(elements.button("Use these values", "use"))
        submit = Html(button, self._state.job.visit, lambda *_: self._state.use_exact(text.value_input or text.value))
        return column(text, submit, max_width=420)


def _next_step(model: Model) -> Markup:
    """Return what can be done about this model's high k-hats, with the buttons or the code that do it."""
    loo, diagnosis, matching = model.loo, model.diagnosis, elements.term("moment-matching")
    undo = elements.button("Undo", "undo") if model.is_repaired else Markup()
    can_refit = model.refit and (loo.flagged.size or loo.matched.any())
    buttons = (elements.button("Repair by exact refits", "refit") if can_refit else Markup()) + undo
    if concern := diagnosis.trust.withheld_by:
        explanation = f"Repairing the weights cannot help, because of a problem with the draws: {concern.title}."
        return _message("Correct the draws first", explanation, undo)
    if not loo.flagged.size:
        if model.is_repaired or loo.trails or loo.exact.any():
            return _outcome(model, buttons, undo)
        return _message("Nothing to repair", "No observation has a k-hat above the threshold.", "")
    if model.adapter and model.matchable_count:
        method = Markup(
            "{} shifts and scales the draws towards the posterior without the observation, until k-hat is below the "
            "threshold. The model is not refitted."
        ).format(matching)
        title = f"{counted(model.matchable_count, 'observation')} can be repaired here"
        repair = elements.button("Repair by moment matching", "repair", style="primary")
        return _message(title, method, repair + buttons)
    if np.isin(loo.flagged, [history.observation for history in loo.trails]).all():
        title = f"{counted(loo.flagged.size, 'observation')} could not be repaired"
        explanation = "Moment matching left k-hat above the threshold. Refit the model without each such observation."
    elif model.adapter or diagnosis.reading.provenance.approximation:
        title = "This repair needs refits"
        explanation = "Moment matching works only with draws from the posterior itself, and a tail that can be fitted."
    else:
        needs_model = matching + f" needs the model, but a file contains only its draws. {_RUN_ELSEWHERE}"
        return _message("Repair the fit where you made it", needs_model, buttons) + answers.recipes(diagnosis)
    return _message(title, explanation, buttons) + answers.recipes(diagnosis, only_refits=True)


def _outcome(model: Model, buttons: Markup, undo: Markup) -> Markup:
    """Return the account of a repair that has left no observation flagged."""
    before, after = model.loaded.diagnosis.result.elpd, model.loo.elpd
    change = f"elpd_loo changed from {before:,.2f} to {after:,.2f}. " if model.is_repaired else ""
    imprecise = next((concern for concern in model.diagnosis.concerns if concern.code == "rough-refit"), None)
    if imprecise is None:
        kinds = "A moment-matched value is an estimate with its own k-hat. An exact value comes from a refit."
        return _message("Repaired", change + kinds, buttons)
    recipes, advice = Markup(), ""
    if matching_may_help(model.loo):
        if model.adapter:
            advice = " Press Undo, and then repair by moment matching."
        elif recipes := answers.recipes(model.diagnosis):
            advice = f" {_RUN_ELSEWHERE}"
    return _message("Repaired, but imprecisely", f"{change}{imprecise.text}{advice}", undo) + recipes
