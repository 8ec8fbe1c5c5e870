"""Before-and-after plots of reweighting: the effect of leaving out one observation, and that of power-scaling."""

from typing import Any

import numpy as np

from psis_core.base.formatting import shorten
from psis_core.base.types import Floats
from psis_core.diagnosis.causes import ParameterShift, Prediction
from psis_core.diagnosis.plot_data import weighted_densities
from psis_core.report.questions import Scaled, Why

from ..markup.elements import key
from ..markup.palette import BLUE, GREY, INK, MUTED
from .base import TEXT_STYLE, AxisRange, Plot, escape_for_axis, fill, list_source, source


class _TwoDensities(Plot):
    """The distribution of some draws in grey, and their reweighted distribution in blue. Counts are drawn as bars."""

    def __init__(self, x_label: str) -> None:
        super().__init__(AxisRange(0, 1), x_label, AxisRange(0, 1), "Density")
        self._curves, self._bars = source("x", "old", "new"), source("x", "old", "new")
        self.figure.varea("x", 0, "old", source=self._curves, color=GREY, alpha=0.3)
        self.figure.line("x", "new", source=self._curves, color=BLUE, line_width=2.5)
        self.figure.vbar("x", 0.8, "old", source=self._bars, color=GREY, alpha=0.3, line_color=None)
        self.figure.vbar("x", 0.3, "new", source=self._bars, color=BLUE, line_color=None)
        self.hover()

    def _draw(self, values: Floats, old: Floats, new: Floats, include: float | None, *, keep_y: bool = False) -> None:
        x, (before, after), is_discrete = weighted_densities(values, old, new, reach=include)
        used, unused = (self._bars, self._curves) if is_discrete else (self._curves, self._bars)
        fill(used, x=x, old=before, new=after)
        fill(unused, x=[], old=[], new=[])
        margin = 0.8 if is_discrete else 0.0
        self.x.range.update(start=x[0] - margin, end=x[-1] + margin)
        peak = max(before.max(), after.max()) * 1.12
        self.y.range.end = (max(peak, self.y.range.end) if keep_y else peak) or 1.0
        self.figure.yaxis.axis_label = "Probability" if is_discrete else "Density"
        self.figure.xaxis.ticker.min_interval = int(is_discrete)


class PredictivePlot(_TwoDensities):
    title = "Does the model expect this value?"
    keys = [key(BLUE, "prediction without this observation"), key(GREY, "with it", "band"), key(INK, "observed")]

    def __init__(self) -> None:
        super().__init__("Value")
        self._observed = self.add_reference_line(0, "height", INK, "solid")
        self._observed.line_width = 2.5

    def show(self, prediction: Prediction, has_high_k_hat: bool) -> None:
        self._draw(prediction.draws, prediction.left_in, prediction.left_out, prediction.observed)
        self._observed.update(location=prediction.observed or 0.0, visible=prediction.observed is not None)
        caution = " (blue is approximate, because k-hat is high)" if has_high_k_hat else ""
        self.figure.xaxis.axis_label = f"Value{caution}"


class ScaledPlot(_TwoDensities):
    title = "How does the posterior change?"
    keys = [key(BLUE, "power-scaled"), key(GREY, "as fitted", "band")]

    def __init__(self) -> None:
        super().__init__("")
        self._moments = self.note("", 8, 0, x_units="screen", text_color=INK, text_baseline="top")

    def show(self, scaled: Scaled, index: int) -> None:
        values, is_new = scaled.prior.draws[:, index], self.is_new((id(scaled.prior), index))
        self._draw(values, np.full(values.size, 1 / values.size), scaled.weights.psis.weights, None, keep_y=not is_new)
        self.y.range.end *= 1.35 if is_new else 1.0  # This leaves room for a narrower posterior.
        mean, sd = map(float, scaled.moments(index))
        self._moments.y = self.y.range.end
        self._moments.text = f"mean {values.mean():.3g} → {mean:.3g}, sd {values.std():.3g} → {sd:.3g}"
        self.figure.xaxis.axis_label = escape_for_axis(shorten(scaled.prior.labels[index]))


class ParameterShiftPlot(Plot):
    title = "Which parameters change most without this observation?"
    keys = [key(BLUE, "mean ± sd without it", "●"), key(GREY, "with it", "band")]

    def __init__(self) -> None:
        super().__init__(AxisRange(-2.5, 2.5, step=0.5), "", AxisRange(0, 1), "")
        self.hide_y_axis()
        self.figure.vstrip([-1], [1], color=GREY, alpha=0.2, line_color=None)
        self.add_reference_line(0, "height", MUTED, "dotted")
        self._rows = list_source("y", "shift", "low", "high", "name", "left")
        self.figure.segment("low", "y", "high", "y", source=self._rows, color=BLUE, line_width=2.5)
        dots = self.figure.scatter("shift", "y", source=self._rows, color=BLUE, size=10)
        self.add_tooltips(dots, ("", "@name"), ("shift", "@shift{0.00}"))
        self.figure.text("left", "y", "name", source=self._rows, text_baseline="middle", **TEXT_STYLE)

    def show(self, parameters: tuple[ParameterShift, ...], has_high_k_hat: bool) -> None:
        shift, spread = np.array([(parameter.shift, parameter.spread) for parameter in parameters]).T
        extent = max(2.0, float(np.max(np.abs(shift) + spread)) * 1.05)
        left = -extent * 2.1  # This leaves room for the names.
        self.x.range.update(start=left, end=extent)
        self.y.range.update(start=-max(len(parameters), 3) + 0.4, end=0.6)
        self._rows.data = {
            "y": -np.arange(len(parameters), dtype=float),
            "shift": shift,
            "low": shift - spread,
            "high": shift + spread,
            "name": [shorten(parameter.name, 24) for parameter in parameters],
            "left": np.full(len(parameters), left),
        }
        step = 1 if extent < 5 else int(extent // 2)
        ticks = list(range(-int(extent // step) * step, int(extent) + 1, step))
        self.figure.xaxis.ticker, self.figure.xgrid.ticker = ticks, ticks
        caution = " (approximate, because k-hat is high)" if has_high_k_hat else ""
        self.figure.xaxis.axis_label = f"Change in posterior sds{caution}"


def cause_plots(why: Why) -> list[tuple[Any, Any]]:
    """Return the class and the data of each plot that can be drawn to explain an observation's k-hat."""
    candidates = ((PredictivePlot, why.cause.prediction), (ParameterShiftPlot, why.cause.shifts))
    return [(plot_type, data) for plot_type, data in candidates if data]
