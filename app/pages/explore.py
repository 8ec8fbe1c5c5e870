"""Explore: a synthetic pair under the sliders, or the user's own weights."""

from collections.abc import Mapping

import panel as pn
from markupsafe import Markup

from psis_core.base.types import Progress
from psis_core.diagnosis.examine import examine
from psis_core.diagnosis.results import WeightsDiagnosis

from ..components.controls import Controls, pair_widgets, stack
from ..components.downloads import download
from ..components.dropzone import Dropzone
from ..components.html import Html
from ..components.layout import FIELD, column, fold, grid, put, with_sidebar
from ..components.reading import ReadingView, question_of
from ..components.runs_view import runs_row, trail_cards
from ..components.status import status_of
from ..components.weights_view import WeightsView
from ..exports import report, summary, tables
from ..markup import elements, weights
from ..state.adaptation import Mending
from ..state.links import parse_query, to_query
from ..state.origin import Loaded
from ..state.repeated_runs import ACTIONS, RepeatedRuns, next_sample
from ..state.settings import Settings
from ..state.weights_on_screen import Stage, Subject
from .base import Page, Shared

_PLOTS = ["draws", "tail", "weights"]
_WELCOME = Markup(
    '<div class="welcome"><p><b>Pareto smoothed importance sampling (PSIS)</b> averages over one distribution with '
    'draws from another, and tells you when to trust the result.</p><div class="actions">{}{}</div></div>'
).format(
    elements.button("New here? Start the lessons", "page", "lessons", style="primary"),
    elements.button("See how it works", "page", "steps"),
)
_INVITATION = Markup(
    '<div class="box prose step"><h2>Bring your own weights</h2><p>Drop a file anywhere on this page, or paste '
    "numbers on the left. The values may be log weights, weights, or two log densities, with an optional column "
    "named <code>h</code> whose mean you want.</p><p>A text or CSV column, <code>.npy</code>, Excel, R data, and "
    "CmdStan's variational, Laplace and Pathfinder CSV files are all read as they are. A fitted model's "
    "log-likelihood opens in the Fitted model page.</p></div>"
)


class ExplorePage(Page):
    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        visit = shared.visit
        self._settings, self._stage = shared.settings, Stage(visit, plots=list(_PLOTS))
        self._repeats = RepeatedRuns(visit, shared.config.limits, self._settings)
        self._mending = Mending(self._stage, self._settings)
        self._rows: dict[str, pn.Column] = {}
        self._own_settings = Settings()  # the tail length and r_eff of the user's weights
        self._own, self._quiet = False, False
        self._loaded: Loaded | None = None
        self._reading: ReadingView | None = None
        self.jobs = [self._stage.job, self._repeats.job]

        self._mode = Html(None, visit, self._act)
        self._controls = Controls(visit, self._settings, self._settings.change)
        self._tuning = fold(visit, "Tail length and r_eff", lambda: self._tuning_controls(self._settings))
        self._pair_side = column(
            stack(
                [*pair_widgets(self._controls, docked=True), self._controls.select("h"), self._controls.number("seed")]
            ),
            Html(
                elements.buttons(*(elements.button(label, name) for name, label in ACTIONS.items())), visit, self._act
            ),
            self._tuning,
        )
        self._own_side = column(visible=False)
        hint = f"or click to choose; up to {shared.config.limits.upload / 1e6:,.0f} MB"
        dropzone = Dropzone(shared.intake, prompt="Drop your weights here", hint=hint)
        self._summary, self._plots = Html(), column(WeightsView(self._stage, numbers=True))
        self._welcome, self._between = Html(_WELCOME, visit, self._act), column()
        status = status_of(shared.intake.job, *self.jobs)
        side = column(self._mode, self._pair_side, dropzone, self._own_side)
        self.layout = with_sidebar(
            side, column(self._welcome, status, question_of(shared.intake), self._summary, self._between, self._plots)
        )

        self._settings.param.watch(self._changed, list(Settings.FIELDS))
        self._own_settings.param.watch(self._changed, ["tail_length", "r_eff"])
        self._stage.param.watch(self._show, "scene")
        self._stage.job.param.watch(self._show, "refusal")
        for each in (self._repeats, self._mending):
            each.param.watch(self._show_rows, "shown")
        self._stage.param.watch(lambda _: shared.relink(), ["plots", "numbers"])

    def follow(self, query: Mapping[str, str]) -> list[str]:
        self._quiet, self._own = True, query.get("source") == "weights"
        self._settings.reset()
        wanted, problems = parse_query(self._stage, ["plots", "numbers"], query)
        self._stage.numbers = wanted.get("numbers")
        problems = self._settings.follow(query) + problems
        plots = wanted.get("plots", [])  # those in front have no button to bring them back
        front = ["qq" if name == "tail" and "qq" in plots and "tail" not in plots else name for name in _PLOTS]
        self._stage.plots = [*front, *(name for name in plots if name not in (*front, "days", "ratios", "share"))]
        self._quiet = False
        return problems

    def query(self) -> dict[str, str]:
        return ({"source": "weights"} if self._own else self._settings.query()) | to_query(
            self._stage, ["plots", "numbers"], {"plots": _PLOTS}
        )

    def take(self, loaded: Loaded) -> None:
        """Show the user's weights, when next computed."""
        self._own, self._loaded = True, loaded

    def compute(self) -> None:
        if self._own_side.visible != self._own or not self._mode.html:
            self._show_mode()
        if self._own:
            self._compute_own()
        else:
            self._controls.reveal(self._settings.applies)
            self._stage.simulate(self._settings, self.shared.config.limits)
            self._repeats.follow()
        self.shared.relink()

    def _show_mode(self) -> None:
        modes = [
            elements.button(label, "own", int(own), pressed=own == self._own)
            for own, label in ((False, "Synthetic pair"), (True, "My weights"))
        ]
        self._mode.show(elements.buttons(*modes))
        self._pair_side.visible, self._own_side.visible = not self._own, self._own
        self._welcome.visible = self._between.visible = not self._own

    def _changed(self, *_: object) -> None:
        if not self._quiet:
            self.compute()

    def _act(self, action: str, value: str) -> None:
        if action in ACTIONS:
            if values := next_sample(action, self._repeats, self._mending):
                self._settings.change(**values)
        elif action == "page":
            self.shared.go(value, None)
        elif action == "close":
            self._mending.param.update(shown=False, trail=[])
        elif action == "paste":
            self.shared.intake.paste(self._pasted.value_input or self._pasted.value)
        else:
            self._own = value == "1"
            self.compute()

    def _tuning_controls(self, settings: Settings) -> pn.pane.Bokeh:
        controls = Controls(self.shared.visit, settings, settings.change)
        return stack(map(controls.fitting, ("tail_length", "r_eff")))

    def _compute_own(self) -> None:
        if self._reading is None:
            self._build_own_side()
        if (loaded := self._loaded) is None:
            self._stage.job.cancel()
            self._summary.show(_INVITATION)
            self._plots.visible = False
            return
        r_eff, tail_length = self._own_settings.r_eff, self._own_settings.tail_length

        def make(progress: Progress) -> Subject:
            found = (
                examine(loaded.reading, r_eff=r_eff, tail_length=tail_length)
                if r_eff or tail_length
                else loaded.diagnosis
            )
            assert isinstance(found, WeightsDiagnosis)
            return Subject(found, loaded)

        self._stage.present(make, loaded.reading.values.draws)

    def _build_own_side(self) -> None:
        visit = self.shared.visit
        self._reading = ReadingView(self.shared.intake)
        self._pasted = pn.widgets.TextAreaInput(
            label="…or paste numbers",
            stylesheets=[FIELD],
            max_length=5_000_000,
            height=96,
            sizing_mode="stretch_width",
            margin=(3, 0),
        )

        def shown() -> WeightsDiagnosis:
            return self._stage.scene.subject.diagnosis

        self._results = column(
            self._reading,
            fold(visit, "Tail length and r_eff", lambda: self._tuning_controls(self._own_settings)),
            download("Smoothed weights (CSV)", "smoothed_weights.csv", lambda: tables.to_csv(shown())),
            download("Summary (JSON)", "psis_summary.json", lambda: summary.to_json(shown())),
            download("Report (HTML)", "psis_report.html", lambda: report.to_html(shown())),
            visible=False,
        )
        paste = Html(
            elements.buttons(elements.button("Diagnose the pasted numbers", "paste")),
            visit,
            self._act,
        )
        self._own_side[:] = [self._pasted, paste, self._results]

    def _show_rows(self, *_: object) -> None:
        if self._repeats.shown and "runs" not in self._rows:
            self._rows["runs"] = runs_row(self._repeats)
        if self._mending.shown and "trail" not in self._rows:
            cards = trail_cards(self._mending, Html(None, self.shared.visit, self._act))
            self._rows["trail"] = column(grid(*cards), margin=(0, 0, 10, 0))
        shown = {"runs": self._repeats.shown, "trail": self._mending.shown}
        put(self._between, [row for name, row in self._rows.items() if shown[name]])

    def _show(self, *_: object) -> None:
        if self._stage.scene is None or (self._own and self._loaded is None):
            return
        subject = self._stage.scene.subject
        self._summary.show(weights.calm(subject, stale=bool(self._stage.job.refusal) and not subject.part_of))
        self._plots.visible = True
        if self._reading is not None:
            self._results.visible = subject.pair is None
            if subject.pair is None:
                self._reading.show(subject.frame)
