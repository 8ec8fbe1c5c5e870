"""The leave-one-out predictions of all the observations against the data."""

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool

from psis_core import Verdict
from psis_core.report.questions import Predictions

from ..markup.elements import key, number
from ..markup.palette import INK, METHODS, VERDICTS
from .base import Frame, Plot, fill, source

_MOST = 250
_BLUE, _HIGH = METHODS["psis"].colour, VERDICTS[Verdict.UNRELIABLE]


class IntervalsPlot(Plot):
    title = "Do the data fall where they were predicted?"
    keys = [
        key(_BLUE, "50% and 90% intervals, each left out", "band"),
        key(INK, "observed", "●"),
        key(_HIGH.colour, "rests on a high k-hat", _HIGH.symbol),
    ]

    def __init__(self, answer: Predictions) -> None:
        super().__init__(Frame(0, 1), "", Frame(0, 1), "Value")
        found = answer.predictive
        assert found.y is not None
        count, order = found.mean.size, np.argsort(found.mean, kind="stable")
        high = (found.verdict_i != Verdict.RELIABLE)[order]
        ranks = np.union1d(
            np.linspace(0, count - 1, min(count, _MOST)).round().astype(int), np.flatnonzero(high)[:_MOST]
        )
        shown, high, few = order[ranks], high[ranks], ranks.size < 60
        low, lower, _, upper, top = found.quantiles[:, shown]
        rows = ColumnDataSource(
            {
                "x": ranks + 1.0,
                "y": found.y[shown],
                **{"low": low, "lower": lower, "upper": upper, "top": top},
                "colour": np.where(high, _HIGH.colour, _BLUE).tolist(),
                "ink": np.where(high, _HIGH.colour, INK).tolist(),
                "marker": np.where(high, _HIGH.marker, "circle").tolist(),
                "size": np.where(high, 8.0, 6.0 if few else 3.0),
                "label": [str(found.labels[i] if found.labels else i + 1) for i in shown.tolist()],
                "k_hat": [number(each) for each in found.k_hat[shown].tolist()],
            }
        )
        self.figure.segment("x", "low", "x", "top", source=rows, color="colour", alpha=0.3, line_width=7 if few else 2)
        self.figure.segment(
            "x", "lower", "x", "upper", source=rows, color="colour", alpha=0.45, line_width=7 if few else 2
        )
        dots = self.figure.scatter("x", "y", source=rows, color="ink", marker="marker", size="size")
        tips = [("", "@label"), ("observed", "@y"), ("k-hat", "@k_hat")]
        self.figure.add_tools(HoverTool(renderers=[dots], tooltips=tips, limit=3))
        least, most = min(low.min(), found.y[shown].min()), max(top.max(), found.y[shown].max())
        margin = 0.05 * (most - least) or 0.5
        self.x.range.update(start=0.5 - count / 50, end=count * 1.02 + 0.5)
        self.y.range.update(start=least - margin, end=most + margin)
        self.figure.xaxis.ticker.min_interval = 1
        some = f" ({ranks.size:,} of {count:,})" * (ranks.size < count)
        self.figure.xaxis.axis_label = f"Observations, from the lowest prediction to the highest{some}"


class PitPlot(Plot):
    title = "Are the predictions calibrated?"
    keys = [
        key(_BLUE, "LOO-PIT"),
        key("#8593a3", "95% band for chance", "band"),
        key(_HIGH.colour, "rests on a high k-hat", _HIGH.symbol),
    ]

    def __init__(self, answer: Predictions) -> None:
        super().__init__(
            Frame(-0.01, 1.01),
            "Predicted probability of a lower value (PIT)",
            Frame(-1, 1),
            "Share of data, less expected",
        )
        curve, found, rows = answer.curve, answer.predictive, source("level", "excess", "low", "high")
        assert found.pit is not None
        fill(rows, **vars(curve))
        self.figure.varea("level", "low", "high", source=rows, color="#8593a3", alpha=0.25)
        self.rule(0, "width")
        self.figure.line("level", "excess", source=rows, color=_BLUE, line_width=2.5)
        self.hover()
        unsure = found.pit[found.flagged[:_MOST]]
        self.figure.scatter(
            unsure, np.interp(unsure, curve.level, curve.excess), color=_HIGH.colour, marker=_HIGH.marker, size=8
        )
        reach = 1.1 * float(np.abs([curve.excess, curve.low, curve.high]).max())
        self.y.range.update(start=-reach, end=reach)
