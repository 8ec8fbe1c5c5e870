"""Fitted model: any comparison, then the verdict on one model, then one question at a time."""

from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from ..components.html import Html
from ..components.layout import card, column, grid, put, with_sidebar
from ..components.model_list import ModelList
from ..components.questions import GroupsView, ObservationsView, PredictionsView, PriorView, RepairView, picking
from ..components.reading import question_of
from ..components.status import status_of
from ..components.weights_view import plot_card
from ..markup import elements, models
from ..plots.observations import difference_plots
from ..plots.ranking import RankingPlot
from ..state.links import apply_query, to_query
from ..state.model import EXAMPLES
from ..state.model_store import Kept
from ..state.open_question import OpenQuestion
from ..state.origin import Loaded
from .base import Page, Shared

_QUESTIONS: dict[str, tuple[str, Any]] = {
    "observations": ("Which fail, and why?", ObservationsView),
    "repair": ("Can it be mended?", RepairView),
    "predictions": ("Does it predict well?", PredictionsView),
    "groups": ("And a new group?", GroupsView),
    "prior": ("Does the prior matter?", PriorView),
    "differences": ("Where do the models differ?", None),
}
_NONE_OPEN = "No model is open", "Drop a fit with a pointwise log-likelihood anywhere on this page."
_LOOKING = "Looking for your models…", ""


class FittedPage(Page):
    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        visit, state = shared.visit, shared.models
        self._state, self._inquiry = state, (inquiry := OpenQuestion(visit, state))
        self.jobs = [state.job, state.repairing, inquiry.job, inquiry.stage.job, inquiry.scaling]
        self._wanted: list[str] = [] if state.models else ["normal"]
        self._repairs = {"exact": False, "matched": False}
        self._linked, self._empty = False, _NONE_OPEN
        self._views: dict[str, Any] = {}

        self._side = ModelList(state, inquiry, shared.intake)
        self._ranking, self._ranking_cards, self._differences = Html(), grid(least=640), grid()
        self._summary, self._body = Html(None, visit, self._act), column()
        status = status_of(shared.intake.job, *self.jobs, state.comparing, silent=state.repairing)
        main = column(status, question_of(shared.intake), self._ranking, self._ranking_cards, self._summary, self._body)
        self.layout = with_sidebar(self._side.layout, main)
        state.param.watch(self._show, ["current", "models", "observation", "closed"], precedence=1)
        state.param.watch(self._show_comparison, ["comparison", "not_compared"])
        inquiry.param.watch(self._show, ["question", "answer"], precedence=1)
        inquiry.param.watch(lambda *_: shared.relink(), ["part", "power"])
        self._show_comparison()

    def follow(self, query: Mapping[str, str]) -> list[str]:
        problems = apply_query(self._inquiry, OpenQuestion.LINKED, query)
        if "models" in query and self.shared.visit.served and not self._state.models:
            self._wanted, self._empty = [], _LOOKING
        if "example" not in query:
            return problems
        wanted = list(dict.fromkeys(query["example"].split(",")))
        if not set(wanted) <= set(EXAMPLES):
            return [*problems, f"The link's example was ignored: it must be some of {', '.join(EXAMPLES)}."]
        self._wanted, self._linked = wanted, True
        self._repairs = {name: query.get(name) == "true" for name in self._repairs}
        return problems

    def query(self) -> dict[str, str]:
        current, asked = self._state.current, to_query(self._inquiry, OpenQuestion.LINKED)
        if self._state.own or (current is None and self._empty is _LOOKING):
            return {"models": "kept"} | asked
        if current is None:
            return {}
        others = [each.example for each in self._state.models if each is not current]
        repairs = {name: "true" for name in self._repairs if getattr(current.loo, name).any()}
        return {"example": ",".join([current.example, *others])} | repairs | asked

    def take(self, loaded: Loaded) -> None:
        self._wanted = []
        self._state.add(loaded)

    def restore(self, kept: Kept | None) -> None:
        """What the tab had open before it was reloaded, if that is still there."""
        if kept:
            self._wanted = self._wanted * self._linked
            self._state.restore(kept.models, None if self._linked else kept.current)
        elif self._empty is _LOOKING:
            minutes = self.shared.config.limits.keep_minutes
            self._empty = (
                "The models of this address are not here",
                f"Dropped files are kept only for the tab that brought them, until {minutes:g} minutes after it "
                "closes or until the server stops. Drop them again to go on.",
            )
            self._show()

    def enter(self, *, changed: bool) -> None:
        self._inquiry.open = True
        super().enter(changed=True)

    def leave(self) -> None:
        self._inquiry.open = False
        super().leave()

    def compute(self) -> None:
        if self._wanted:
            wanted, self._wanted = self._wanted, []
            self._state.open_examples(wanted, **self._repairs)
        else:
            self._inquiry.refresh()
            self._show()

    def _act(self, action: str, value: str) -> None:
        if action == "question":
            self._inquiry.question = value
        elif action == "repair":
            self._inquiry.question = "repair"
            self._state.repair()
        else:
            self._side.act(action, value)

    def _view(self, name: str) -> Any:
        if name not in self._views:
            self._views[name] = _QUESTIONS[name][1](self._state, self._inquiry)
        return self._views[name]

    def _show(self, *_: object) -> None:
        state, model = self._state, self._state.current
        self._side.show()
        if model is None:
            self._summary.show(self._nothing())
            put(self._body, [])
            self.shared.relink()
            return
        self._empty, loo = _NONE_OPEN, model.diagnosis.loo
        offered = [
            name
            for name in _QUESTIONS
            if name != "differences" or state.comparison is None or self._differences.objects
        ]
        offered = [name for name in offered if name != "differences" or len(state.models) > 1] if loo else offered[:1]
        if (question := self._inquiry.question) not in offered:
            self._inquiry.question = offered[0]
            return
        action = Markup()
        if (
            loo
            and loo.flagged.size
            and question != "repair"
            and not any(each.withholds for each in model.diagnosis.concerns)
        ):
            here = model.adapter and model.to_match and not state.repairing.running
            how = "Repairing…" if state.repairing.running else "How to repair it"
            action = (
                elements.button("Repair", "repair", style="primary")
                if here
                else elements.button(how, "question", "repair")
            )
        title = (
            Markup('<h2 class="section">Can {} be trusted?</h2>').format(model.name)
            if len(state.models) > 1
            else Markup()
        )
        tabs = Markup().join(
            elements.button(_QUESTIONS[name][0], "question", name, pressed=name == question) for name in offered
        )
        tabs = Markup('<div class="tabs">{}</div>').format(tabs) if loo else Markup()
        self._summary.show(title + models.summary(model.diagnosis, model.parameters, action) + tabs)
        if question != "differences":
            self._view(question).show()
        put(self._body, [self._differences if question == "differences" else self._view(question).layout])
        self.shared.relink()

    def _nothing(self) -> Markup:
        closed = self._state.closed
        offers = [elements.button(f"Reopen {closed.name}", "reopen")] if closed and not closed.example else []
        offers += [elements.button("Open the built-in example", "example", "normal")] * (self._empty is not _LOOKING)
        return Markup('<section class="box empty"><h2>{}</h2><p>{}</p>{}</section>').format(
            *self._empty, Markup().join(offers)
        )

    def _show_comparison(self, *_: object) -> None:
        state, compared = self._state, self._state.comparison
        title = Markup('<h2 class="section first">Can these models be compared?</h2>' * bool(state.not_compared))
        verdict, table = models.comparison(compared) if compared else (title, Markup())
        self._ranking.show(verdict + elements.bullets(state.not_compared, "box more wanted"))
        cards = [card(Html(table))] * bool(compared)
        self._ranking_cards[:] = [*cards, plot_card(RankingPlot(compared))] if compared and compared.ranked else cards
        plots = difference_plots(compared, state.current.diagnosis.labels) if compared else []
        for plot in plots:
            picking(plot, lambda index: self._view("observations").pick(index))
        self._differences[:] = list(map(plot_card, plots))
        if state.current:
            self._show()
