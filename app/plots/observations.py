"""One point an observation: its k-hat, or its difference between two models."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, FixedTicker, HoverTool

from psis_core import Verdict
from psis_core.base.formatting import shorten
from psis_core.base.trust import DOUBT
from psis_core.base.types import Floats, Ints
from psis_core.cross_validation.comparison import Comparison, RankedModel
from psis_core.diagnosis.results import PointwiseDiagnosis

from ..markup.elements import key, number
from ..markup.palette import INK, VERDICTS
from .base import Frame, Plot, fill, plain, source

_MOST_POINTS = 3000
_KEYS = [key(look.colour, look.label, look.symbol) for look in VERDICTS.values()]


def _thinned(order: Ints) -> Ints:
    """The first of `order`, and an even spread of all the others."""
    if order.size <= _MOST_POINTS:
        return np.sort(order)
    return np.union1d(order[: _MOST_POINTS // 2], np.linspace(0, order.size - 1, _MOST_POINTS // 2).astype(int))


class _ByObservation(Plot):
    noun = "Observation"

    def __init__(self, y: Frame, y_label: str) -> None:
        super().__init__(Frame(0, 1), "Observation", y, y_label, tools="tap")
        self.points = ColumnDataSource(
            {name: [] for name in ("x", "y", "label", "value", "colour", "marker", "size", "fill")}
        )
        self._marks = self.figure.scatter(
            "x", "y", source=self.points, color="colour", marker="marker", size="size", fill_alpha="fill"
        )
        self._marks.nonselection_glyph = None
        self.figure.add_tools(
            HoverTool(renderers=[self._marks], tooltips=[("", "@label"), (y_label, "@value")], limit=3)
        )
        self.figure.xaxis.ticker.min_interval = 1

    def _place(
        self,
        shown: Ints,
        y: Floats,
        values: Floats,
        verdicts: Sequence[str],
        labels: Sequence[Any],
        exact: Any = False,
    ) -> None:
        count, looks = len(labels), [VERDICTS[each] for each in verdicts]
        self.points.data = {
            "x": shown + 1.0,
            "y": y,
            "label": [str(labels[i]) for i in shown.tolist()],
            "value": [number(value) for value in values.tolist()],
            "colour": [look.colour for look in looks],
            "marker": [look.marker for look in looks],
            "size": np.where(
                np.isin(verdicts, [Verdict.RELIABLE, DOUBT]), 9.0 if count < 300 else 4.0, 10.0 if count < 3000 else 7.0
            ),
            "fill": np.where(exact, 0.0, np.full(shown.size, 0.8)),
        }
        self.x.range.update(start=0.5 - count / 50, end=count * 1.02 + 0.5)
        thinned = f" (the {_MOST_POINTS // 2:,} most extreme, and a spread of the rest)" * (count > shown.size)
        self.figure.xaxis.axis_label = f"{self.noun}{thinned}"


class KByObservation(_ByObservation):
    title = "Which observations are at fault? Click one."
    keys = _KEYS

    def __init__(self) -> None:
        super().__init__(Frame(0, 1), "k-hat")
        self.k_rules("width")
        self._threshold = self.rule(0, "width", VERDICTS[Verdict.MORE_DRAWS].colour, "dotted")
        corner: dict[str, Any] = {"x_units": "screen", "background_fill_color": "white", "background_fill_alpha": 0.7}
        self._notes = [self.note("", 4, 0, y_offset=offset, **corner) for offset in (-16, 3, 6, 6)]
        self._ring = source("x", "y")
        self.figure.scatter("x", "y", source=self._ring, size=20, fill_color=None, line_color=INK, line_width=2)
        self._heights, self._before = np.empty(0), source("x", "y", "now")
        self.figure.segment(
            "x", "y", "x", "now", source=self._before, color="#8593a3", line_dash="dotted", line_width=1.5
        )
        self.figure.scatter("x", "y", source=self._before, marker="dash", color="#8593a3", size=12, line_width=2)

    def show(self, found: PointwiseDiagnosis, order: Ints) -> None:
        k, threshold = found.result.k_hat, max(found.result.threshold, 0.0)
        moved = np.flatnonzero(found.loo.matched)[:_MOST_POINTS] if found.loo else np.empty(0, dtype=int)
        before = found.loo.k_hat_before[moved] if found.loo else k[moved]
        fill(self._before, x=moved + 1, y=before, now=k[moved])
        self.keys = [*_KEYS, *[key(INK, "exact", "○")] * bool(found.loo and found.loo.exact.any())]
        self.keys += [key("#8593a3", "before matching", "dotted")] * bool(moved.size)
        finite = np.append(k, before)[np.isfinite(np.append(k, before))]
        low, high = finite.min(initial=0.0), finite.max(initial=1.0)
        gap = (high - low) / 8
        # Infinite and unfitted values get rows of their own, above and below all the others.
        self._heights = np.where(np.isnan(k), low - gap, np.where(np.isinf(k), high + gap, k))
        shown = _thinned(order)
        shown = np.union1d(shown, np.flatnonzero(~np.isfinite(k))[: _MOST_POINTS // 6])
        exact = found.loo.exact[shown] if found.loo else False
        self._place(shown, self._heights[shown], k[shown], found.levels[shown].tolist(), found.labels, exact)
        self.y.range.update(
            start=min(self._heights.min(), low) - gap / 2, end=max(self._heights.max(), high) + gap * 0.8
        )
        self._threshold.location = threshold
        notes = [
            (f"limit for {found.result.draws:,} draws", threshold),
            ("0.7", 0.7),
            ("infinite" * bool(np.isinf(k).any()), high + gap),
            ("not fitted" * bool(np.isnan(k).any()), low - gap),
        ]
        for label, (text, y) in zip(self._notes, notes, strict=True):
            label.update(text=text, y=y)

    def without_verdicts(self) -> None:
        """For a student who is to give them."""
        count = len(self.points.data["x"])
        self.points.data.update(colour=[INK] * count, marker=["circle"] * count, size=[8.0] * count)
        self.title, self.keys = "What is each observation's k-hat?", []

    def mark(self, index: int) -> None:
        fill(self._ring, x=[index + 1], y=[self._heights[index]])


class KByGroup(KByObservation):
    title, noun = "Which groups can be left out?", "Group"

    def show(self, found: PointwiseDiagnosis, order: Ints) -> None:
        super().show(found, order)
        if found.count <= 12:
            names = {i: plain(shorten(str(label), 72 // found.count)) for i, label in enumerate(found.labels, 1)}
            self.figure.xaxis[0].update(ticker=FixedTicker(ticks=list(names)), major_label_overrides=names)


class DifferencePlot(_ByObservation):
    keys = [key(INK, "marked by the larger of the two k-hats:", " "), *_KEYS]

    def __init__(self, best: str, model: RankedModel, labels: Sequence[Any]) -> None:
        self.title = f"Where does “{model.name}” predict worse (below zero) than “{best}”?"
        super().__init__(Frame(-1, 1), "elpd difference")
        self.rule(0, "width")
        flagged = model.verdict_i != Verdict.RELIABLE
        shown = _thinned(np.lexsort((-np.abs(model.diff_i), ~flagged)))
        diff = model.diff_i[shown]
        levels = model.verdict_i.copy()
        levels[model.doubted_i & ~flagged] = DOUBT
        self._place(shown, diff, diff, levels[shown].tolist(), labels)
        reach = 1.15 * float(np.abs(diff).max()) or 1.0
        self.y.range.update(start=-reach, end=reach)


def difference_plots(compared: Comparison, labels: Sequence[Any]) -> list[DifferencePlot]:
    """Each model against the best; none if they cannot be ranked."""
    best, *others = compared.models
    return [DifferencePlot(best.name, each, labels) for each in others if compared.ranked]
