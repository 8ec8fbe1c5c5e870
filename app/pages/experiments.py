"""The Experiments page: the paper's simulations and case studies, whose charts fill in as replications finish."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any, NamedTuple

from markupsafe import Markup

from psis_core import Exponential
from psis_core.base.formatting import counted
from psis_core.cases.proteins.cohort import Cohort
from psis_core.experiments import EXPERIMENTS
from psis_core.experiments.findings import finding, finding_of_chart
from psis_core.experiments.protein_study import Proteins
from psis_core.experiments.study import Curve

from ..components.controls import Controls, pair_widgets, widget_column
from ..components.downloads import download
from ..components.html import Html
from ..components.layout import column, grid, set_contents, with_sidebar
from ..components.protein_panel import ProteinPanel
from ..components.status import job_status
from ..components.weights_view import plot_card
from ..exports.tables import charts_to_csv
from ..markup import elements
from ..plots.experiment import ExperimentPlot
from ..plots.experiment_charts import DESCRIPTIONS, Chart
from ..runtime.jobs import Job, Run
from ..state.experiments import WORSENING_THE_PROPOSAL, ExperimentRunner, Snapshot
from ..state.model import Model
from ..state.settings import Settings
from .base import Page, PageContext


class _View(NamedTuple):
    """Which charts of a snapshot are on the page."""

    chart_names: tuple[str, ...]
    """The first is the large chart at the top."""
    moment: int


class ExperimentsPage(Page):
    """Runs the chosen experiment, and shows its result, its main chart and on request its other charts."""

    def __init__(self, shared: PageContext) -> None:
        super().__init__(shared)
        visit = shared.visit
        self._runner = ExperimentRunner(visit, shared.config)
        settings = self._settings = self._runner.settings
        self._drawing = Job(visit, "Drawing", long=True)
        self._proteins = ProteinPanel(shared.upload_reader, self._use_cohort, self._show_models)
        self.jobs = [self._runner.job, self._drawing, self._proteins.job]
        self._linked_chart: str | None = None
        """The chart that a link has put at the top, in place of the main chart."""
        self._unfolded = False
        self._drawn: tuple[Snapshot, _View] | None = None
        self._cards: dict[Hashable, tuple[ExperimentPlot, Any]] = {}
        """The plots on the page with their cards, by `ExperimentPlot.structure`."""

        self._own_controls = Controls(visit, settings, self._change)
        self._pair_controls = Controls(visit, settings.pair, self._change)
        own, pair = self._own_controls, self._pair_controls
        chooser = own.select("experiment", {about.title: name for name, about in DESCRIPTIONS.items()})
        widgets = [own.select("moment"), own.slider("replications"), *pair_widgets(pair)]
        widgets += [pair.number("seed"), own.switch("refits")]
        self._buttons, self._fold = Html(None, visit, self._act), Html(None, visit, self._act)
        self._text, self._caption, self._lead, self._grid = Html(), Html(), column(), grid()
        self._download = download(
            "These numbers (CSV)", "experiment.csv", lambda: charts_to_csv(self._runner.snapshot.charts)
        )
        self._download.disabled = True
        status = job_status(self._runner.job, cancelled="Cancelled. The charts show the replications that finished.")
        controls = widget_column([chooser]), self._buttons, widget_column(widgets)
        side = column(*controls, self._proteins.side, self._download)
        top = status, job_status(shared.upload_reader.job, self._proteins.job), self._proteins.notice, self._text
        main = column(*top, self._lead, self._caption, self._proteins.chooser, self._fold, self._grid)
        self.layout = with_sidebar(side, main, side_first=True)
        self._runner.param.watch(self._show, "snapshot")

    def follow(self, query: Mapping[str, str]) -> list[str]:
        problems = self._settings.follow(query)
        charts = DESCRIPTIONS[self._settings.experiment].charts
        self._linked_chart = query.get("chart") if query.get("chart") in charts else None
        if "chart" in query and not self._linked_chart:
            problems.append(f"The link's chart was ignored. It must be one of {', '.join(charts)}.")
        return problems

    def title(self) -> str:
        return DESCRIPTIONS[self._settings.experiment].title

    def query(self) -> dict[str, str]:
        return self._settings.query() | ({"chart": self._linked_chart} if self._linked_chart else {})

    def compute(self) -> None:
        settings = self._settings
        self._drawing.cancel()
        self._pair_controls.reveal(settings.has_effect)
        self._own_controls.reveal(lambda name: name not in ("moment", "refits") or settings.applies(name))
        self._proteins.side.visible = settings.experiment == "proteins"
        full_size = "Run at full size" if settings.experiment == "calibration" else "The paper's settings"
        buttons = [elements.button(full_size, "paper"), elements.button("Run with a new seed", "run")]
        if EXPERIMENTS[settings.experiment].preset:
            buttons.append(elements.button("Use the target and proposal from Explore", "copy-pair"))
        if settings.experiment == "stack-loss":
            buttons.append(elements.button("Compare with a Student-t model", "fitted"))
        self._buttons.show(elements.buttons(*buttons))
        if self._snapshot() is None:
            self._write("The first replications are running…", "")
            self._fold.show(Markup())
            self._proteins.follow(None)
            self._lead[:], self._grid[:], self._download.disabled = [], [], True
        self._runner.start(self._draw)
        self.shared.relink()

    def _change(self, **values: Any) -> None:
        settings = self._settings
        if "experiment" in values:
            self._linked_chart = None
            settings.choose(values["experiment"])
        elif values.keys() & {"moment", "replications", "refits"}:
            settings.param.update(values)
        else:
            settings.pair.change(**{"draws": settings.pair.draws, **values})
        if "moment" in values and self._snapshot():  # Every moment is already computed, so only the view changes.
            self._show()
            self.shared.relink()
        else:
            self.compute()

    def _use_cohort(self, cohort: Cohort) -> None:
        self._settings.use_cohort(cohort)
        self.compute()

    def _show_models(self, models: list[Model]) -> None:
        self.shared.models.open_protein(models)
        self.shared.go("fitted", None)

    def _act(self, action: str, value: str) -> None:
        if action == "fitted":
            self.shared.go("fitted", {"example": "normal,student-t"})
            return
        if action == "fold":
            self._unfolded = value == "1"
            self._show()
            return
        if action == "run":
            self._settings.pair.change(seed=self._settings.pair.next_seed())
        elif action == "paper":
            self._settings.choose(self._settings.experiment, paper=True)
        elif action == "copy-pair":
            pair = {name: getattr(self.shared.settings, name) for name in Settings.FIELDS}
            self._settings.pair.param.update(pair | {"draws": self._settings.pair.draws})
        self.compute()

    def _snapshot(self) -> Snapshot | None:
        """Return the latest snapshot, unless it belongs to an experiment that is no longer chosen."""
        snapshot = self._runner.snapshot
        return snapshot if snapshot and snapshot.experiment == self._settings.experiment else None

    def _view(self, snapshot: Snapshot) -> _View:
        names = sorted(DESCRIPTIONS[snapshot.experiment].charts, key=lambda name: name != self._linked_chart)
        return _View(tuple(names if self._unfolded else names[:1]), self._settings.moment)

    def _show(self, *_: object) -> None:
        """Write the text of the latest snapshot, and have its charts drawn unless they are already on the page."""
        if (snapshot := self._snapshot()) is None:
            return
        view, description = self._view(snapshot), DESCRIPTIONS[snapshot.experiment]
        main_chart, result = next(iter(description.charts)), finding_of_chart(self._linked_chart, snapshot.charts)
        caption = [_progress_sentence(snapshot)]
        plain_charts = [name for name in view.chart_names if not description.charts[name].bars]
        if any(curve.low is not None for name in plain_charts for curve in _curves(snapshot, name, view)):
            caption.append("The pale bars are 90% intervals for the simulation error.")
        if not result and view.chart_names[0] != main_chart and not isinstance(snapshot.study, Proteins):
            caption.append(f"The result above comes from the chart “{description.charts[main_chart].title}”")
        result = result or finding(snapshot.experiment, _curves(snapshot, main_chart, view), snapshot.charts)
        self._write(result, " ".join(caption))
        if others := len(description.charts) - 1:
            self._fold.show(elements.fold(counted(others, "more chart"), self._unfolded))
        self._proteins.follow(snapshot)
        self._download.disabled = False
        if self._drawn == (snapshot, view):
            self._drawing.cancel()
        else:
            self._drawing.start(partial(self._draw, snapshot), lambda _: None)

    def _write(self, result: str, caption: str) -> None:
        description = DESCRIPTIONS[self._settings.experiment]
        text = Markup('<h1>{}</h1><p>{}</p><p class="box finding">{}</p>')
        self._text.show(text.format(description.title, *map(elements.coloured, (description.introduction, result))))
        self._caption.show(Markup('<p class="muted done">{} {}</p>').format(caption, description.in_the_paper))

    def _draw(self, snapshot: Snapshot, run: Run) -> None:
        """Draw the visible charts of a snapshot off the event loop, and then put them on the page."""
        view, description = self._view(snapshot), DESCRIPTIONS[snapshot.experiment]
        charts = [(description.charts[name], _curves(snapshot, name, view)) for name in view.chart_names]
        plots: list[ExperimentPlot] = []
        for chart, curves in charts:
            run(snapshot.done / snapshot.wanted)
            comparable = _comparable(chart, curves, charts)
            plots.append(ExperimentPlot(chart, curves, description.legend, comparable, lead=not plots))
        run.land(partial(self._place, snapshot, view, plots))

    def _place(self, snapshot: Snapshot, view: _View, plots: list[ExperimentPlot]) -> None:
        """Put new drawings on the page. A figure that is already there stays, and takes over the new data."""
        if view != self._view(snapshot):  # The user has asked for other charts in the meantime.
            return
        earlier, self._cards, self._drawn = self._cards, {}, (snapshot, view)
        for plot in plots:
            if plot.structure in earlier:
                self._cards[plot.structure] = earlier[plot.structure]
                earlier[plot.structure][0].update(plot)
                continue
            if plot.chart.clickable:
                plot.on_click(lambda gene: self.shared.visit.apply(partial(self._proteins.open, gene)))
            self._cards[plot.structure] = plot, plot_card(plot)
        cards = [card for _, card in self._cards.values()]
        set_contents(self._lead, cards[:1])
        set_contents(self._grid, cards[1:])


def _curves(snapshot: Snapshot, name: str, view: _View) -> list[Curve]:
    return snapshot.charts.get(name) or snapshot.charts[f"{view.moment}/{name}"]


def _comparable(chart: Chart, curves: list[Curve], visible: list[tuple[Chart, list[Curve]]]) -> list[Curve]:
    """Return the curves of all the visible charts with which this chart shares an axis."""
    if curves[0].role == "paths":
        return [curve for _, others in visible for curve in others if curve.role == "paths"]
    return [curve for other, others in visible if chart.x_group and other.x_group == chart.x_group for curve in others]


def _progress_sentence(snapshot: Snapshot) -> str:
    """Say how many replications are shown, and of what. A setting that the experiment varies is not given a value."""
    study, pair, experiment = snapshot.study, snapshot.study.pair, snapshot.experiment
    shown = f"The charts show {snapshot.done:,} of {snapshot.wanted:,}"
    if isinstance(study, Proteins):
        no_refits = "" if study.refits else " The Student-t model is not refitted where its k-hat is high."
        return f"{shown} proteins, from {study.cohort}.{no_refits}"
    if not EXPERIMENTS[experiment].preset:
        return f"{shown} replications."
    proposal = f"the proposal {pair.proposal}" + (f" in {pair.dim:,} dimensions" if pair.dim > 1 else "")
    if experiment == "dimension" or (experiment in WORSENING_THE_PROPOSAL and pair.dim > 1):
        proposal = f"the proposal {pair.proposal}, in more and more dimensions"
    elif experiment in WORSENING_THE_PROPOSAL:
        is_exponential = isinstance(pair.proposal, Exponential)
        proposal = "ever narrower exponential proposals" if is_exponential else "proposals ever further from it"
    return f"{shown} replications, with the target {pair.target} and {proposal}."
