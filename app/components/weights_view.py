"""The plots of one set of weights, as the Explore page, an observation and a lesson all show them."""

from typing import Any

import panel as pn
from markupsafe import Markup

from ..markup import elements, weights
from ..plots import WEIGHT_PLOTS
from ..state.weights_on_screen import Stage
from .html import Html
from .layout import card, column, grid

_FRONT = ("draws", "tail", "qq", "weights")
_CLOSER = {
    "growth": "k-hat as S grows",
    "ess": "ESS as S grows",
    "posterior": "Posterior of k",
    "length": "k-hat by tail length",
}


def plot_card(plot: Any, heading: Html | None = None) -> pn.Column:
    figure = pn.pane.Bokeh(plot.figure, sizing_mode="stretch_width", margin=0)
    return card(heading or Html(plot.heading()), figure)


class WeightsView(pn.viewable.Viewer):
    def __init__(self, stage: Stage, *, numbers: bool = False) -> None:
        super().__init__()
        self._stage = stage
        self._plots: dict[str, tuple[Any, pn.Column]] = {}
        self._front, self._closer = grid(least=235, most=3), grid()
        self._numbers, self._offers_numbers = Html(), numbers
        self._arranged: object = None
        self._chooser = Html(None, stage.job.visit, self._toggle)
        stage.param.watch(self._refresh, ["scene", "numbers"])
        self._refresh()

    def __panel__(self) -> pn.Column:
        return column(self._front, self._chooser, self._numbers, self._closer)

    def _toggle(self, action: str, name: str) -> None:
        plots = self._stage.plots
        if action == "numbers":
            self._stage.numbers = name == "1"
        elif action == "swap":
            self._stage.plots = list(dict.fromkeys(name if each in ("tail", "qq") else each for each in plots))
        else:
            self._stage.plots = [each for each in plots if each != name] if name in plots else [*plots, name]

    def _card(self, name: str) -> tuple[Any, pn.Column]:
        if name not in self._plots:
            plot, other = (WEIGHT_PLOTS[name](), {"tail": ("Q-Q", "qq"), "qq": ("Tail", "tail")}.get(name))
            swap = elements.button(other[0], "swap", other[1], style="small") if other else Markup()
            self._plots[name] = (plot, plot_card(plot, Html(plot.heading(swap), self._stage.job.visit, self._toggle)))
        return self._plots[name]

    def _refresh(self, *_: object) -> None:
        if (scene := self._stage.scene) is None:
            return
        possible = [name for name in WEIGHT_PLOTS if name != "draws" or scene.subject.pair]
        names = [name for name in scene.data if name in possible]
        for name in names:
            self._card(name)[0].show(scene.subject, scene.data[name])
        # A user's own weights come with an estimate that they asked for.
        numbers = self._offers_numbers and (
            scene.subject.pair is None if self._stage.numbers is None else self._stage.numbers
        )
        self._numbers.show(weights.numbers(scene.subject) if numbers else Markup())
        if (names, numbers) != self._arranged:
            self._arranged = names, numbers
            self._arrange(names, numbers)

    def _arrange(self, names: list[str], numbers: bool) -> None:
        front = [name for name in names if name in _FRONT]
        for box, members in ((self._front, front), (self._closer, [name for name in names if name not in front])):
            if (cards := [self._plots[name][1] for name in members]) != box.objects:
                box[:] = cards
        buttons = [
            elements.button("All the numbers", "numbers", int(not numbers), pressed=numbers)
        ] * self._offers_numbers
        buttons += [elements.button(label, "toggle", name, pressed=name in names) for name, label in _CLOSER.items()]
        self._chooser.show(Markup('<div class="chooser"><h3>Look closer</h3>{}</div>').format(Markup().join(buttons)))
