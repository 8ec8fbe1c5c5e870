"""Lays out a lesson's controls, plots and readouts. On a phone, the controls stay visible while the plots scroll."""

from typing import Any

from markupsafe import Markup

from ..lessons import readouts
from ..lessons.catalogue import PLOTS_OF_RUNS, SUMMARY_BLOCKS, Lesson
from ..lessons.demo import LessonDemo
from ..markup import elements, weights
from ..plots import WEIGHT_PLOTS
from ..state.repeated_runs import ACTIONS
from ..state.weights_on_screen import DisplayedWeights, solves_challenge
from .controls import Controls, widget_column
from .html import Html
from .layout import card, column, grid
from .runs_view import adaptation_cards, run_plot_card
from .status import job_status
from .weights_view import plot_card

_SIDE_BY_SIDE = """
:host { display: grid !important; grid-template-columns: 18rem minmax(0, 1fr); gap: 10px; align-items: start; }
.scroll-button { display: none; }
@media (max-width: 820px) { :host { display: flex !important; flex-direction: column; } }
"""
_STICKY_ON_A_PHONE = """
@media (max-width: 820px) { :host { position: sticky !important; top: 0; z-index: 25; box-shadow: 0 2px 8px #0003; } }
"""


class DemoView:
    def __init__(self, demo: LessonDemo, lesson: Lesson) -> None:
        self._demo, self._lesson, visit = demo, lesson, demo.weights_state.job.visit
        self._controls = Controls(visit, demo.settings, demo.change)
        self._tiles, self._summary = Html(), Html(margin=(10, 0, 0, 0))
        self._plots: dict[str, Any] = {name: WEIGHT_PLOTS[name]() for name in demo.weights_state.plots}
        cards = []
        for name in lesson.plots:
            if name in PLOTS_OF_RUNS:
                cards.append(run_plot_card(demo.repeats, name, lesson.methods, tall=True))
            else:
                cards += adaptation_cards(demo.adaptation, visit) if name == "trail" else [plot_card(self._plots[name])]
        buttons = [elements.button(ACTIONS[name], name) for name in lesson.buttons]
        actions = Html(elements.buttons(*buttons) if buttons else None, visit, lambda action, _: demo.press(action))
        controls_card = card(widget_column(map(self._controls.widget, lesson.controls)), actions, self._tiles)
        controls_card.stylesheets = [_STICKY_ON_A_PHONE]
        results = column(grid(*cards, least=340), self._summary)
        self.layout = column(job_status(*demo.jobs), column(controls_card, results, stylesheets=[_SIDE_BY_SIDE]))
        demo.weights_state.param.watch(self._show_weights, "snapshot")
        demo.repeats.param.watch(self._show_tiles, "runs")

    def _show_tiles(self, *_: object) -> None:
        self._tiles.show(readouts.tiles(self._lesson.readouts, self._demo.weights, self._demo.runs))

    def _show_weights(self, *_: object) -> None:
        snapshot, lesson = self._demo.weights_state.snapshot, self._lesson
        displayed = snapshot.weights
        for name, plot in self._plots.items():
            if name != "draws" or displayed.pair:
                plot.show(displayed, snapshot.plot_data[name])
        self._show_tiles()
        blocks = tuple(name for name in lesson.readouts if name in SUMMARY_BLOCKS)
        has_status = lesson.kind == "challenge" and not displayed.incomplete_of
        status = _challenge_status(displayed) if has_status else Markup()
        self._summary.show(status + (weights.summary(displayed, blocks) if blocks else ""))
        if lesson.version > 1 and hasattr(self._demo.settings, "applies"):
            self._controls.reveal(self._demo.settings.applies)


def _challenge_status(displayed: DisplayedWeights) -> Markup:
    if solves_challenge(displayed.diagnosis):
        status = Markup('<b class="right">✓ Solved.</b> The target is {}, which you can now see in the plot.')
    elif not displayed.target_hidden:
        status = Markup("The target is {}.")
    elif displayed.diagnosis.trusted:
        status = Markup("<b>Halfway there.</b> The estimate is reliable. Now raise the ESS to half of the draws.")
    else:
        status = Markup("<b>Not solved yet.</b> The largest dots are on the side where the target is.")
    target = displayed.pair and displayed.pair.target
    return Markup('<p class="box prose challenge" role="status">{}</p>').format(status.format(target))
