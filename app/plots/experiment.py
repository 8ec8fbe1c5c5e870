"""An experiment's chart. HoloViews draws it once; later replications only replace its data."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from bokeh.document import Document
from bokeh.models import FixedTicker, Label, Range1d, TapTool
from markupsafe import Markup

from psis_core.experiments.study import Curve

from ..markup.elements import key
from ..markup.palette import INK, METHODS, MUTED
from .base import FONT, equip, heading, hover, style
from .experiment_charts import Chart

_OTHERS = [("#007c91", "inverted_triangle"), ("#6b4e16", "hex"), ("#c2185b", "star")]
"""None is a verdict's colour, since these say nothing of trust."""
_FAMILY = ["#2d1160", "#433c86", "#31688e", "#0f8fa8", "#9a6b9e", "#b0643c", "#a08400"]
_DASHES = {"theory": "dotted", "estimate": "dashed"}


class ExperimentPlot:
    def __init__(self, chart: Chart, curves: list[Curve], *, lead: bool = False) -> None:
        import holoviews as hv  # takes a second, which only this page should spend
        import holoviews.plotting.bokeh

        self._chart = chart
        groups = list(dict.fromkeys(each.group or each.name for each in curves if each.role != "theory"))
        groups = [group for group in groups if group not in METHODS]
        self._is_family = len(groups) > len(_OTHERS)
        others = (
            _OTHERS[1:] + _OTHERS[:1] if any(each.name == "psis" for each in curves) else _OTHERS
        )  # teal is near its blue
        layers, keys, ruled = [], [], 0
        for curve in curves:
            group, dash = curve.group or curve.name, _DASHES.get(curve.role, "solid")
            if group in METHODS:
                colour, marker = METHODS[group].colour, METHODS[group].marker
            elif group in groups:
                place = groups.index(group)
                colour, marker = (_FAMILY[place % 7], "circle") if self._is_family else others[place]
            else:
                colour, marker, dash, ruled = ((INK, MUTED)[ruled % 2], "", ("dotted", "dashed")[ruled % 2], ruled + 1)
            line = {"color": colour, "line_dash": dash, "line_width": 2, "backend": "bokeh"}
            if curve.role == "paths":
                line |= {"line_width": 1, "alpha": 0.5}
            stand_in = [1.0, 2.0], [1.0, 2.0]  # `show` brings the data, of which there may be none yet
            elements = {} if curve.role == "data" else {"line": hv.Curve(stand_in).opts(**line)}
            if curve.low is not None:
                band, width = hv.Segments(([1.0], [1.0], [1.0], [1.0])), 2 if curve.role == "data" else 6
                elements["band"] = band.opts(color=colour, alpha=0.3, line_width=width, backend="bokeh")
            if curve.role in ("simulation", "data"):
                elements["points"] = hv.Scatter(stand_in).opts(
                    color=colour,
                    fill_alpha=float(group != "is"),
                    marker=marker,
                    size=4 if self._is_family else 8,
                    backend="bokeh",
                )
            if curve.k_hat is not None:
                text = {"text_color": colour, "text_align": "left", "text_font_size": "12px"}
                elements["label"] = hv.Labels([(1.0, 1.0, "k")]).opts(**text, backend="bokeh")
            layers.append(elements)
            symbol = (
                METHODS[group].symbol
                if group in METHODS
                else {"inverted_triangle": "▼", "hex": "⬢", "star": "★"}.get(marker, "solid")
            )
            label = METHODS[curve.name].label if curve.name in METHODS else curve.name
            if not self._is_family:
                keys.append(key(colour, label, symbol if curve.role in ("simulation", "data") else dash))
            elif curve.role == "simulation":
                keys.append(key(colour, group))
        if self._is_family:
            keys += [key(INK, "true RMSE"), key(INK, "mean MCSE", "dashed")]
        overlay = hv.Overlay([element for elements in layers for element in elements.values()]).opts(
            logx="x" in chart.log,
            logy="y" in chart.log,
            xlabel=chart.x,
            ylabel=chart.y,
            show_grid=True,
            show_legend=False,
            responsive=True,
            apply_ranges=False,
            default_tools=[],
            backend="bokeh",
        )
        # In a document of its own: `hv.render` would set a theme on whichever visitor's is current.
        self.figure = hv.renderer("bokeh").get_plot(overlay, doc=Document()).state
        self.figure.update(
            name="lead" if lead else None, x_range=Range1d(1, 10), y_range=Range1d(1, 10), tools=[], title=None
        )
        style(self.figure)
        equip(
            self.figure,
            chart.title,
            "max(var(--plot-height), min(56vh, 100vh - 380px))" if lead else "var(--plot-height)",
        )
        labelled = any(each.labels for each in curves) or "Protein" in chart.x
        kinds = ("Scatter",) if labelled else ("Line", "Scatter")
        self._hovered = [each for each in self.figure.renderers if type(each.glyph).__name__ in kinds]
        hover(self.figure, *self._hovered, label="@label" if labelled else "")
        for name in chart.log:
            ticker = FixedTicker(ticks=[])
            getattr(self.figure, f"{name}axis").ticker = getattr(self.figure, f"{name}grid").ticker = ticker
        renderers = iter(self.figure.renderers)
        self._sources = [{part: next(renderers).data_source for part in elements} for elements in layers]
        self._keys = keys + [key(_OTHERS[0][0], chart.bars, "band")] * bool(chart.bars)
        self._empty = None
        if chart.empty:
            self._empty = Label(text=chart.empty, x=20, y=20, x_units="screen", y_units="screen", text_font=FONT)
            self.figure.add_layout(self._empty)
        self.show(curves)

    def heading(self) -> Markup:
        return heading(self._chart.title, self._keys, self.figure.id)

    def on_pick(self, pick: Callable[[str], None]) -> None:
        """Call `pick` with the label of a point that is clicked."""

        def tapped(source: Any, attr: str, old: list[int], new: list[int]) -> None:
            if labels := [source.data["label"][i] for i in new if i < len(source.data["label"])]:
                source.selected.indices = []
                pick(labels[0])

        self.figure.add_tools(TapTool(renderers=self._hovered))
        for each in self._hovered:
            each.nonselection_glyph = None
            each.data_source.selected.on_change("indices", partial(tapped, each.data_source))

    def _columns(self, curve: Curve) -> dict[str, Any]:
        columns = {"x": curve.x, "y": curve.y, "low": curve.low, "high": curve.high}
        for name, values in columns.items():
            if values is not None:
                logarithmic = ("x" if name == "x" else "y") in self._chart.log
                columns[name] = np.where(np.isfinite(values) & ((values > 0) | (not logarithmic)), values, np.nan)
        return columns

    def _frame(self, name: str, values: list[Any], room: float, spared: float = 0.0) -> None:
        """Fit an axis to the values, less the share `spared` at each end, with `room` at its far end."""
        log = name in self._chart.log
        data = np.concatenate([each for each in values if each is not None])
        data = data[np.isfinite(data)]
        if not data.size:
            return
        low, high = np.quantile(np.log10(data) if log else data, [spared, 1 - spared])
        high = min(high, self._chart.top) if name == "y" else high
        span = (high - low) or 1.0
        ends = np.array([low - 0.05 * span, high + room * span])
        if log:
            powers = np.arange(np.floor(ends[0]), ends[1], np.ceil(span / 7)).clip(-300, 300)
            steps = [1, 1.2, 1.5, 2, 3, 5, 7, 9] if span < 0.9 else [1, 2, 5] if span < 1.9 else [1]
            ticks = np.outer(10.0**powers, steps).ravel().tolist()
            doublings = self._chart.x.startswith("Dimension") and name == "x"
            getattr(self.figure, f"{name}axis")[0].ticker.ticks = [4**n for n in range(6)] if doublings else ticks
            ends = 10.0 ** ends.clip(-300, 300)
        getattr(self.figure, f"{name}_range").update(start=float(ends[0]), end=float(ends[1]))

    def show(self, curves: list[Curve], alike: Sequence[Curve] = ()) -> None:
        """So that they compare, single runs share their y axis with the curves `alike`, and others their x axis."""
        columns = [self._columns(curve) for curve in curves]
        if self._empty:
            self._empty.visible = not any(each.x.size for each in curves if each.role == "data")
        self._frame(
            "x",
            [each.x for each in alike] or [each["x"] for each in columns],
            0.25 if any(c.k_hat is not None for c in curves) else 0.05,
        )
        if curves[0].role == "paths" and "y" in self._chart.log:
            self._frame("y", [self._columns(each)["y"] for each in alike or curves], 0.05)
        elif curves[0].role == "paths":
            self._frame("y", [each.y for each in alike or curves], 0.3, spared=0.005)
        else:
            self._frame("y", [each[name] for each in columns for name in ("y", "low", "high")], 0.05)
        for curve, data, sources in zip(curves, columns, self._sources, strict=True):
            for part, source in sources.items():
                if part == "band":
                    source.data = {"x0": data["x"], "x1": data["x"], "y0": data["low"], "y1": data["high"]}
                elif part == "label":
                    source.data = {"x": data["x"][-1:], "y": data["y"][-1:], "Label": [f"  k-hat {curve.k_hat:.2f}"]}
                else:
                    source.data = {"x": data["x"], "y": data["y"], "label": curve.labels or [""] * data["x"].size}
