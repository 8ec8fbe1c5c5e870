"""Plots of the ratios by rank, and of the draws sized by their weights."""

import numpy as np
from bokeh.models import FixedTicker

from psis_core.base.types import Ints
from psis_core.diagnosis.plot_data import RankCurve
from psis_core.distributions import Pair, log_ratio_bound

from ..markup.elements import key
from ..markup.palette import BLUE, INK, MUTED, RAW, TRUNCATED
from ..state.weights_on_screen import DisplayedWeights
from .base import AxisRange, Plot, fill, source

_DENSITY_AXIS_TOPS = (0.62, 1.24, 2.17, 3.1, 6.2, 12.4, 21.7)
_LARGEST_DOT = 30


class WeightsPlot(Plot):
    title = "What does smoothing change?"
    keys = [
        key(RAW.colour, "IS (raw)", RAW.symbol),
        key(TRUNCATED.colour, "TIS", "dashed"),
        key(BLUE, "PSIS"),
        key(MUTED, "cutpoint", "dotted"),
    ]

    def __init__(self) -> None:
        x, y = AxisRange(0.8, 4000, log=True), AxisRange(0.1, 3000, log=True)
        super().__init__(x, "Rank (1 is the largest ratio)", y, "Ratio ÷ average raw ratio")
        self._source, self._cutpoint_lines = source("rank", "is", "tis", "psis"), source("x", "y")
        self.add_raw_dots("rank", "is", self._source)
        self.figure.line("rank", "tis", source=self._source, color=TRUNCATED.colour, line_width=2.5, line_dash="dashed")
        self.figure.line("rank", "psis", source=self._source, color=BLUE, line_width=2.5)
        self.hover()
        self.figure.line("x", "y", source=self._cutpoint_lines, color=MUTED, line_width=1.5, line_dash="dotted")

    def show(self, displayed: DisplayedWeights, curve: RankCurve) -> None:
        keep_default_range = displayed.pair is not None or displayed.diagnosis.left_out
        # Only the largest ratios matter, so a simulation keeps a fixed axis while its sample size changes.
        self.x.range.end = 4000 if displayed.pair else 1.2 * max(displayed.diagnosis.draws, 10)
        shown = [curve.by_method["is"][0], max(curve.cutpoint, 1e-12), 0.5]
        self.y.widen_to(shown, reset=self.is_new(displayed.axes_key), tight=not keep_default_range)
        self.y.range.end = max(self.y.range.end, 15)  # Bokeh crowds a short log axis with linear ticks.
        # Tiny ratios are clipped just below the axis, because the browser cannot draw a line to a very distant point.
        floor = self.y.range.start / 100
        clipped = {method: np.maximum(ratios, floor) for method, ratios in curve.by_method.items()}
        fill(self._source, rank=curve.rank, **clipped)
        edge, level = displayed.diagnosis.psis.tail_length + 1, max(curve.cutpoint, floor)
        self._cutpoint_lines.data = {"x": [0.7, edge, edge], "y": [level, level, self.y.range.start]}


class RatiosPlot(Plot):
    """The raw ratios and their bound. Simulated densities are normalised, so the ratios need no rescaling."""

    title = "How large are the largest ratios?"
    keys = [key(RAW.colour, "one draw's ratio", RAW.symbol)]

    def __init__(self) -> None:
        x, y = AxisRange(0.8, 1.2e4, log=True), AxisRange(0.1, 1e4, log=True)
        super().__init__(x, "Rank (1 is the largest ratio)", y, "Ratio")
        self._source = source("rank", "ratio")
        self.hover(self.add_raw_dots("rank", "ratio", self._source))
        self._bound = self.add_reference_line(1, "width", INK, "solid")
        self._bound_label = self.note("bound", 1, 1, y_offset=4, text_color=INK)

    def show(self, displayed: DisplayedWeights, curve: RankCurve) -> None:
        with np.errstate(over="ignore"):
            ratios = curve.by_method["is"] * np.exp(displayed.diagnosis.raw.log_mean)
            bound = float(np.exp((displayed.pair and log_ratio_bound(displayed.pair)) or np.inf))
        fill(self._source, rank=curve.rank, ratio=np.maximum(ratios, 1e-9))
        self._bound.update(location=min(bound, 1e300), visible=bound < 1e300)
        self._bound_label.update(y=min(bound, 1e300), visible=bound < 1e300)
        self.y.widen_to([ratios[0], 2 * bound], reset=self.is_new(displayed.axes_key))


class DrawsPlot(Plot):
    title = "Which draws carry the weight?"
    keys = [key(INK, "target"), key(MUTED, "proposal", "dashed"), key(BLUE, "draws, sized by weight", "●")]

    def __init__(self) -> None:
        super().__init__(AxisRange(-5, 5), "Value of θ", AxisRange(-0.2, 0.62), "Density")
        self._densities, self._draws = source("x", "target", "proposal"), source("x", "y", "size", "share")
        self.figure.line("x", "target", source=self._densities, color=INK, line_width=2.5)
        self.figure.line("x", "proposal", source=self._densities, color=MUTED, line_width=2, line_dash="dashed")
        dots = self.figure.scatter("x", "y", size="size", source=self._draws, color=BLUE, alpha=0.4, line_color=None)
        self.add_tooltips(dots, ("θ", "@x{0.00}"), ("weight", "@share{0.00%}"), limit=1)
        self._ticks = self.figure.yaxis[0].ticker = self.figure.ygrid[0].ticker = FixedTicker(ticks=[])
        self._plotted_pair: object = None

    def show(self, displayed: DisplayedWeights, chosen: Ints) -> None:
        assert displayed.pair is not None
        assert displayed.theta is not None
        if (new := self.is_new(displayed.axes_key)) or (displayed.pair, displayed.target_hidden) != self._plotted_pair:
            self._plotted_pair = displayed.pair, displayed.target_hidden
            self._show_densities(displayed.pair, displayed.target_hidden, new)
        # Each draw keeps its own height in the strip below the axis, however the sample grows.
        height = -self.y.range.end / 3 * (0.2 + 0.6 * (chosen * 0.6180339887 % 1))
        share = np.exp(displayed.diagnosis.psis.log_weights[chosen])
        theta = np.clip(displayed.theta[chosen], self.x.range.start, self.x.range.end)
        size = 3.4 * np.sqrt(share * displayed.diagnosis.draws)
        size *= min(1.0, _LARGEST_DOT / max(size.max(), 1.0))  # Shrinking all the dots keeps their areas comparable.
        fill(self._draws, x=theta, y=height, share=share, size=np.maximum(size, 1.5))

    def _show_densities(self, pair: Pair, hidden: bool, new: bool) -> None:
        positive, reach = pair.target.lowest == 0, 8 if hidden or pair.target.loc else 5
        x = np.linspace(-1 if positive else -reach, 7 if positive else reach, 241)
        target, proposal = (np.exp(family.log_density(x)) for family in (pair.target, pair.proposal))
        # The axis has only a few heights, and shrinks only when the peak is far below its top, so it rarely moves.
        peak, top = max(proposal.max(), 0 if hidden else target.max()), 0 if new else self.y.range.end
        if not top / 3 < peak * 1.03 <= top:
            tall_enough = (top for top in _DENSITY_AXIS_TOPS if top > peak * 1.03 and (top > 3 or not positive))
            top = next(tall_enough, _DENSITY_AXIS_TOPS[-1])
        self.x.range.update(start=x[0], end=x[-1])
        self.y.range.update(start=-top / 3, end=top)
        self._ticks.ticks = [round(top * n / 3.1, 1) for n in range(4)]
        self.figure.xaxis.axis_label = "First coordinate of θ" if pair.dim > 1 else "Value of θ"
        fill(self._densities, x=x, target=target * (np.nan if hidden else 1), proposal=proposal)
