"""What leaving one observation out does to its prediction and to the parameters; and a reweighted posterior."""

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool

from psis_core.base.formatting import shorten
from psis_core.base.types import Floats
from psis_core.diagnosis.causes import ParameterShift, Prediction
from psis_core.diagnosis.plot_data import weighted_densities
from psis_core.report.questions.prior import Scaled

from ..markup.elements import key
from ..markup.palette import FONT, INK, METHODS, MUTED
from .base import Frame, Plot, fill, plain, source

_NEW, _OLD = METHODS["psis"].colour, "#8593a3"


class _TwoDensities(Plot):
    """The plain draws in grey, and the reweighted ones over them."""

    def __init__(self, x_label: str) -> None:
        super().__init__(Frame(0, 1), x_label, Frame(0, 1), "Density")
        self._curves, self._bars = source("x", "old", "new"), source("x", "old", "new")
        self.figure.varea("x", 0, "old", source=self._curves, color=_OLD, alpha=0.3)
        self.figure.line("x", "new", source=self._curves, color=_NEW, line_width=2.5)
        self.figure.vbar("x", 0.8, "old", source=self._bars, color=_OLD, alpha=0.3, line_color=None)
        self.figure.vbar("x", 0.3, "new", source=self._bars, color=_NEW, line_color=None)
        self.hover()

    def _draw(self, values: Floats, old: Floats, new: Floats, reach: float | None, *, still: bool = False) -> None:
        x, (before, after), counts = weighted_densities(values, old, new, reach=reach)
        used, other = (self._bars, self._curves) if counts else (self._curves, self._bars)
        fill(used, x=x, old=before, new=after)
        fill(other, x=[], old=[], new=[])
        self.x.range.update(start=x[0] - 0.8 * counts, end=x[-1] + 0.8 * counts)
        peak = max(before.max(), after.max()) * 1.12
        self.y.range.end = (max(peak, self.y.range.end) if still else peak) or 1.0
        self.figure.yaxis.axis_label = "Probability" if counts else "Density"
        self.figure.xaxis.ticker.min_interval = int(counts)


class PredictivePlot(_TwoDensities):
    title = "Does the model expect this value?"
    keys = [key(_NEW, "predicted with it left out"), key(_OLD, "with it left in", "band"), key(INK, "observed")]

    def __init__(self) -> None:
        super().__init__("Value")
        self._observed = self.rule(0, "height", INK, "solid")
        self._observed.line_width = 2.5

    def show(self, found: Prediction, high: bool) -> None:
        self._draw(found.draws, found.left_in, found.left_out, found.observed)
        self._observed.update(location=found.observed or 0.0, visible=found.observed is not None)
        self.figure.xaxis.axis_label = "Value" + " (the blue rests on a high k-hat)" * high


class ScaledPlot(_TwoDensities):
    title = "How does the posterior move?"
    keys = [key(_NEW, "with the power"), key(_OLD, "as fitted", "band")]

    def __init__(self) -> None:
        super().__init__("")
        self._name = self.note("", 8, 0, x_units="screen", text_color=INK, text_baseline="top")

    def show(self, scaled: Scaled, index: int) -> None:
        values, new = scaled.prior.draws[:, index], self.is_new((id(scaled.prior), index))
        self._draw(values, np.full(values.size, 1 / values.size), scaled.weights.psis.weights, None, still=not new)
        self.y.range.end *= 1.35 if new else 1.0  # room for a narrower posterior
        mean, sd = map(float, scaled.moments(index))
        self._name.y = self.y.range.end
        self._name.text = f"mean {values.mean():.3g} → {mean:.3g}, sd {values.std():.3g} → {sd:.3g}"
        self.figure.xaxis.axis_label = plain(shorten(scaled.prior.labels[index]))


class MoversPlot(Plot):
    title = "Which parameters move most without it?"
    keys = [key(_NEW, "mean ± sd with it left out", "●"), key(_OLD, "with it left in", "band")]

    def __init__(self) -> None:
        super().__init__(Frame(-2.5, 2.5, step=0.5), "", Frame(0, 1), "")
        self.figure.yaxis.visible, self.figure.ygrid.visible, self.figure.min_border_left = False, False, 12
        self.figure.vstrip([-1], [1], color=_OLD, alpha=0.2, line_color=None)
        self.rule(0, "height", MUTED, "dotted")
        self._rows = ColumnDataSource({name: [] for name in ("y", "shift", "low", "high", "name", "left")})
        self.figure.segment("low", "y", "high", "y", source=self._rows, color=_NEW, line_width=2.5)
        dots = self.figure.scatter("shift", "y", source=self._rows, color=_NEW, size=10)
        self.figure.add_tools(HoverTool(renderers=[dots], tooltips=[("", "@name"), ("shift", "@shift{0.00}")]))
        look = {"text_font": {"value": FONT}, "text_font_size": "12.5px", "text_baseline": "middle", "text_color": INK}
        self.figure.text("left", "y", "name", source=self._rows, **look)

    def show(self, movers: tuple[ParameterShift, ...], high: bool) -> None:
        shift, spread = np.array([(each.shift, each.spread) for each in movers]).T
        reach = max(2.0, float(np.max(np.abs(shift) + spread)) * 1.05)
        left = -reach * 2.1  # room for the names
        self.x.range.update(start=left, end=reach)
        self.y.range.update(start=-max(len(movers), 3) + 0.4, end=0.6)
        self._rows.data = {
            "y": -np.arange(len(movers), dtype=float),
            "shift": shift,
            "low": shift - spread,
            "high": shift + spread,
            "name": [shorten(each.name, 24) for each in movers],
            "left": np.full(len(movers), left),
        }
        step = 1 if reach < 5 else int(reach // 2)
        ticks = list(range(-int(reach // step) * step, int(reach) + 1, step))
        self.figure.xaxis.ticker, self.figure.xgrid.ticker = ticks, ticks
        self.figure.xaxis.axis_label = "Posterior standard deviations" + " (rough: k-hat is high)" * high
