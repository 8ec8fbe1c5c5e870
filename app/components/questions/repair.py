"""Repair: by the model itself where it is at hand, and otherwise by the lines to run beside it."""

import numpy as np
import panel as pn
from markupsafe import Markup

from psis_core.base.formatting import counted
from psis_core.diagnosis.checks.rough_refit import matching_may_help

from ...markup import answers, elements
from ...plots.k_hat_history import TrailPlot
from ...state.model import Model
from ...state.models import Models
from ...state.open_question import OpenQuestion
from ..html import Html
from ..layout import FIELD, card, column, fold, grid, put
from ..weights_view import plot_card


class RepairView:
    def __init__(self, state: Models, inquiry: OpenQuestion) -> None:
        self._state, visit = state, state.job.visit
        self._text, self._table, self._plot = Html(None, visit, self._act), Html(), TrailPlot()
        self._cards, self._results = [plot_card(self._plot), card(self._table)], grid()
        self.layout = column(self._text, self._results, fold(visit, "Exact values from refits", self._exact_form))
        state.param.watch(self._refresh, "trails")
        state.repairing.param.watch(self._refresh, ["refusal", "progress"])

    def _refresh(self, *_: object) -> None:
        if self._state.current and self._state.current.diagnosis.loo:
            self.show()

    def show(self) -> None:
        state, model = self._state, self._state.current
        running = list(state.trails.values()) if state.repairing.running else []
        done = {each.observation: each for each in model.loo.trails if not model.loo.exact[each.observation]}
        running = [each for each in running if each.observation not in done]
        trails = [*done.values(), *running]
        self._text.show(Markup('<section class="box answer repair">{}</section>').format(self._words(model)))
        self._table.show(table := answers.trails_table(model.diagnosis, running))
        self._plot.show(trails, model.diagnosis.labels, model.loo.draws)
        put(self._results, self._cards if trails else self._cards[1:] if table else [])

    def _words(self, model: Model) -> Markup:
        loo, button, matching = model.loo, elements.button, elements.term("moment-matching")
        left, undo = loo.flagged.size, button("Undo", "undo") if model.is_repaired else Markup()
        refit = button("Repair by exact refits", "refit") if model.refit and (left or loo.matched.any()) else Markup()
        say = Markup('<h2>{}</h2><p>{}</p><div class="actions">{}</div>').format
        if self._state.repairing.running:
            done = "Building the model, and checking that it is this fit's…"
            if self._state.trails:
                done = f"{counted(model.to_match, 'flagged observation')} to go; then any that may have passed by luck."
            bar = Markup('<progress aria-label="Progress" value="{:.3f}"></progress>').format(
                self._state.repairing.progress or 0
            )
            return say("Repairing", f"{done} Cancelling keeps what is mended by then.", bar + button("Cancel", "stop"))
        if concern := next((each for each in model.diagnosis.concerns if each.withholds), None):
            return say("Mend the draws first", f"No repair of the weights helps while {concern.title}.", undo)
        if not left and (model.is_repaired or loo.trails or loo.exact.any()):
            before = model.loaded.diagnosis.result.elpd
            change = f"The elpd went from {before:,.2f} to {loo.elpd:,.2f}. " * model.is_repaired
            if rough := next((each for each in model.diagnosis.concerns if each.code == "rough-refit"), None):
                if not matching_may_help(loo):
                    return say("Repaired only roughly", f"{change}{rough.text}", undo)
                lines = Markup() if model.adapter else answers.recipes(model.diagnosis)
                how = " Undo, then press Repair." * bool(
                    model.adapter
                ) + " Run these lines, and drop their file." * bool(lines)
                return say("Repaired only roughly", f"{change}{rough.text}{how}", undo) + lines
            kinds = "Matched values are estimates with a k-hat of their own; exact ones come from refits."
            return say("Repaired", f"{change}{kinds}", refit + undo)
        if not left:
            return say("Nothing to repair", "Every observation's k-hat passes.", "")
        if model.adapter and model.to_match:
            how = Markup("{} moves the draws towards the posterior without it, until k-hat passes. It needs no refit.")
            title = f"{counted(model.to_match, 'observation')} can be repaired here"
            return say(title, how.format(matching), button("Repair", "repair", style="primary") + refit + undo)
        only_refits = True
        if np.isin(loo.flagged, [each.observation for each in loo.trails]).all():
            title, why = (
                f"{counted(left, 'observation')} could not be mended",
                "Moment matching did not bring k-hat within the limit. Refit without each.",
            )
        elif model.adapter or model.diagnosis.reading.provenance.approximation:
            title, why = (
                "This takes refits",
                "Moment matching needs draws of the posterior itself, and a tail that can be fitted.",
            )
        else:
            title, only_refits = "Repair it where the model is", False
            why = Markup(
                "{} needs the model, and a file holds only its draws. "
                "Run these lines, then drop the file that they write on this page."
            ).format(matching)
        return say(title, why, refit + undo) + answers.recipes(model.diagnosis, only_refits=only_refits)

    def _act(self, action: str, value: str) -> None:
        state = self._state
        if action == "stop":
            state.repairing.cancel()
            self.show()
        else:
            {"repair": state.repair, "refit": state.refit, "undo": state.undo_repair}[action]()

    def _exact_form(self) -> pn.Column:
        text = pn.widgets.TextAreaInput(
            label="Observation number and exact elpd, a line each",
            placeholder="21, -6.34",
            max_length=1_000_000,
            height=90,
            stylesheets=[FIELD],
            sizing_mode="stretch_width",
            margin=0,
        )
        use = elements.buttons(elements.button("Use these values", "use"))
        act = Html(use, self._state.job.visit, lambda *_: self._state.use_exact(text.value_input or text.value))
        return column(text, act, max_width=420)
