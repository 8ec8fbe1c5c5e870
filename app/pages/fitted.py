"""The Fitted model page: any comparison, then the numbers and the verdict for one model, then one tab at a time."""

from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from psis_core.report.advice import advise

from ..components.html import Html
from ..components.layout import column, grid, set_contents, with_sidebar
from ..components.model_list import ModelList
from ..components.questions import GroupsView, ObservationsView, PredictionsView, PriorView, RepairView
from ..components.questions.observations import DifferencesView, difference_cards
from ..components.reading import upload_question
from ..components.status import job_status
from ..components.weights_view import plot_card
from ..markup import elements, models
from ..markup.elements import tag
from ..plots.base import MAIN_HEIGHT
from ..plots.ranking import RankingPlot
from ..state.links import apply_query, to_query
from ..state.model import EXAMPLE_LIKELIHOODS, Model
from ..state.model_store import TabModels
from ..state.open_question import OpenQuestion
from ..state.origin import LoadedInput
from .base import Page, PageContext

_TABS: dict[str, tuple[str, Any]] = {
    "observations": ("Observations", ObservationsView),
    "repair": ("Repair options", RepairView),
    "predictions": ("Predictive checks", PredictionsView),
    "groups": ("Leave one group out", GroupsView),
    "prior": ("Prior sensitivity", PriorView),
    "differences": ("Differences between models", DifferencesView),
}
_PLACEHOLDERS = {
    "empty": (
        "No model is open",
        "Drop a fit that contains a pointwise log-likelihood anywhere on this page. You will see how well the model "
        "predicts new data, and whether that estimate can be trusted.",
    ),
    "fitting": ("Fitting the example…", ""),
    "restoring": ("Looking for your models…", ""),
    "expired": (
        "The models for this link are not available",
        "Uploads are kept only for the tab that uploaded them, until {minutes:g} minutes after it closes or until the "
        "server stops. Upload the files again to continue.",
    ),
}
"""The title and the text that the page shows in each state in which no model is open."""


class FittedPage(Page):
    def __init__(self, shared: PageContext) -> None:
        super().__init__(shared)
        visit, state, uploads = shared.visit, shared.models, shared.upload_reader
        self._state, self._open_question = state, (open_question := OpenQuestion(visit, state))
        question_jobs = open_question.job, open_question.weights_state.job, open_question.scaling
        self.jobs = [state.job, state.repairing, *question_jobs]
        self._examples_to_open: list[str] = [] if state.models else ["normal"]
        self._example_repairs = {"exact": False, "matched": False}
        self._link_names_examples, self._placeholder = False, "empty"
        self._views: dict[str, Any] = {}

        self._sidebar, self._stale_label = ModelList(state, open_question, uploads), Html()
        self._comparison, self._comparison_cards = Html(), grid()
        self._summary, self._tabs = Html(None, visit, self._act), Html(None, visit, self._act)
        self._open_tab = column()
        self._results = column(self._comparison, self._comparison_cards, self._summary, self._tabs, self._open_tab)
        status = job_status(uploads.job, *self.jobs, state.comparing, silent=state.repairing)
        main = column(status, upload_question(uploads), self._stale_label, self._results)
        self.layout = with_sidebar(self._sidebar.layout, main)
        state.param.watch(self._show, ["current", "models", "observation", "closed"], precedence=1)
        state.param.watch(self._show_comparison, ["comparison", "not_compared"])
        open_question.param.watch(self._show, ["question", "answer"], precedence=1)
        open_question.param.watch(lambda *_: shared.relink(), ["part", "power"])
        uploads.param.watch(self._dim_if_stale, "question")
        uploads.job.param.watch(self._dim_if_stale, "refusal")
        self._show_comparison()

    def follow(self, query: Mapping[str, str]) -> list[str]:
        problems = apply_query(self._open_question, OpenQuestion.LINKED, query)
        if "models" in query and self.shared.visit.served and not self._state.models:
            self._examples_to_open, self._placeholder = [], "restoring"
        if "example" not in query:
            return problems
        examples = list(dict.fromkeys(query["example"].split(",")))
        if not set(examples) <= set(EXAMPLE_LIKELIHOODS):
            return [*problems, f"The link's example was ignored. The examples are {' and '.join(EXAMPLE_LIKELIHOODS)}."]
        self._examples_to_open, self._link_names_examples = examples, True
        self._example_repairs = {name: query.get(name) == "true" for name in self._example_repairs}
        return problems

    def query(self) -> dict[str, str]:
        current, tab = self._state.current, to_query(self._open_question, OpenQuestion.LINKED)
        if self._state.own or (current is None and self._placeholder == "restoring"):
            return {"models": "kept"} | tab
        if current is None:
            return {}
        others = [model.example for model in self._state.models if model is not current]
        repairs = {name: "true" for name in self._example_repairs if getattr(current.loo, name).any()}
        return {"example": ",".join([current.example, *others])} | repairs | tab

    def take(self, loaded: LoadedInput) -> None:
        """Open an upload."""
        self._examples_to_open = []
        self._state.add(loaded)

    def restore(self, kept: TabModels | None) -> None:
        """Reopen the models that this browser tab had before it was reloaded. None means that they are gone."""
        if kept and self._link_names_examples:
            self._state.restore(kept.models, None)
        elif kept:
            self._examples_to_open = []
            self._state.restore(kept.models, kept.current)
        elif self._placeholder == "restoring":
            self._placeholder = "expired"
            self._show()

    def enter(self, *, changed: bool) -> None:
        self._open_question.page_is_open = True
        super().enter(changed=True)

    def leave(self) -> None:
        self._open_question.page_is_open = False
        super().leave()

    def compute(self) -> None:
        if self._examples_to_open:
            examples, self._examples_to_open = self._examples_to_open, []
            self._state.open_examples(examples, **self._example_repairs)
            if self._state.current is None:
                self._summary.show(self._placeholder_box("fitting"))
        else:
            self._open_question.refresh()
            self._show()

    def _act(self, action: str, value: str) -> None:
        if action == "question":
            self._open_question.question = value
        elif action == "repair":
            self._open_question.question = "repair"
            self._state.repair()
        else:
            self._sidebar.act(action, value)

    def _show(self, *_: object) -> None:
        self._sidebar.show()
        self._dim_if_stale()
        if model := self._state.current:
            self._placeholder = "empty"
            self._show_model(model)
        else:
            self._summary.show(self._placeholder_box(self._placeholder))
            self._tabs.show(Markup())
            set_contents(self._open_tab, [])
        self.shared.relink()

    def _show_model(self, model: Model) -> None:
        tabs, question, diagnosis = self._available_tabs(model), self._open_question.question, model.diagnosis
        if question not in tabs:
            self._open_question.question = tabs[0]  # This calls `_show` again.
            return
        advice, is_alone = advise(diagnosis, model.parameters), len(self._state.models) == 1
        action = self._repair_button(model) if question != "repair" else ""
        summary = models.summary(diagnosis, advice, name=model.name if is_alone else "", action=action)
        title = "" if is_alone else elements.section_title(f"Diagnostics for {model.name}")
        # The attribute scrolls the summary into view when a model is selected in the sidebar.
        block = Markup('<div data-answers="select">{}{}{}</div>')
        self._summary.show(block.format(title, summary, models.reasons(diagnosis, advice)))
        buttons = (elements.button(_TABS[tab][0], "question", tab, pressed=tab == question) for tab in tabs)
        self._tabs.show(elements.div("tabs questions", *buttons) if len(tabs) > 1 else "")
        if question not in self._views:
            self._views[question] = _TABS[question][1](self._state, self._open_question)
        self._views[question].show()
        set_contents(self._open_tab, [self._views[question].layout])

    def _available_tabs(self, model: Model) -> list[str]:
        if model.diagnosis.loo is None:
            return ["observations"]
        # The comparison itself plots the differences between the best two models.
        comparison = self._state.comparison
        has_more_differences = len(self._state.models) > 2 and (comparison is None or comparison.ranked)
        return [tab for tab in _TABS if tab != "differences" or has_more_differences]

    def _repair_button(self, model: Model) -> Markup:
        loo = model.diagnosis.loo
        if loo is None or not loo.flagged.size or model.diagnosis.trust.withheld_by:
            return Markup()
        if self._state.repairing.running:
            return elements.button("Repairing…", "question", "repair")
        if model.adapter and model.matchable_count:
            return elements.button("Repair", "repair", style="primary")
        return elements.button("How to repair it", "question", "repair")

    def _placeholder_box(self, name: str) -> Markup:
        title, text = _PLACEHOLDERS[name]
        text = text.format(minutes=self.shared.config.limits.keep_minutes)
        buttons = self._sidebar.reopen_button()
        if name not in ("fitting", "restoring"):
            buttons += elements.button("Open the built-in example", "example", "normal")
        return elements.section("box empty", tag("h2", title), tag("p", text), buttons)

    def _dim_if_stale(self, *_: object) -> None:
        """Dim and label the results while the message above them is about another upload."""
        uploads, model = self.shared.upload_reader, self._state.current
        asks_about_another = model and uploads.question and uploads.question.origin is not model.loaded.origin
        is_stale = bool(model and (uploads.job.refusal or asks_about_another))
        label = Markup('<p class="still-showing">The results below are still those of {}.</p>')
        self._stale_label.show(label.format(model.name) if is_stale else Markup())
        self._results.styles = {"opacity": "0.45" if is_stale else "1"}

    def _show_comparison(self, *_: object) -> None:
        state, comparison = self._state, self._state.comparison
        guesses = [f"{model.name}: {guess}" for model in state.models for guess in models.guesses(model.diagnosis)]
        summary = models.comparison_summary(comparison, guesses) if comparison else Markup()
        self._comparison.show(summary + elements.bullets(state.not_compared, "box more wanted"))
        ranking = [plot_card(RankingPlot(comparison, MAIN_HEIGHT))] if comparison and comparison.ranked else []
        self._comparison_cards[:] = [*ranking, *difference_cards(state, self._open_question, 1, MAIN_HEIGHT)]
        if state.current:
            self._show()
