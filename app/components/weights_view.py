"""Shows the plots of one set of weights, with buttons that open more of them."""

from typing import Any

import panel as pn
from markupsafe import Markup

from ..markup import elements, weights
from ..plots import WEIGHT_PLOTS
from ..state.weights_on_screen import WeightsState
from .html import Html
from .layout import card, column, grid, set_contents

_MAIN_PLOTS = ("draws", "tail", "qq", "weights")
_EXTRA_PLOTS = {
    "growth": "k-hat by sample size",
    "ess": "ESS by sample size",
    "posterior": "Uncertainty of k-hat",
    "length": "k-hat by tail length",
}
_ALTERNATIVES = {"tail": ("Q-Q", "qq"), "qq": ("Tail", "tail")}
"""The label and the name of the plot that can take each plot's place."""


def plot_card(plot: Any, heading: Html | None = None) -> pn.Column:
    """Return a card with the plot's heading above its figure."""
    figure = pn.pane.Bokeh(plot.figure, sizing_mode="stretch_width", margin=0)
    return card(heading or Html(plot.heading()), figure)


class WeightsView(pn.viewable.Viewer):
    def __init__(self, state: WeightsState, *, numbers: bool = False) -> None:
        super().__init__()
        self._state = state
        self._plots: dict[str, tuple[Any, pn.Column]] = {}
        self._main_grid, self._extra_grid = grid(least=235, most=3), grid()
        self._numbers, self._offers_numbers = Html(), numbers
        self._arrangement: object = None
        self._chooser = Html(None, state.job.visit, self._toggle)
        state.param.watch(self._refresh, ["snapshot", "numbers"])
        self._refresh()

    def __panel__(self) -> pn.Column:
        return column(self._main_grid, self._chooser, self._numbers, self._extra_grid)

    def _toggle(self, action: str, name: str) -> None:
        plots = self._state.plots
        if action == "numbers":
            self._state.numbers = name == "1"
        elif action == "swap":
            self._state.plots = list(dict.fromkeys(name if plot in _ALTERNATIVES else plot for plot in plots))
        else:
            self._state.plots = [plot for plot in plots if plot != name] if name in plots else [*plots, name]

    def _card(self, name: str) -> tuple[Any, pn.Column]:
        if name not in self._plots:
            plot, other = WEIGHT_PLOTS[name](), _ALTERNATIVES.get(name)
            swap = elements.button(other[0], "swap", other[1], style="small") if other else Markup()
            self._plots[name] = (plot, plot_card(plot, Html(plot.heading(swap), self._state.job.visit, self._toggle)))
        return self._plots[name]

    def _refresh(self, *_: object) -> None:
        if (snapshot := self._state.snapshot) is None:
            return
        displayed = snapshot.weights
        names = [name for name in snapshot.plot_data if name != "draws" or displayed.pair]
        for name in names:
            self._card(name)[0].show(displayed, snapshot.plot_data[name])
        # Uploaded weights show the numbers by default, because these include the estimate that the user wants.
        wants_numbers = displayed.pair is None if self._state.numbers is None else self._state.numbers
        numbers = self._offers_numbers and wants_numbers
        self._numbers.show(weights.all_diagnostics(displayed) if numbers else Markup())
        if (names, numbers) != self._arrangement:
            self._arrangement = names, numbers
            self._arrange(names, numbers)

    def _arrange(self, names: list[str], numbers: bool) -> None:
        set_contents(self._main_grid, [self._plots[name][1] for name in names if name in _MAIN_PLOTS])
        set_contents(self._extra_grid, [self._plots[name][1] for name in names if name not in _MAIN_PLOTS])
        buttons = Markup()
        if self._offers_numbers:
            buttons += elements.button("Estimates and diagnostics", "numbers", int(not numbers), pressed=numbers)
        for name, label in _EXTRA_PLOTS.items():
            buttons += elements.button(label, "toggle", name, pressed=name in names)
        self._chooser.show(elements.div("chooser", elements.tag("h3", "Show more"), buttons))
