"""Plots of the fitted tail, and of the uncertainty in its shape k."""

import numpy as np
from bokeh.models import NoOverlap

from psis_core.base.thresholds import BIAS_THRESHOLD
from psis_core.base.types import Floats
from psis_core.diagnosis.plot_data import TailCurve
from psis_core.importance.pareto import pareto_quantile
from psis_core.importance.pareto_posterior import KPosterior

from ..markup.elements import key
from ..markup.palette import BLUE, INK, MUTED, RAW
from ..state.weights_on_screen import DisplayedWeights
from .base import K_LINE_KEYS, AxisRange, Plot, fill, source

_INTERVAL_KEY = key(BLUE, "90% interval", "band")
_NO_FIT = "No tail was fitted. The verdict explains why."


class TailPlot(Plot):
    """The tail's survival function. Dividing by the fitted scale leaves only the shape, so the axes suit any sample."""

    may_be_empty = True
    title = "How heavy is the ratios' tail?"
    keys = [key(RAW.colour, "largest ratios", RAW.symbol), key(BLUE, "Pareto fit"), key(MUTED, "reference", "dashed")]

    def __init__(self) -> None:
        x, y = AxisRange(0.05, 3000, log=True), AxisRange(1e-4, 1.4, log=True, step=0.5)
        super().__init__(x, "Ratio minus cutpoint (rescaled)", y, "Fraction of the tail above this")
        # The curves share one renderer, as do the labels, because every renderer slows down a drag.
        share, shapes = np.append(np.geomspace(1e-5, 0.99, 40), np.nan), np.array([0.0, BIAS_THRESHOLD])
        curves = pareto_quantile(1 - share, shapes[:, None]).ravel()
        self.figure.line(curves, np.tile(share, 2), color="#98a3b0", line_dash="dashed", line_width=1.5)
        names = ["light: k = 0", f"heavy: k = {BIAS_THRESHOLD}"]
        style = {"text_align": "right", "x_offset": -6, "text_font_size": "12px", "text_color": MUTED}
        heights = np.array([0.00011, 0.00019])  # Equal heights would overlap on a wide axis.
        self.figure.text(pareto_quantile(1 - 1.6 * heights, shapes), heights, names, **style)
        self.figure.xaxis.major_label_policy = NoOverlap(min_distance=4)
        self._source = source("share", "observed", "fitted")
        self.hover(self.add_raw_dots("observed", "share", self._source))
        self.figure.line("fitted", "share", source=self._source, color=BLUE, line_width=2.5)

    def show(self, displayed: DisplayedWeights, curve: TailCurve) -> None:
        reset = self.is_new(displayed.axes_key)
        fill(self._source, share=curve.share_above, observed=curve.observed, fitted=curve.fitted)
        self.x.widen_to(np.maximum(curve.observed[:1], 1.0), reset=reset)
        self.y.widen_to(curve.share_above, reset=reset)
        self.explain_empty("" if curve.observed.size else _NO_FIT)


class QQPlot(Plot):
    may_be_empty = True
    title = "Does the Pareto fit match the tail?"
    keys = [key(RAW.colour, "largest ratios", RAW.symbol), key(BLUE, "perfect fit")]

    def __init__(self) -> None:
        x, y = AxisRange(0.01, 1000, log=True), AxisRange(0.01, 1000, log=True)
        super().__init__(x, "Fitted ratio minus cutpoint", y, "Observed ratio minus cutpoint")
        self._source = source("observed", "fitted")
        self.hover(self.add_raw_dots("fitted", "observed", self._source))
        self.figure.line([1e-9, 1e300], [1e-9, 1e300], color=BLUE, line_width=2)

    def show(self, displayed: DisplayedWeights, curve: TailCurve) -> None:
        reset = self.is_new(displayed.axes_key)
        fill(self._source, observed=curve.observed, fitted=curve.fitted)
        for frame in (self.x, self.y):
            frame.widen_to(np.maximum([*curve.observed[:1], *curve.fitted[:1]], 1.0), reset=reset)
        self.explain_empty("" if curve.observed.size else _NO_FIT)


class PosteriorPlot(Plot):
    may_be_empty = True
    title = "How uncertain is k-hat?"
    keys = [key(BLUE, "plausibility of k (its posterior)"), _INTERVAL_KEY, key(INK, "k-hat", "dotted"), *K_LINE_KEYS]

    def __init__(self) -> None:
        x, y = AxisRange(-0.5, 1.5, step=0.5), AxisRange(0, 1.08)
        super().__init__(x, "Tail shape k", y, "Density relative to the peak")
        self._curve, self._interval = source("k", "density"), source("k", "density")
        self.figure.varea("k", 0, "density", source=self._interval, color=BLUE, alpha=0.22)
        self.figure.line("k", "density", source=self._curve, color=BLUE, line_width=2.5)
        self.hover()
        self._k_hat = self.add_reference_line(0, "height", INK, "dotted")
        self.add_k_lines("height")

    def show(self, displayed: DisplayedWeights, posterior: KPosterior | None) -> None:
        k, density = (posterior.k, posterior.density / posterior.density.max()) if posterior else np.empty((2, 0))
        interval = posterior.interval if posterior else (0.0, 0.0)
        inside = np.linspace(*interval, 50 if posterior else 0)
        fill(self._curve, k=k, density=density)
        fill(self._interval, k=inside, density=np.interp(inside, k, density) if posterior else inside)
        self._k_hat.update(location=posterior.k_hat if posterior else 0, visible=posterior is not None)
        self.x.widen_to(interval, reset=self.is_new(displayed.axes_key))
        self.explain_empty("" if posterior else _NO_FIT)


class LengthPlot(Plot):
    may_be_empty = True
    title = "Does k-hat depend on where the tail begins?"
    keys = [key(BLUE, "k-hat"), _INTERVAL_KEY, key(INK, "tail length in use", "dotted"), *K_LINE_KEYS]

    def __init__(self) -> None:
        x, y = AxisRange(5, 40_000, log=True), AxisRange(-0.25, 1.25, step=0.5)
        super().__init__(x, "Tail length M (number of ratios fitted)", y, "k-hat")
        self._source = source("length", "k_hat", "low", "high")
        self.figure.varea("length", "low", "high", source=self._source, color=BLUE, alpha=0.2)
        self.figure.line("length", "k_hat", source=self._source, color=BLUE, line_width=2.5)
        self.hover()
        self._used = self.add_reference_line(100, "height", INK, "dotted")
        self.add_k_lines("width")

    def show(self, displayed: DisplayedWeights, curve: dict[str, Floats]) -> None:
        reset = self.is_new(displayed.axes_key)
        fill(self._source, **curve)
        self._used.location = max(displayed.diagnosis.psis.tail_length, 1)
        self.x.widen_to(curve["length"], reset=reset)
        self.y.widen_to(curve["k_hat"], reset=reset)
        self.explain_empty("" if curve["length"].size else _NO_FIT)
