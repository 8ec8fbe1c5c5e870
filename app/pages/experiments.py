"""Experiments: the paper's simulations and case studies, filling in as replications arrive."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from markupsafe import Markup

from psis_core.base.formatting import counted
from psis_core.cases.proteins.cohort import Cohort
from psis_core.experiments import EXPERIMENTS
from psis_core.experiments.findings import finding, finding_of_chart
from psis_core.experiments.protein_study import Proteins
from psis_core.experiments.study import Curve

from ..components.controls import Controls, pair_widgets, stack
from ..components.downloads import download
from ..components.html import Html
from ..components.layout import column, grid, put, with_sidebar
from ..components.protein_panel import ProteinPanel
from ..components.status import status_of
from ..components.weights_view import plot_card
from ..exports.tables import charts_to_csv
from ..markup import elements
from ..plots.experiment import ExperimentPlot
from ..plots.experiment_charts import STORIES
from ..runtime.jobs import Job, Run
from ..state.experiments import SWEEPING, ExperimentRunner, Snapshot
from ..state.model import Model
from ..state.settings import Settings
from .base import Page, Shared

_BARS = "Pale bars are 90% intervals for the simulation's own error."


class ExperimentsPage(Page):
    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        visit = shared.visit
        self._lab = ExperimentRunner(visit, shared.config)
        settings = self._settings = self._lab.settings
        self._drawing = Job(visit, "Drawing", long=True)
        self._proteins = ProteinPanel(shared.intake, self._use_cohort, self._show_models)
        self.jobs = [self._lab.job, self._drawing, self._proteins.job]
        self._chart: str | None = None
        """One that a link has put in the lead."""
        self._plots: dict[tuple[Any, ...], ExperimentPlot] = {}
        self._cards: dict[ExperimentPlot, Any] = {}

        self._own, self._pair = (Controls(visit, settings, self._change), Controls(visit, settings.pair, self._change))
        chooser = self._own.select("experiment", {story.title: name for name, story in STORIES.items()})
        widgets = [
            self._own.select("moment"),
            self._own.slider("replications"),
            *pair_widgets(self._pair),
            self._pair.number("seed"),
            self._own.switch("refits"),
        ]
        self._buttons, self._text, self._grid = Html(None, visit, self._act), Html(), grid()
        self._lead, self._fold, self._more = column(), Html(None, visit, self._act), False
        self._download = download(
            "These numbers (CSV)", "experiment.csv", lambda: charts_to_csv(self._lab.snapshot.charts)
        )
        self._download.disabled = True
        status = status_of(self._lab.job, cancelled="Cancelled. The charts show the replications that were done.")
        side = column(stack([chooser]), self._buttons, stack(widgets), self._proteins.side, self._download)
        top = status, status_of(shared.intake.job, self._proteins.job), self._proteins.notice, self._text
        main = column(*top, self._lead, self._proteins.chooser, self._fold, self._grid)
        self.layout = with_sidebar(side, main, side_first=True)
        self._lab.param.watch(self._show, "snapshot")

    def follow(self, query: Mapping[str, str]) -> list[str]:
        problems = self._settings.follow(query)
        charts = STORIES[self._settings.experiment].charts
        self._chart = query.get("chart") if query.get("chart") in charts else None
        if "chart" in query and not self._chart:
            problems.append(f"The link's chart was ignored: it must be one of {', '.join(charts)}.")
        return problems

    def title(self) -> str:
        return STORIES[self._settings.experiment].title

    def query(self) -> dict[str, str]:
        return self._settings.query() | ({"chart": self._chart} if self._chart else {})

    def compute(self) -> None:
        settings = self._settings
        self._drawing.cancel()
        self._pair.reveal(settings.has_effect)
        self._own.reveal(lambda name: name not in ("moment", "refits") or settings.applies(name))
        self._proteins.side.visible = settings.experiment == "proteins"
        full_size = "The full range" if settings.experiment == "calibration" else "The paper's settings"
        buttons = [elements.button(full_size, "paper"), elements.button("Run with a new seed", "run")]
        if EXPERIMENTS[settings.experiment].preset:
            buttons.append(elements.button("Use the Explore page's pair", "borrow"))
        if settings.experiment == "stack-loss":
            buttons.append(elements.button("Compare with Student-t in Fitted model", "fitted"))
        self._buttons.show(elements.buttons(*buttons))
        if self._lab.snapshot is None or self._lab.snapshot.experiment != settings.experiment:
            self._describe(settings.experiment, "Starting…", "")
            self._proteins.follow(None)
            self._lead[:], self._grid[:], self._download.disabled = [], [], True
        self._lab.start(self._prepare)
        self.shared.relink()

    def _change(self, **values: Any) -> None:
        settings = self._settings
        if "experiment" in values:
            self._chart = None
            settings.choose(values["experiment"])
        elif values.keys() & {"moment", "replications", "refits"}:
            settings.param.update(values)
        else:
            settings.pair.change(**{"draws": settings.pair.draws, **values})
        if "moment" in values and self._lab.snapshot:  # every moment is computed, so only the view changes
            self._show()
            self.shared.relink()
        else:
            self.compute()

    def _use_cohort(self, cohort: Cohort) -> None:
        self._settings.param.update(cohort=cohort, replications=min(max(len(cohort.genes), 2), 10_000))
        self.compute()

    def _show_models(self, models: list[Model]) -> None:
        self.shared.models.open_protein(models)
        self.shared.go("fitted", None)

    def _act(self, action: str, value: str) -> None:
        if action == "fitted":
            self.shared.go("fitted", {"example": "normal,student-t"})
            return
        if action == "fold":
            self._unfold(value == "1")
            return
        if action == "run":
            self._settings.pair.change(seed=self._settings.pair.next_seed())
        elif action == "paper":
            self._settings.choose(self._settings.experiment, paper=True)
        elif action == "borrow":
            pair = {name: getattr(self.shared.settings, name) for name in Settings.FIELDS}
            self._settings.pair.param.update(pair | {"draws": self._settings.pair.draws})
        self.compute()

    def _unfold(self, more: bool) -> None:
        self._more, snapshot = more, self._lab.snapshot
        if snapshot and snapshot.experiment == self._settings.experiment:
            self._show()
            self._drawing.start(partial(self._prepare, snapshot), lambda _: self._show())

    def _charts(self, snapshot: Snapshot) -> dict[tuple[Any, ...], list[Any]]:
        """The curves to show, by what makes a figure reusable: its chart, whether it leads, and its curves' names."""
        story = STORIES[snapshot.experiment]
        names = sorted(story.charts, key=lambda name: name != self._chart)[: None if self._more else 1]
        found = {name: self._curves(snapshot, name) for name in names}
        return {
            (story.charts[name], name == names[0], *(each.name for each in curves)): curves
            for name, curves in found.items()
        }

    def _curves(self, snapshot: Snapshot, name: str) -> list[Curve]:
        return snapshot.charts.get(name) or snapshot.charts[f"{self._settings.moment}/{name}"]

    def _prepare(self, snapshot: Snapshot, run: Run) -> None:
        """Draw new figures while still off the event loop, and show each as soon as it is there."""
        for shape, curves in self._charts(snapshot).items():
            if shape not in self._plots:
                run(snapshot.done / snapshot.wanted)
                plot = ExperimentPlot(shape[0], curves, lead=shape[1])
                if snapshot.experiment == "proteins" and curves[0].role == "data":
                    plot.on_pick(lambda gene: self.shared.visit.apply(partial(self._proteins.open, gene)))
                run.land(partial(self._add, snapshot, shape, plot))

    def _add(self, snapshot: Snapshot, shape: tuple[Any, ...], plot: ExperimentPlot) -> None:
        self._plots.setdefault(shape, plot)
        self._arrange(snapshot)

    def _arrange(self, snapshot: Snapshot) -> None:
        self._plots = {shape: self._plots[shape] for shape in self._charts(snapshot) if shape in self._plots}
        self._cards = {plot: self._cards.get(plot) or plot_card(plot) for plot in self._plots.values()}
        cards = list(self._cards.values())
        put(self._lead, cards[:1])
        put(self._grid, cards[1:])

    def _describe(self, experiment: str, state: str, found: str) -> None:
        story = STORIES[experiment]
        words = Markup('<h1>{}</h1><p>{}</p><p class="box finding">{}</p><p class="muted done">{} {}</p>')
        self._text.show(
            words.format(
                story.title, elements.coloured(story.text), elements.coloured(found or "…"), story.figure, state
            )
        )
        others = len(story.charts) - 1
        self._fold.show(elements.fold(f"{counted(others, 'more chart')}", self._more) if others and found else Markup())

    def _about_pair(self, snapshot: Snapshot) -> str:
        """Without the value of a setting that the experiment runs through."""
        pair, name = snapshot.study.pair, snapshot.experiment
        if not EXPERIMENTS[name].preset:
            return ""
        if name not in (*SWEEPING, "dimension"):
            return f" of {pair}"
        if name == "dimension" or pair.dim > 1:
            return f" of {pair.target} from {pair.proposal}, in more and more dimensions"
        return (
            f" of {pair.target}, from "
            f"{'ever narrower exponential' if pair.proposal.lowest == 0 else 'ever farther'} proposals"
        )

    def _show(self, *_: object) -> None:
        snapshot = self._lab.snapshot
        self._arrange(snapshot)
        charts = self._charts(snapshot)
        every = [curve for curves in charts.values() for curve in curves]
        runs = [curve for curve in every if curve.role == "paths"]
        for shape, plot in self._plots.items():
            same_axis = [curve for key, curves in charts.items() if key[0].x == shape[0].x for curve in curves]
            plot.show(
                charts[shape],
                same_axis if snapshot.experiment == "certainty" else runs * (charts[shape][0].role == "paths"),
            )
        story, study, about = STORIES[snapshot.experiment], snapshot.study, f"replications{self._about_pair(snapshot)}"
        if isinstance(study, Proteins):
            about = f"proteins, from {study.cohort}" + ". The Student-t's high k-hats are not refitted" * (
                not study.refits
            )
        first, own = next(iter(story.charts)), finding_of_chart(self._chart, snapshot.charts)
        elsewhere = self._chart not in (None, first) and not own and not isinstance(study, Proteins)
        banded = any(each.low is not None for shape, curves in charts.items() if not shape[0].bars for each in curves)
        state = [
            f"Shown: {snapshot.done:,} of {snapshot.wanted:,} {about}.",
            _BARS * banded,
            f"Dotted lines are {story.dotted}." * bool(story.dotted),
            f"The finding is read off another chart: “{story.charts[first].title}”" * elsewhere,
        ]
        found = own or finding(snapshot.experiment, self._curves(snapshot, first), snapshot.charts)
        self._describe(snapshot.experiment, " ".join(filter(None, state)), found)
        self._proteins.follow(snapshot)
        self._download.disabled = False
