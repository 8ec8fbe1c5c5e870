"""The weights themselves: by rank, and on the draws that carry them."""

import numpy as np
from bokeh.models import FixedTicker, HoverTool

from psis_core.base.types import Ints
from psis_core.diagnosis.plot_data import RankCurve
from psis_core.distributions import Pair, log_ratio_bound

from ..markup.elements import key
from ..markup.palette import INK, METHODS, MUTED
from ..state.weights_on_screen import Subject
from .base import Frame, Plot, fill, source

RAW, TRUNCATED, SMOOTH = METHODS["is"], METHODS["tis"], METHODS["psis"]
_TOPS = (0.62, 1.24, 2.17, 3.1, 6.2, 12.4, 21.7)
_LARGEST_DOT = 30


class WeightsPlot(Plot):
    title = "What does smoothing change?"
    keys = [
        key(RAW.colour, "IS", RAW.symbol),
        key(TRUNCATED.colour, "TIS", "dashed"),
        key(SMOOTH.colour, "PSIS"),
        key(MUTED, "cutpoint", "dotted"),
    ]

    def __init__(self) -> None:
        super().__init__(
            Frame(0.8, 4000, log=True),
            "Rank, largest weight first",
            Frame(0.1, 3000, log=True),
            "Weight ÷ mean raw ratio",
        )
        self._source, self._corner = source("rank", "is", "tis", "psis"), source("x", "y")
        self.figure.scatter("rank", "is", source=self._source, size=7, fill_color=None, line_color=RAW.colour)
        self.figure.line("rank", "tis", source=self._source, color=TRUNCATED.colour, line_width=2.5, line_dash="dashed")
        self.figure.line("rank", "psis", source=self._source, color=SMOOTH.colour, line_width=2.5)
        self.hover()
        self.figure.line("x", "y", source=self._corner, color=MUTED, line_width=1.5, line_dash="dotted")

    def show(self, subject: Subject, curve: RankCurve) -> None:
        reset, still = self.is_new(subject.frame), subject.pair is not None or subject.diagnosis.left_out
        # The tail and the start of the bulk are what matter, so under the sliders the axis ends there.
        self.x.range.end = 4000 if subject.pair else 1.2 * max(subject.diagnosis.draws, 10)
        shown = [curve.by_method["is"][0], max(curve.cutpoint, 1e-12), 0.5]
        self.y.hold(shown, reset=reset, tight=not still)
        self.y.range.end = max(self.y.range.end, 15)  # over two decades, or Bokeh crowds in linear ticks
        # Weights far below the frame are cut off near it, where the browser can still draw the line to them.
        floor = self.y.range.start / 100
        fill(self._source, rank=curve.rank, **{name: np.maximum(each, floor) for name, each in curve.by_method.items()})
        edge, level = subject.diagnosis.psis.tail_length + 1, max(curve.cutpoint, floor)
        self._corner.data = {"x": [0.7, edge, edge], "y": [level, level, self.y.range.start]}


class RatiosPlot(Plot):
    """Before smoothing has been taught. The pair's densities are normalised, so the ratios have their own scale."""

    title = "How large are the largest ratios?"
    keys = [key(RAW.colour, "one draw's ratio", RAW.symbol)]

    def __init__(self) -> None:
        super().__init__(Frame(0.8, 1.2e4, log=True), "Rank, largest first", Frame(0.1, 1e4, log=True), "Ratio")
        self._source = source("rank", "ratio")
        self.hover(
            self.figure.scatter("rank", "ratio", source=self._source, size=7, fill_color=None, line_color=RAW.colour)
        )
        self._bound = self.rule(1, "width", INK, "solid")
        self._name = self.note("the bound", 1, 1, y_offset=4, text_color=INK)

    def show(self, subject: Subject, curve: RankCurve) -> None:
        with np.errstate(over="ignore"):
            ratios = curve.by_method["is"] * np.exp(subject.diagnosis.raw.log_mean)
            bound = float(np.exp((subject.pair and log_ratio_bound(subject.pair)) or np.inf))
        fill(self._source, rank=curve.rank, ratio=np.maximum(ratios, 1e-9))
        self._bound.update(location=min(bound, 1e300), visible=bound < 1e300)
        self._name.update(y=min(bound, 1e300), visible=bound < 1e300)
        self.y.hold([ratios[0], 2 * bound], reset=self.is_new(subject.frame))


class DrawsPlot(Plot):
    title = "Which draws carry the weight?"
    keys = [key(INK, "target"), key(MUTED, "proposal", "dashed"), key(SMOOTH.colour, "some draws, by weight", "●")]

    def __init__(self) -> None:
        super().__init__(Frame(-5, 5), "θ", Frame(-0.2, 0.62), "Density")
        self._densities, self._draws = source("x", "target", "proposal"), source("x", "y", "size", "share")
        self.figure.line("x", "target", source=self._densities, color=INK, line_width=2.5)
        self.figure.line("x", "proposal", source=self._densities, color=MUTED, line_width=2, line_dash="dashed")
        dots = self.figure.scatter(
            "x", "y", size="size", source=self._draws, color=SMOOTH.colour, alpha=0.4, line_color=None
        )
        self.figure.add_tools(
            HoverTool(renderers=[dots], tooltips=[("θ", "@x{0.00}"), ("weight", "@share{0.00%}")], limit=1)
        )
        self._ticks = self.figure.yaxis[0].ticker = self.figure.ygrid[0].ticker = FixedTicker(ticks=[])
        self._drawn: object = None

    def show(self, subject: Subject, chosen: Ints) -> None:
        assert subject.pair is not None
        assert subject.theta is not None
        if (new := self.is_new(subject.frame)) or (subject.pair, subject.hidden) != self._drawn:
            self._drawn = subject.pair, subject.hidden
            self._show_densities(subject.pair, subject.hidden, new)
        # Each draw keeps its own height in the strip below the axis, however the sample grows.
        height = -self.y.range.end / 3 * (0.2 + 0.6 * (chosen * 0.6180339887 % 1))
        share = np.exp(subject.diagnosis.psis.log_weights[chosen])
        theta = np.clip(subject.theta[chosen], self.x.range.start, self.x.range.end)
        size = 3.4 * np.sqrt(share * subject.diagnosis.draws)
        size *= min(1.0, _LARGEST_DOT / max(size.max(), 1.0))  # all shrink together, so that areas still compare
        fill(self._draws, x=theta, y=height, share=share, size=np.maximum(size, 1.5))

    def _show_densities(self, pair: Pair, hidden: bool, new: bool) -> None:
        positive, reach = pair.target.lowest == 0, 8 if hidden or pair.target.loc else 5
        x = np.linspace(-1 if positive else -reach, 7 if positive else reach, 241)
        target, proposal = (np.exp(each.log_pdf(x)) for each in (pair.target, pair.proposal))
        # The axis rises in a few large steps, and comes back down only well below one.
        peak, top = max(proposal.max(), 0 if hidden else target.max()), 0 if new else self.y.range.end
        if not top / 3 < peak * 1.03 <= top:
            top = next((each for each in _TOPS if each > peak * 1.03 and (each > 3 or not positive)), _TOPS[-1])
        self.x.range.update(start=x[0], end=x[-1])
        self.y.range.update(start=-top / 3, end=top)
        self._ticks.ticks = [round(top * n / 3.1, 1) for n in range(4)]
        self.figure.xaxis.axis_label = "θ" + " (the first coordinate)" * (pair.dim > 1)
        fill(self._densities, x=x, target=target * (np.nan if hidden else 1), proposal=proposal)
