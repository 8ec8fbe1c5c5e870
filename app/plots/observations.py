"""Plots with one point for each observation: its k-hat, or the difference between two models in its elpd."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import BoxAnnotation, FixedTicker

from psis_core import Verdict
from psis_core.base.formatting import decimals_to_distinguish, shorten
from psis_core.base.thresholds import BIAS_THRESHOLD
from psis_core.base.trust import DOUBT
from psis_core.base.types import Floats, Ints
from psis_core.cross_validation.comparison import RankedModel
from psis_core.diagnosis.results import PointwiseDiagnosis

from ..markup.elements import key, number
from ..markup.palette import GREY, INK, VERDICTS
from .base import TEXT_STYLE, AxisRange, Plot, escape_for_axis, fill, level_columns, list_source, source

_MAX_POINTS = 3000
_MAX_NAMED_POINTS = 5
_FOR_LOG_RATIOS = "Which columns have unreliable weights?", "Column"


def _thinned(order: Ints) -> Ints:
    """Return the indices to plot. If there are too many, these are the first of `order` and an even spread of all."""
    if order.size <= _MAX_POINTS:
        return np.sort(order)
    return np.union1d(order[: _MAX_POINTS // 2], np.linspace(0, order.size - 1, _MAX_POINTS // 2).astype(int))


class _ByObservation(Plot):
    x_label = "Observation"

    def __init__(self, quantity: str, y_label: str) -> None:
        super().__init__(AxisRange(0, 1), self.x_label, AxisRange(0, 1), y_label, tools="tap")
        self.points = list_source("x", "y", "label", "value", "colour", "marker", "size", "fill")
        markers = self.add_markers(self.points, "fill")
        markers.nonselection_glyph = None
        self.add_tooltips(markers, ("", "@label"), (quantity, "@value"), limit=3)
        self.figure.xaxis.ticker.min_interval = 1

    def _set_points(
        self, shown: Ints, y: Floats, values: Floats, levels: list[str], labels: Sequence[Any], hollow: Any = False
    ) -> None:
        """Plot the observations `shown`. `labels` covers all observations, and the other arguments only those shown."""
        count, passes = len(labels), np.isin(levels, [Verdict.RELIABLE, DOUBT])
        self.points.data = {
            "x": shown + 1.0,
            "y": y,
            "label": [str(labels[i]) for i in shown.tolist()],
            "value": [number(value) for value in values.tolist()],
            **level_columns(levels),
            "size": np.where(passes, 10.0 if count < 300 else 4.0, 11.0 if count < 3000 else 7.0),
            "fill": np.where(hollow, 0.0, np.full(shown.size, 0.8)),
        }
        self.x.range.update(start=0.5 - count / 50, end=count * 1.02 + 0.5)
        thinned = f" (the {_MAX_POINTS // 2:,} most extreme, and a sample of the rest)" if count > shown.size else ""
        self.figure.xaxis.axis_label = self.x_label + thinned
        self.keys = [key(look.colour, look.label, look.symbol) for level, look in VERDICTS.items() if level in levels]


class KByObservation(_ByObservation):
    """The k-hat of each observation against the threshold. This is the main plot of a fitted model."""

    title = "Which observations are too influential?"

    def __init__(self, height: str = Plot.height) -> None:
        self.height, self.keys = height, []
        super().__init__("k-hat", "k-hat (lower is better)")
        self.add_k_lines("width")
        self._threshold = self.add_reference_line(0, "width", VERDICTS[Verdict.MORE_DRAWS].colour, "dotted")
        red = VERDICTS[Verdict.UNRELIABLE].colour
        shading = {"fill_color": red, "fill_alpha": 0.05, "line_color": None}
        self.figure.add_layout(BoxAnnotation(bottom=BIAS_THRESHOLD, level="underlay", **shading))
        at_left: dict[str, Any] = {"x_units": "screen", "background_fill_color": "white", "background_fill_alpha": 0.7}
        self._line_labels = [self.note("", 6, 0, y_offset=offset, **at_left) for offset in (-18, 4, 6, 6)]
        self._ring, self._before_repair = source("x", "y"), source("x", "y", "now")
        self._names = list_source("x", "y", "text", "align", "offset")
        self._heights = np.empty(0)
        self.figure.scatter("x", "y", source=self._ring, size=22, fill_color=None, line_color=INK, line_width=2)
        grey: dict[str, Any] = {"source": self._before_repair, "color": GREY}
        self.figure.segment("x", "y", "x", "now", line_dash="dotted", line_width=1.5, **grey)
        self.figure.scatter("x", "y", marker="dash", size=12, line_width=2, **grey)
        beside_point: dict[str, Any] = {"text_align": "align", "x_offset": "offset", "text_baseline": "middle"}
        self.figure.text("x", "y", "text", source=self._names, **beside_point, **TEXT_STYLE)

    def show(self, diagnosis: PointwiseDiagnosis, worst_first: Ints) -> None:
        loo, k_hat = diagnosis.loo, diagnosis.result.k_hat
        self.title, self.x_label = (type(self).title, type(self).x_label) if loo else _FOR_LOG_RATIOS
        matched = np.flatnonzero(loo.matched)[:_MAX_POINTS] if loo else np.empty(0, dtype=int)
        k_hat_before = loo.k_hat_before[matched] if loo else np.empty(0)
        fill(self._before_repair, x=matched + 1, y=k_hat_before, now=k_hat[matched])
        plotted = np.append(k_hat, k_hat_before)
        low, high = plotted[np.isfinite(plotted)].min(initial=0.0), plotted[np.isfinite(plotted)].max(initial=1.0)
        # Infinite and missing values get their own rows, above and below all the others.
        gap = (high - low) / 8
        self._heights = heights = np.where(np.isnan(k_hat), low - gap, np.where(np.isinf(k_hat), high + gap, k_hat))
        self.y.range.update(start=min(heights.min(), low) - gap / 2, end=max(heights.max(), high) + gap * 0.8)
        shown = np.union1d(_thinned(worst_first), np.flatnonzero(~np.isfinite(k_hat))[: _MAX_POINTS // 6])
        levels, is_exact = diagnosis.levels[shown].tolist(), loo.exact[shown] if loo else False
        self._set_points(shown, heights[shown], k_hat[shown], levels, diagnosis.labels, is_exact)
        if np.any(is_exact):
            self.keys.append(key(INK, "replaced by an exact value", "○"))
        if matched.size:
            self.keys.append(key(GREY, "before moment matching", "dotted"))
        self._label_lines(diagnosis, infinite_row=high + gap, missing_row=low - gap)
        self._name_points(diagnosis)

    def _label_lines(self, diagnosis: PointwiseDiagnosis, infinite_row: float, missing_row: float) -> None:
        k_hat, threshold = diagnosis.result.k_hat, diagnosis.result.threshold
        self._threshold.update(location=max(threshold, 0.0), visible=(is_lowered := bool(threshold < BIAS_THRESHOLD)))
        decimals = decimals_to_distinguish(threshold, BIAS_THRESHOLD)
        lowered = f"threshold for {diagnosis.result.draws:,} draws: {threshold:.{decimals}f}"
        labels = [
            (lowered if is_lowered else "", max(threshold, 0.0)),
            (f"unreliable above {BIAS_THRESHOLD}" if is_lowered else f"threshold: {BIAS_THRESHOLD}", BIAS_THRESHOLD),
            ("infinite" if np.isinf(k_hat).any() else "", infinite_row),
            ("no k-hat" if np.isnan(k_hat).any() else "", missing_row),
        ]
        for label, (text, y) in zip(self._line_labels, labels, strict=True):
            label.update(text=text, y=y)

    def _name_points(self, diagnosis: PointwiseDiagnosis) -> None:
        """Write the names of the flagged observations beside their points, if there are only a few."""
        flagged = diagnosis.result.flagged
        named = flagged.tolist() if flagged.size <= _MAX_NAMED_POINTS else []
        on_left = [index >= diagnosis.count / 2 for index in named]
        self._names.data = {
            "x": [index + 1 for index in named],
            "y": self._heights[named].tolist(),
            "text": [shorten(str(diagnosis.labels[index]), 20) for index in named],
            "align": ["right" if left else "left" for left in on_left],
            "offset": [-16 if left else 16 for left in on_left],
        }

    def without_verdicts(self) -> None:
        """Draw all the points alike, for an exercise in which the student gives the verdict."""
        count = len(self.points.data["x"])
        self.points.data.update(colour=[INK] * count, marker=["circle"] * count, size=[8.0] * count)
        self._names.data = {name: [] for name in self._names.data}
        self.title, self.keys = "What is each observation's k-hat?", []

    def mark(self, index: int) -> None:
        """Draw a ring around the selected observation."""
        fill(self._ring, x=[index + 1], y=[self._heights[index]])


class KByGroup(KByObservation):
    title, x_label = "Which groups are too influential?", "Group"

    def __init__(self, groups: PointwiseDiagnosis) -> None:
        super().__init__()
        self.show(groups, groups.worst_first())
        if groups.count <= 12:
            width = 72 // groups.count
            names = {i: escape_for_axis(shorten(str(label), width)) for i, label in enumerate(groups.labels, 1)}
            self.figure.xaxis[0].update(ticker=FixedTicker(ticks=list(names)), major_label_overrides=names)
            self._names.data = {name: [] for name in self._names.data}


class DifferencePlot(_ByObservation):
    """One model's elpd minus the best model's. Each point is marked with the worse of the two models' verdicts."""

    def __init__(self, best_name: str, model: RankedModel, labels: Sequence[Any], height: str = Plot.height) -> None:
        self.title, self.height = f"Where does “{model.name}” predict worse than “{best_name}”?", height
        super().__init__("elpd difference", "elpd difference (negative is worse)")
        self.add_reference_line(0, "width")
        is_flagged = model.verdict_i != Verdict.RELIABLE
        shown = _thinned(np.lexsort((-np.abs(model.diff_i), ~is_flagged)))
        differences, levels = model.diff_i[shown], model.verdict_i.copy()
        levels[model.doubted_i & ~is_flagged] = DOUBT
        self._set_points(shown, differences, differences, levels[shown].tolist(), labels)
        extent = 1.15 * float(np.abs(differences).max()) or 1.0
        self.y.range.update(start=-extent, end=extent)
