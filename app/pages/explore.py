"""The Explore page: a simulation that the sliders control, or the user's own weights."""

from collections.abc import Mapping

import panel as pn
from markupsafe import Markup

from psis_core.base.types import Progress
from psis_core.diagnosis.examine import examine
from psis_core.diagnosis.results import WeightsDiagnosis

from ..components.controls import Controls, pair_widgets, widget_column
from ..components.downloads import download
from ..components.dropzone import Dropzone
from ..components.html import Html
from ..components.layout import column, field, fold, grid, set_contents, with_sidebar
from ..components.reading import ReadingView, upload_question
from ..components.runs_view import adaptation_cards, runs_cards
from ..components.status import job_status
from ..components.weights_view import WeightsView
from ..exports import report, summary, tables
from ..markup import elements, weights
from ..state.adaptation import Adaptation
from ..state.links import parse_query, to_query
from ..state.origin import LoadedInput
from ..state.repeated_runs import ACTIONS, RepeatedRuns, perform
from ..state.settings import Settings
from ..state.weights_on_screen import DisplayedWeights, WeightsState
from .base import Page, PageContext

_MAIN_PLOTS = ["draws", "tail", "weights"]
_LESSON_PLOTS = ("days", "ratios", "share")
_WELCOME = Markup(
    '<div class="welcome"><p><b>Pareto smoothed importance sampling (PSIS)</b> estimates a mean under one '
    "distribution by weighting draws from another. Its diagnostic, k-hat, tells you whether to trust the estimate.</p>"
    '<div class="actions">{}{}</div></div>'
).format(
    elements.button("New here? Start the lessons", "page", "lessons", style="primary"),
    elements.button("See how it works", "page", "steps"),
)
_UPLOAD_HELP = Markup(
    '<div class="box prose step"><h2>Check your own weights</h2><p>Drop a file anywhere on this page, or paste numbers '
    "into the box. Provide one value for each draw: its log weight or its weight. You can also provide the log "
    "densities of the target and the proposal as two columns. To estimate the mean of a quantity, add its values as a "
    "column named <code>h</code>.</p><p>The file can be text, CSV, <code>.npy</code>, Excel or R data, or the CSV "
    "output of CmdStan's variational, Laplace or Pathfinder method. If it contains a model's log-likelihood, it opens "
    "on the Fitted model page.</p></div>"
)


class ExplorePage(Page):
    def __init__(self, shared: PageContext) -> None:
        super().__init__(shared)
        visit = shared.visit
        self._settings, self._weights_state = shared.settings, WeightsState(visit, plots=list(_MAIN_PLOTS))
        self._repeats = RepeatedRuns(visit, shared.config.limits, self._settings)
        self._adaptation = Adaptation(self._weights_state, self._settings)
        self._rows: dict[str, pn.Column] = {}
        self._upload_settings = Settings()  # Only the tail length and r_eff apply to the user's weights.
        self._shows_upload, self._applying_link = False, False
        self._loaded: LoadedInput | None = None
        self._reading: ReadingView | None = None
        self.jobs = [self._weights_state.job, self._repeats.job]

        self._mode_switch = Html(None, visit, self._act)
        self._controls = Controls(visit, self._settings, self._settings.change)
        widgets = pair_widgets(self._controls, docked=True)
        widgets += [self._controls.select("h"), self._controls.number("seed")]
        buttons = elements.buttons(*(elements.button(label, name) for name, label in ACTIONS.items()))
        advanced = self._advanced_settings(self._settings)
        self._simulation_sidebar = column(widget_column(widgets), Html(buttons, visit, self._act), advanced)
        self._upload_sidebar = column(visible=False)
        hint = f"or click to choose a file (up to {shared.config.limits.upload / 1e6:,.0f} MB)"
        dropzone = Dropzone(shared.upload_reader, "Drop your weights here", hint)
        self._summary, self._plots = Html(), column(WeightsView(self._weights_state, numbers=True))
        self._welcome, self._extra_rows = Html(_WELCOME, visit, self._act), column()
        status = job_status(shared.upload_reader.job, *self.jobs)
        side = column(self._mode_switch, self._simulation_sidebar, dropzone, self._upload_sidebar)
        question = upload_question(shared.upload_reader)
        main = column(self._welcome, status, question, self._summary, self._extra_rows, self._plots)
        self.layout = with_sidebar(side, main)

        self._settings.param.watch(self._changed, list(Settings.FIELDS))
        self._upload_settings.param.watch(self._changed, ["tail_length", "r_eff"])
        self._weights_state.param.watch(self._show, "snapshot")
        self._weights_state.job.param.watch(self._show, "refusal")
        for state in (self._repeats, self._adaptation):
            state.param.watch(self._show_rows, "shown")
        self._weights_state.param.watch(lambda _: shared.relink(), ["plots", "numbers"])

    def follow(self, query: Mapping[str, str]) -> list[str]:
        self._applying_link, self._shows_upload = True, query.get("source") == "weights"
        self._settings.reset()
        linked, problems = parse_query(self._weights_state, ["plots", "numbers"], query)
        self._weights_state.numbers = linked.get("numbers")
        problems = self._settings.follow(query) + problems
        plots = linked.get("plots", [])
        # The main plots are always shown, because no button could reopen them.
        main = ["qq" if name == "tail" and "qq" in plots and "tail" not in plots else name for name in _MAIN_PLOTS]
        self._weights_state.plots = [*main, *(name for name in plots if name not in (*main, *_LESSON_PLOTS))]
        self._applying_link = False
        return problems

    def query(self) -> dict[str, str]:
        source = {"source": "weights"} if self._shows_upload else self._settings.query()
        return source | to_query(self._weights_state, ["plots", "numbers"], {"plots": _MAIN_PLOTS})

    def take(self, loaded: LoadedInput) -> None:
        """Show the user's weights the next time that the page computes."""
        self._shows_upload, self._loaded = True, loaded

    def compute(self) -> None:
        if self._upload_sidebar.visible != self._shows_upload or not self._mode_switch.html:
            self._show_mode()
        if self._shows_upload:
            self._compute_upload()
        else:
            self._controls.reveal(self._settings.applies)
            self._weights_state.simulate(self._settings, self.shared.config.limits)
            self._repeats.update()
        self.shared.relink()

    def _show_mode(self) -> None:
        simulation = elements.button("Simulation", "source", 0, pressed=not self._shows_upload)
        upload = elements.button("My weights", "source", 1, pressed=self._shows_upload)
        self._mode_switch.show(elements.buttons(simulation, upload))
        self._simulation_sidebar.visible, self._upload_sidebar.visible = not self._shows_upload, self._shows_upload
        self._welcome.visible = self._extra_rows.visible = not self._shows_upload

    def _changed(self, *_: object) -> None:
        if not self._applying_link:
            self.compute()

    def _act(self, action: str, value: str) -> None:
        if action in ACTIONS:
            # There is room for either the repeated runs or the adaptation, so opening one closes the other.
            (self._repeats if action == "mend" else self._adaptation).close()
            if values := perform(action, self._repeats, self._adaptation):
                self._settings.change(**values)
        elif action == "page":
            self.shared.go(value, None)
        elif action == "paste":
            self.shared.upload_reader.paste(self._pasted.value_input or self._pasted.value)
        else:
            self._shows_upload = value == "1"
            self.compute()

    def _advanced_settings(self, settings: Settings) -> pn.viewable.Viewable:
        controls = Controls(self.shared.visit, settings, settings.change)
        names = ("tail_length", "r_eff")
        return fold(self.shared.visit, "Advanced settings", lambda: widget_column(map(controls.widget, names)))

    def _compute_upload(self) -> None:
        if self._reading is None:
            self._build_upload_sidebar()
        if (loaded := self._loaded) is None:
            self._weights_state.job.cancel()
            self._summary.show(_UPLOAD_HELP)
            self._plots.visible = False
            return
        r_eff, tail_length = self._upload_settings.r_eff, self._upload_settings.tail_length

        def diagnose(progress: Progress) -> DisplayedWeights:
            diagnosis = loaded.diagnosis
            if r_eff or tail_length:
                diagnosis = examine(loaded.reading, r_eff=r_eff, tail_length=tail_length)
            assert isinstance(diagnosis, WeightsDiagnosis)
            return DisplayedWeights(diagnosis, loaded)

        self._weights_state.present(diagnose, loaded.reading.values.draws)

    def _build_upload_sidebar(self) -> None:
        visit = self.shared.visit
        self._reading = ReadingView(self.shared.upload_reader)
        self._pasted = field(pn.widgets.TextAreaInput, "…or paste numbers", max_length=5_000_000, height=96)

        def diagnosis() -> WeightsDiagnosis:
            return self._weights_state.snapshot.weights.diagnosis

        self._results = column(
            self._reading,
            self._advanced_settings(self._upload_settings),
            download("Smoothed weights (CSV)", "smoothed_weights.csv", lambda: tables.to_csv(diagnosis())),
            download("Summary (JSON)", "psis_summary.json", lambda: summary.to_json(diagnosis())),
            download("Report (HTML)", "psis_report.html", lambda: report.to_html(diagnosis())),
            visible=False,
        )
        paste = Html(elements.buttons(elements.button("Diagnose the pasted numbers", "paste")), visit, self._act)
        self._upload_sidebar[:] = [self._pasted, paste, self._results]

    def _show_rows(self, *_: object) -> None:
        if self._repeats.shown and "runs" not in self._rows:
            self._rows["runs"] = column(grid(*runs_cards(self._repeats), least=290, most=3), margin=(0, 0, 10, 0))
        if self._adaptation.shown and "adaptation" not in self._rows:
            cards = adaptation_cards(self._adaptation, self.shared.visit, closable=True)
            self._rows["adaptation"] = column(grid(*cards), margin=(0, 0, 10, 0))
        shown = {"runs": self._repeats.shown, "adaptation": self._adaptation.shown}
        set_contents(self._extra_rows, [row for name, row in self._rows.items() if shown[name]])

    def _show(self, *_: object) -> None:
        displayed = self._weights_state.displayed
        if displayed is None or (self._shows_upload and self._loaded is None):
            return
        is_stale = bool(self._weights_state.job.refusal) and not displayed.incomplete_of
        self._summary.show(weights.explore_summary(displayed, stale=is_stale))
        self._plots.visible = True
        if self._reading is not None:
            self._results.visible = displayed.pair is None
            if isinstance(displayed.axes_key, LoadedInput):  # Uploaded weights use their upload as the key.
                self._reading.show(displayed.axes_key)
