"""Fitted model: PSIS-LOO, the observations at fault, and a comparison of models."""

from collections.abc import Mapping
from typing import Any

import panel as pn
from markupsafe import Markup

from ..components.downloads import download
from ..components.dropzone import Dropzone
from ..components.html import Html
from ..components.layout import card, column, fold, grid, with_sidebar
from ..components.observations_table import ObservationsTable
from ..components.reading import ReadingView, question_of
from ..components.status import status_of
from ..components.weights_view import WeightsView, plot_card
from ..exports import report, summary, tables
from ..plots.base import heading
from ..plots.observations import DifferencePlot, KByObservation, difference_plots
from ..readouts import markup, models, weights
from ..state.intake import Loaded
from ..state.models import EXAMPLES, Models
from .base import Page, Shared


class FittedPage(Page):
    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        visit = shared.visit
        state = self._state = Models(visit, shared.config.limits)
        self.jobs = [state.job, state.stage.job]
        self._wanted: list[str] = ["normal"]
        self._exact = False
        self._drawn: object = None

        self._list, self._reading = Html(None, visit, self._act), ReadingView(shared.intake)
        self._parameters = pn.widgets.IntInput(
            label="Number of parameters (optional)",
            value=None,
            start=1,
            sizing_mode="stretch_width",
            margin=(6, 0),
            css_classes=["parameters"],
        )
        self._parameters.param.watch(lambda event: visit.post(lambda: state.set_parameters(event.new or None)), "value")
        hint = f"Stan CSVs (all chains at once), NetCDF, R data… up to {shared.config.limits.upload / 1e6:,.0f} MB"
        side = column(
            Dropzone(shared.intake, prompt="Drop a fitted model here", hint=hint),
            self._list,
            self._reading,
            self._parameters,
            fold(visit, "Exact values from refits", self._exact_form),
            download("Pointwise table (CSV)", "loo_pointwise.csv", lambda: tables.to_csv(state.current.found)),
            download("Summary (JSON)", "loo_summary.json", lambda: summary.to_json(*self._exported())),
            download(
                "Report (HTML)",
                "loo_report.html",
                lambda: report.to_html(*self._exported(), comparison=state.comparison),
            ),
        )

        self._summary, self._advice, self._detail = Html(), Html(), Html()
        self._k_plot = KByObservation()
        self._pick_from(self._k_plot)
        self._table = ObservationsTable(lambda index: visit.post(lambda: self._pick(index)))
        self._closer = column(WeightsView(state.stage))
        self._comparison, self._differences = Html(), grid()
        main = column(
            status_of(shared.intake.job, *self.jobs, state.comparing),
            question_of(shared.intake),
            self._summary,
            grid(plot_card(self._k_plot), card(Html(heading("Which are the worst? Click a row.", [])), self._table)),
            self._advice,
            self._comparison,
            self._differences,
            self._detail,
            self._closer,
        )
        self.layout = with_sidebar(side, main)
        state.param.watch(self._show_model, ["current", "models", "observation"])
        state.param.watch(self._show_comparison, ["comparison", "not_compared"])
        state.stage.param.watch(self._show_observation, "scene")

    def follow(self, query: Mapping[str, str]) -> list[str]:
        if "example" not in query:
            return []
        wanted = list(dict.fromkeys(query["example"].split(",")))
        if not set(wanted) <= set(EXAMPLES):
            return [f"The link's example was ignored: it must be some of {', '.join(EXAMPLES)}."]
        self._wanted, self._exact = wanted, query.get("exact") == "true"
        return []

    def query(self) -> dict[str, str]:
        current = self._state.current
        if current is None or not current.example:
            return {}
        others = [each.example for each in self._state.models if each.example and each is not current]
        exact = {"exact": "true"} if current.found.loo.exact.any() else {}
        return {"example": ",".join([current.example, *others])} | exact

    def take(self, loaded: Loaded) -> None:
        self._wanted = []
        self._state.add(loaded)

    def compute(self) -> None:
        if self._wanted or not self._state.models:
            wanted, self._wanted = self._wanted or ["normal"], []
            self._state.open_examples(wanted, self._exact)
        else:
            self._state.param.trigger("observation")

    def _exported(self) -> tuple[Any, int | None]:
        model = self._state.current
        return model.found, model.parameters

    def _act(self, action: str, value: str) -> None:
        if action == "example":
            self._state.open_examples([value])
        elif action == "refit":
            self._state.refit_example()
        else:
            (self._state.select if action == "select" else self._state.close)(int(value))

    def _exact_form(self) -> pn.Column:
        text = pn.widgets.TextAreaInput(
            placeholder="Observation number and exact elpd, a line each:\n21, -6.34",
            max_length=1_000_000,
            height=70,
            sizing_mode="stretch_width",
            margin=0,
        )
        use = markup.buttons(markup.button("Replace the flagged values", "use"))
        return column(
            text, Html(use, self.shared.visit, lambda *_: self._state.use_exact(text.value_input or text.value))
        )

    def _pick(self, index: int) -> None:
        if 0 <= index < self._state.current.found.count:
            self._state.observation = index

    def _pick_from(self, plot: KByObservation | DifferencePlot) -> None:
        def tapped(attr: str, old: list[int], new: list[int]) -> None:
            x, y = plot.points.data["x"], plot.points.data["y"]
            if hits := [i for i in new if i < len(x)]:
                index = int(x[max(hits, key=lambda i: abs(y[i]))]) - 1
                self.shared.visit.post(lambda: self._pick(index))

        plot.points.selected.on_change("indices", tapped)

    def _show_model(self, *_: object) -> None:
        state, model = self._state, self._state.current
        if model is None:
            return
        if self._drawn is not model.found:
            self._drawn = model.found
            self._k_plot.show(model.found, model.order)
            self._table.show(model)
        self._k_plot.mark(state.observation)
        self._closer.visible = not model.found.reading.provenance.finished
        if not self._closer.visible:
            self._detail.show(
                markup.bullets(["To look closer at an observation, bring the log-likelihood itself."], "box more")
            )
        self._summary.show(models.summary(model.found, model.parameters))
        self._advice.show(models.further_advice(model.found, model.parameters))
        self._reading.show(model.loaded)
        self._parameters.value = model.parameters
        rows = Markup().join(
            Markup('<div class="model-row">{}{}</div>').format(
                markup.button(each.name, "select", i, pressed=each is model), markup.close_button("close", i)
            )
            for i, each in enumerate(state.models)
        )
        offers = []
        if model.example:
            absent = [name for name in EXAMPLES if name not in [each.example for each in state.models]]
            offers += [
                markup.button(f"Compare with {EXAMPLES[name].partition(', ')[2]}", "example", name) for name in absent
            ]
            offers += [markup.button("Repair by exact refits", "refit")] * bool(model.found.loo.flagged.size)
        self._list.show(
            Markup(
                "<h3>Models</h3>{}<small>Drop another fit of the same data to compare.</small>"
                '<div class="buttons">{}</div>'
            ).format(rows, Markup().join(offers))
        )
        self.shared.relink()

    def _show_observation(self, *_: object) -> None:
        found, index = self._state.current.found, self._state.observation
        title = f"A closer look at {found.evidence.name(index)}"
        body = weights.summary(self._state.stage.scene.subject, ("column", "verdict"))
        self._detail.show(Markup('<h2 class="section observation">{}</h2>{}').format(title, body))

    def _show_comparison(self, *_: object) -> None:
        state, compared = self._state, self._state.comparison
        title = Markup('<h2 class="section">Can these models be compared?</h2>' * bool(state.not_compared))
        body = models.comparison(compared) if compared else title
        self._comparison.show(body + markup.bullets(state.not_compared, "box more"))
        plots = difference_plots(compared, state.current.found.labels) if compared else []
        for plot in plots:
            self._pick_from(plot)
        self._differences[:] = list(map(plot_card, plots))
