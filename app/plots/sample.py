"""The weights themselves: by rank, and on the draws that carry them."""

import numpy as np

from psis_core.diagnosis.curves import RankCurve
from psis_core.typedefs import Ints

from ..palette import INK, METHODS, MUTED
from ..readouts.markup import key
from ..state.scenes import Subject
from .base import Frame, Plot, fill, source

RAW, TRUNCATED, SMOOTH = METHODS["is"], METHODS["tis"], METHODS["psis"]


class WeightsPlot(Plot):
    title = "What does smoothing do to the largest weights?"
    keys = [
        key(RAW.colour, "IS raw", RAW.symbol),
        key(TRUNCATED.colour, "TIS truncated", "dashed"),
        key(SMOOTH.colour, "PSIS smoothed"),
        key(MUTED, "cutpoint", "dotted"),
    ]

    def __init__(self) -> None:
        super().__init__(
            Frame(0.8, 1.2e6, log=True),
            "Rank, largest weight first",
            Frame(0.1, 3000, log=True),
            "Weight ÷ mean raw ratio",
        )
        self._source, self._corner = source("rank", "is", "tis", "psis"), source("x", "y")
        self.figure.scatter("rank", "is", source=self._source, size=7, fill_color=None, line_color=RAW.colour)
        self.figure.line("rank", "tis", source=self._source, color=TRUNCATED.colour, line_width=2.5, line_dash="dashed")
        self.figure.line("rank", "psis", source=self._source, color=SMOOTH.colour, line_width=2.5)
        self.figure.line("x", "y", source=self._corner, color=MUTED, line_width=1.5, line_dash="dotted")

    def show(self, subject: Subject, curve: RankCurve) -> None:
        reset, still = self.is_new(subject.frame), subject.pair is not None or subject.found.left_out
        self.x.range.end = 1.2 * (1e6 if subject.pair else max(subject.found.draws, 10))
        shown = [curve.by_method["is"][0], max(curve.cutpoint, 1e-12), 0.5]
        self.y.hold(shown, reset=reset, tight=not still)
        self.y.range.end = max(self.y.range.end, 15)  # over two decades, or Bokeh crowds in linear ticks
        # Weights far below the frame are cut off near it, where the browser can still draw the line to them.
        floor = self.y.range.start / 100
        fill(self._source, rank=curve.rank, **{name: np.maximum(each, floor) for name, each in curve.by_method.items()})
        edge, level = subject.found.psis.tail_length + 1, max(curve.cutpoint, floor)
        self._corner.data = {"x": [0.7, edge, edge], "y": [level, level, self.y.range.start]}


class DrawsPlot(Plot):
    title = "Where do the draws fall, and which carry the weight?"
    keys = [key(INK, "target"), key(MUTED, "proposal", "dashed"), key(SMOOTH.colour, "draws, area by PSIS weight", "●")]

    def __init__(self) -> None:
        super().__init__(Frame(-5, 5), "θ (the first coordinate)", Frame(-0.2, 0.62, step=0.5), "Density")
        self._densities, self._draws = source("x", "target", "proposal"), source("x", "y", "size")
        self.figure.varea("x", 0, "target", source=self._densities, color=INK, alpha=0.07)
        self.figure.line("x", "target", source=self._densities, color=INK, line_width=2.5)
        self.figure.line("x", "proposal", source=self._densities, color=MUTED, line_width=2, line_dash="dashed")
        self.figure.scatter(
            "x", "y", size="size", source=self._draws, color=SMOOTH.colour, fill_alpha=0.2, line_alpha=0.5
        )
        self.figure.yaxis.ticker = [0, 0.2, 0.4, 0.6, 1, 2, 3]

    def show(self, subject: Subject, chosen: Ints) -> None:
        assert subject.pair is not None
        assert subject.theta is not None
        target, proposal = subject.pair.target, subject.pair.proposal
        if self.is_new(subject.frame):
            positive = target.lowest == 0
            self.x.range.update(start=-1 if positive else -5, end=7 if positive else 5)
            self.y.range.update(start=-1 if positive else -0.2, end=3.1 if positive else 0.62)
        x = np.linspace(self.x.range.start, self.x.range.end, 241)
        fill(self._densities, x=x, target=np.exp(target.log_pdf(x)), proposal=np.exp(proposal.log_pdf(x)))
        # Each draw keeps its own height in the strip below the axis, however the sample grows.
        height = self.y.range.start * (0.2 + 0.6 * (chosen * 0.6180339887 % 1))
        relative = np.exp(subject.found.psis.log_weights[chosen]) * subject.found.draws
        theta = np.clip(subject.theta[chosen], x[0], x[-1])
        fill(self._draws, x=theta, y=height, size=np.clip(2.6 * np.sqrt(relative), 1, 60))
