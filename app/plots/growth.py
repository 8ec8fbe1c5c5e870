"""Plots of how a sample's k-hat and ESS change as draws are added."""

import numpy as np
from bokeh.models import ColumnDataSource

from psis_core import Verdict, k_threshold
from psis_core.base.types import Floats
from psis_core.distributions import true_k

from ..markup.elements import key
from ..markup.palette import INK, MUTED, RAW, SMOOTH, VERDICTS
from ..state.weights_on_screen import DisplayedWeights
from .base import AxisRange, Plot, fill, source

_PASS_COLOUR = VERDICTS[Verdict.RELIABLE].colour
_SIZES = np.geomspace(10, 1e9, 161)


def _line_with_markers(plot: Plot, column: str) -> ColumnDataSource:
    """Add a line of `column` against the number of draws, and return its data source."""
    data = source("draws", column)
    plot.figure.line("draws", column, source=data, color=SMOOTH.colour, line_width=2.5)
    plot.hover(plot.figure.scatter("draws", column, source=data, color=SMOOTH.colour, size=5, marker=SMOOTH.marker))
    return data


class GrowthPlot(Plot):
    title = "Does k-hat settle as the sample grows?"
    keys = [
        key(SMOOTH.colour, "k-hat of the draws so far"),
        key(_PASS_COLOUR, "below the threshold", "band"),
        key(INK, "true k, if known", "dotted"),
    ]

    def __init__(self) -> None:
        super().__init__(AxisRange(25, 1.2e6, log=True), "Number of draws", AxisRange(-0.5, 1.5, step=0.5), "k-hat")
        self.figure.varea(_SIZES, -10, k_threshold(_SIZES), color=_PASS_COLOUR, alpha=0.12)
        self.figure.line(_SIZES, k_threshold(_SIZES), color=_PASS_COLOUR, line_width=1.5)
        self._source = _line_with_markers(self, "k_hat")
        self._truth = self.add_reference_line(0, "width", INK, "dotted")

    def show(self, displayed: DisplayedWeights, curve: dict[str, Floats]) -> None:
        reset, k = self.is_new(displayed.axes_key), true_k(displayed.pair) if displayed.pair else None
        fill(self._source, draws=curve["draws"], k_hat=curve["k_hat"])
        self._truth.update(location=k or 0, visible=k is not None)
        self.x.widen_to(np.maximum(curve["draws"], 25), reset=reset)
        self.y.widen_to(curve["k_hat"], reset=reset)


class EssPlot(Plot):
    title = "How does the ESS grow with the sample?"
    keys = [
        key(RAW.colour, "from IS weights", RAW.symbol),
        key(SMOOTH.colour, "from PSIS weights"),
        key(INK, "from k-hat", "dashed"),
        key(MUTED, "if all weights were equal", "dotted"),
    ]

    def __init__(self) -> None:
        x, y = AxisRange(25, 1.2e6, log=True), AxisRange(0.7, 1.2e6, log=True)
        super().__init__(x, "Number of draws", y, "Effective sample size (ESS)")
        self._source = source("draws", "ess", "raw_ess", "ess_from_k")
        self.figure.line(_SIZES, _SIZES, color=MUTED, line_dash="dotted", line_width=1.5)
        self.figure.line("draws", "ess_from_k", source=self._source, color=INK, line_dash="dashed", line_width=1.5)
        self.add_raw_dots("draws", "raw_ess", self._source)
        self.figure.line("draws", "ess", source=self._source, color=SMOOTH.colour, line_width=2.5)
        self.hover(*self.figure.renderers[1:])

    def show(self, displayed: DisplayedWeights, curve: dict[str, Floats]) -> None:
        reset = self.is_new(displayed.axes_key)
        from_k = np.maximum(curve["ess_from_k"], 0.1)
        fill(self._source, draws=curve["draws"], ess=curve["ess"], raw_ess=curve["raw_ess"], ess_from_k=from_k)
        for frame in (self.x, self.y):
            frame.widen_to(np.maximum(curve["draws"], 25), reset=reset)


class SharePlot(Plot):
    title = "How does the ESS compare with the number of draws?"
    keys = [key(SMOOTH.colour, "ESS of the draws so far")]

    def __init__(self) -> None:
        super().__init__(AxisRange(90, 1.2e6, log=True), "Number of draws", AxisRange(0, 100), "ESS as % of the draws")
        self._source = _line_with_markers(self, "share")

    def show(self, displayed: DisplayedWeights, curve: dict[str, Floats]) -> None:
        fill(self._source, draws=curve["draws"], share=100 * curve["ess"] / curve["draws"])
