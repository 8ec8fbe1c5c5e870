"""Plots of k-hat after each step of moment matching, or of adapting a proposal."""

from collections.abc import Sequence

import numpy as np

from psis_core.base.verdicts import judge
from psis_core.cross_validation.result import MatchingHistory

from ..markup.elements import key, number
from ..markup.palette import GREY
from ..state.adaptation import AdaptationStep
from .base import K_LINE_KEYS, TEXT_STYLE, AxisRange, Plot, level_columns, list_source

_MAX_HISTORIES = 60


class KHatHistoryPlot(Plot):
    title = "How does k-hat change with each step?"
    keys = [key(GREY, "one observation"), *K_LINE_KEYS]

    def __init__(self) -> None:
        super().__init__(AxisRange(-0.3, 3.3), "Step of moment matching", AxisRange(0, 1.2, step=0.2), "k-hat")
        self.add_k_lines("width")
        self._points = list_source("x", "y", "colour", "marker", "label", "step", "value")
        self.figure.line("x", "y", source=self._points, color=GREY, line_width=2)
        dots = self.figure.scatter("x", "y", source=self._points, color="colour", marker="marker", size=10)
        self._names = list_source("x", "y", "text")
        self.figure.text("x", "y", "text", source=self._names, x_offset=9, y_offset=-3, **TEXT_STYLE)
        self.add_tooltips(dots, ("", "@label"), ("step", "@step"), ("k-hat", "@value"), limit=3)
        self.figure.xaxis.ticker.min_interval = 1

    def show(self, histories: Sequence[MatchingHistory], labels: Sequence[object], draws: int) -> None:
        # A NaN after each history breaks the line before the next one.
        rows = [
            (x, k_hat, str(labels[history.observation]), step)
            for history in histories[-_MAX_HISTORIES:]
            for x, (k_hat, step) in enumerate(zip((*history.k_hats, np.nan), ("", *history.steps, ""), strict=True))
        ]
        x, k_hat = np.array([row[:2] for row in rows]).reshape(-1, 2).T
        y = np.where(np.isinf(k_hat), np.max(k_hat[np.isfinite(k_hat)], initial=1.0) + 0.5, k_hat)
        steps = [row[3] for row in rows]
        self._points.data = {
            "x": x,
            "y": y,
            **level_columns(judge(k_hat, draws)),
            "label": [row[2] for row in rows],
            "step": [step or "before the first step" for step in steps],
            "value": list(map(number, k_hat.tolist())),
        }
        self._names.data = {"x": x, "y": y, "text": steps} if len(rows) <= 14 else {"x": [], "y": [], "text": []}
        self.x.range.end = max(3.3, x.max(initial=0) - 0.2)
        self.y.widen_to(y, reset=True)


class AdaptationPlot(KHatHistoryPlot):
    keys = K_LINE_KEYS
    height = "calc(0.78 * var(--plot-height))"

    def show_stops(self, stops: Sequence[AdaptationStep]) -> None:
        names = tuple(str(stop.pair.proposal) for stop in stops[1:])
        history = MatchingHistory(0, 0.0, tuple(stop.k_hat for stop in stops), names)
        self.show([history], ["the proposal"], stops[-1].draws)
        self._points.data.update(level_columns(stop.level for stop in (*stops, stops[-1])))
        self._names.data = {"x": [], "y": [], "text": []}
        self.figure.xaxis.axis_label = "Step"
