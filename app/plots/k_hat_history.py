"""k-hat falling, a step of moment matching at a time."""

from collections.abc import Sequence

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool

from psis_core import Verdict
from psis_core.base.verdicts import judge
from psis_core.cross_validation.result import MatchingHistory

from ..markup.elements import key, number
from ..markup.palette import INK, VERDICTS
from ..state.adaptation import Stop
from .base import Frame, Plot

_MOST = 60


class TrailPlot(Plot):
    title = "How does k-hat fall, step by step?"
    keys = [
        key("#8593a3", "one observation"),
        key(VERDICTS[Verdict.UNRELIABLE].colour, "0.7", "dashed"),
        key(VERDICTS[Verdict.INVALID].colour, "1"),
    ]

    def __init__(self) -> None:
        super().__init__(Frame(-0.3, 3.3), "Step (0 is plain PSIS)", Frame(0, 1.2, step=0.2), "k-hat")
        self.k_rules("width")
        self._points = ColumnDataSource({name: [] for name in ("x", "y", "colour", "marker", "label", "step", "value")})
        self.figure.line("x", "y", source=self._points, color="#8593a3", line_width=2)
        dots = self.figure.scatter("x", "y", source=self._points, color="colour", marker="marker", size=10)
        self._names = ColumnDataSource({"x": [], "y": [], "text": []})
        self.figure.text(
            "x", "y", "text", source=self._names, x_offset=9, y_offset=-3, text_font_size="12px", text_color=INK
        )
        self.figure.add_tools(
            HoverTool(renderers=[dots], tooltips=[("", "@label"), ("step", "@step"), ("k-hat", "@value")], limit=3)
        )
        self.figure.xaxis.ticker.min_interval = 1

    def show(self, trails: Sequence[MatchingHistory], labels: Sequence[object], draws: int) -> None:
        rows = [
            (x, k_hat, str(labels[each.observation]), step)
            for each in trails[-_MOST:]
            for x, (k_hat, step) in enumerate(zip((*each.k_hats, np.nan), ("", *each.steps, ""), strict=True))
        ]
        x, k_hat = np.array([row[:2] for row in rows]).reshape(-1, 2).T
        y = np.where(np.isinf(k_hat), np.max(k_hat[np.isfinite(k_hat)], initial=1.0) + 0.5, k_hat)
        looks = [VERDICTS[each] for each in judge(k_hat, draws)]
        steps = [row[3] for row in rows]
        self._points.data = {
            "x": x,
            "y": y,
            "colour": [look.colour for look in looks],
            "marker": [look.marker for look in looks],
            "label": [row[2] for row in rows],
            "step": [step or "none yet" for step in steps],
            "value": list(map(number, k_hat.tolist())),
        }
        self._names.data = {"x": x, "y": y, "text": steps} if len(rows) <= 14 else {"x": [], "y": [], "text": []}
        self.x.range.end = max(3.3, x.max(initial=0) - 0.2)
        self.y.hold(y, reset=True)


class MendingPlot(TrailPlot):
    keys = TrailPlot.keys[1:]
    title, height = "How does k-hat go, step by step?", "calc(0.78 * var(--plot-height))"

    def show_stops(self, stops: Sequence[Stop]) -> None:
        names = tuple(str(each.pair.proposal) for each in stops[1:])
        self.show(
            [MatchingHistory(0, 0.0, tuple(each.k_hat for each in stops), names)], ["the proposal"], stops[-1].draws
        )
        looks = [VERDICTS[each.level] for each in (*stops, stops[-1])]
        self._points.data.update(colour=[each.colour for each in looks], marker=[each.marker for each in looks])
        self._names.data = {"x": [], "y": [], "text": []}
        self.figure.xaxis.axis_label = "Step"
