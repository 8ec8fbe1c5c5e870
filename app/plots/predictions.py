"""Plots that check the leave-one-out predictions of all the observations against the data."""

import numpy as np
from bokeh.models import ColumnDataSource

from psis_core import Verdict
from psis_core.report.questions import Predictions

from ..markup.elements import key, number
from ..markup.palette import BLUE, GREY, INK, VERDICTS
from .base import AxisRange, Plot, fill, source

_MAX_POINTS = 250
_HIGH = VERDICTS[Verdict.UNRELIABLE]
_HIGH_KEY = key(_HIGH.colour, "high k-hat", _HIGH.symbol)


class IntervalsPlot(Plot):
    title = "Do the data fall where they were predicted?"
    keys = [key(BLUE, "50% and 90% leave-one-out intervals", "band"), key(INK, "observed", "●"), _HIGH_KEY]

    def __init__(self, answer: Predictions) -> None:
        super().__init__(AxisRange(0, 1), "", AxisRange(0, 1), "Value")
        predictive = answer.predictive
        assert predictive.y is not None
        count, order = predictive.mean.size, np.argsort(predictive.mean, kind="stable")
        is_flagged = (predictive.verdict_i != Verdict.RELIABLE)[order]
        evenly_spread = np.linspace(0, count - 1, min(count, _MAX_POINTS)).round().astype(int)
        ranks = np.union1d(evenly_spread, np.flatnonzero(is_flagged)[:_MAX_POINTS])
        shown, is_flagged = order[ranks], is_flagged[ranks]
        bar_width, dot_size = (7, 6.0) if ranks.size < 60 else (2, 3.0)
        q05, q25, _, q75, q95 = predictive.quantiles[:, shown]
        rows = ColumnDataSource(
            {
                "x": ranks + 1.0,
                "y": predictive.y[shown],
                **{"q05": q05, "q25": q25, "q75": q75, "q95": q95},
                "colour": np.where(is_flagged, _HIGH.colour, BLUE).tolist(),
                "ink": np.where(is_flagged, _HIGH.colour, INK).tolist(),
                "marker": np.where(is_flagged, _HIGH.marker, "circle").tolist(),
                "size": np.where(is_flagged, 8.0, dot_size),
                "label": [str(predictive.labels[i] if predictive.labels else i + 1) for i in shown.tolist()],
                "k_hat": [number(k_hat) for k_hat in predictive.k_hat[shown].tolist()],
            }
        )
        for lower, upper, alpha in (("q05", "q95", 0.3), ("q25", "q75", 0.45)):
            self.figure.segment("x", lower, "x", upper, source=rows, color="colour", alpha=alpha, line_width=bar_width)
        dots = self.figure.scatter("x", "y", source=rows, color="ink", marker="marker", size="size")
        self.add_tooltips(dots, ("", "@label"), ("observed", "@y"), ("k-hat", "@k_hat"), limit=3)
        bottom, top = min(q05.min(), predictive.y[shown].min()), max(q95.max(), predictive.y[shown].max())
        margin = 0.05 * (top - bottom) or 0.5
        self.x.range.update(start=0.5 - count / 50, end=count * 1.02 + 0.5)
        self.y.range.update(start=bottom - margin, end=top + margin)
        self.figure.xaxis.ticker.min_interval = 1
        thinned = f" ({ranks.size:,} of {count:,})" if ranks.size < count else ""
        self.figure.xaxis.axis_label = f"Observations, from the lowest prediction to the highest{thinned}"


class PitPlot(Plot):
    title = "Are the predictions calibrated?"
    keys = [key(BLUE, "LOO-PIT"), key(GREY, "95% band for a calibrated model", "band"), _HIGH_KEY]

    def __init__(self, answer: Predictions) -> None:
        x, y = AxisRange(-0.01, 1.01), AxisRange(-1, 1)
        super().__init__(x, "Predicted probability of a lower value (PIT)", y, "Observed minus expected share")
        curve, predictive, rows = answer.curve, answer.predictive, source("level", "excess", "low", "high")
        assert predictive.pit is not None
        fill(rows, **vars(curve))
        self.figure.varea("level", "low", "high", source=rows, color=GREY, alpha=0.25)
        self.add_reference_line(0, "width")
        self.figure.line("level", "excess", source=rows, color=BLUE, line_width=2.5)
        self.hover()
        flagged_pit = predictive.pit[predictive.flagged[:_MAX_POINTS]]
        on_curve = np.interp(flagged_pit, curve.level, curve.excess)
        self.figure.scatter(flagged_pit, on_curve, color=_HIGH.colour, marker=_HIGH.marker, size=8)
        extent = 1.1 * float(np.abs([curve.excess, curve.low, curve.high]).max())
        self.y.range.update(start=-extent, end=extent)
