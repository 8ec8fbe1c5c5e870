"""A lesson's controls beside its plots and readouts. On a phone the controls stay in sight while the plots scroll."""

from typing import Any

from markupsafe import Markup

from ..lessons import live
from ..lessons.catalogue import BLOCKS, OF_RUNS, Lesson
from ..lessons.demo import Demo
from ..markup import elements, weights
from ..plots import WEIGHT_PLOTS
from ..state.repeated_runs import ACTIONS
from ..state.weights_on_screen import Subject, is_solved
from .controls import Controls, stack
from .html import Html
from .layout import card, column, grid
from .runs_view import pile_cards, trail_cards
from .status import status_of
from .weights_view import plot_card

_BENCH = """
:host { display: grid !important; grid-template-columns: 18rem minmax(0, 1fr); gap: 10px; align-items: start; }
.scroll-button { display: none; }
@media (max-width: 820px) { :host { display: flex !important; flex-direction: column; } }
"""
_KNOBS = (
    "@media (max-width: 820px) { :host { position: sticky !important; top: 0; z-index: 25; box-shadow: 0 2px 8px "
    "#0003; } }"
)


class DemoView:
    def __init__(self, bench: Demo, lesson: Lesson) -> None:
        self._bench, self._lesson, visit = bench, lesson, bench.stage.job.visit
        self._controls = Controls(visit, bench.settings, bench.change)
        self._tiles, self._blocks = Html(), Html(margin=(10, 0, 0, 0))
        self._plots: dict[str, Any] = {name: WEIGHT_PLOTS[name]() for name in bench.stage.plots}
        cards = []
        for name in lesson.plots:
            if name in OF_RUNS:
                cards += pile_cards(bench.repeats, [name], lesson.methods, tall=True)
            else:
                cards += trail_cards(bench.mending) if name == "trail" else [plot_card(self._plots[name])]
        buttons = [elements.button(ACTIONS[name], name) for name in lesson.buttons]
        actions = Html(elements.buttons(*buttons) if buttons else None, visit, lambda action, _: bench.press(action))
        knobs = card(stack(map(self._controls.fitting, lesson.controls)), actions, self._tiles)
        knobs.stylesheets = [_KNOBS]
        together = column(knobs, column(grid(*cards, least=340), self._blocks), stylesheets=[_BENCH])
        self.layout = column(status_of(bench.stage.job, bench.repeats.job), together)
        bench.stage.param.watch(self._show_scene, "scene")
        bench.repeats.param.watch(self._show_tiles, "runs")

    def _show_tiles(self, *_: object) -> None:
        self._tiles.show(live.tiles(self._lesson.readouts, self._bench.subject, self._bench.runs))

    def _show_scene(self, *_: object) -> None:
        scene, lesson = self._bench.stage.scene, self._lesson
        for name, plot in self._plots.items():
            if name != "draws" or scene.subject.pair:
                plot.show(scene.subject, scene.data[name])
        self._show_tiles()
        blocks = tuple(name for name in lesson.readouts if name in BLOCKS)
        status = _challenge(scene.subject) if lesson.subject == "challenge" and not scene.subject.part_of else Markup()
        self._blocks.show(status + (weights.summary(scene.subject, blocks) if blocks else Markup()))
        if lesson.version > 1 and hasattr(self._bench.settings, "applies"):
            self._controls.reveal(self._bench.settings.applies)


def _challenge(subject: Subject) -> Markup:
    found, target = subject.diagnosis, subject.pair and subject.pair.target
    if is_solved(found):
        words = Markup('<b class="right">✓ Solved.</b> The target is {}, and is now drawn.').format(target)
    elif not subject.hidden:
        words = Markup("The target is {}.").format(target)
    elif found.trusted:
        words = Markup("<b>Halfway:</b> the verdict is green. Now raise the ESS to half of the draws.")
    else:
        words = Markup("<b>Not yet.</b> The heaviest dots lie on the side where the target is.")
    return Markup('<p class="box prose challenge" role="status">{}</p>').format(words)
