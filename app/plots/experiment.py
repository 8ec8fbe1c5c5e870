"""Draw an experiment's chart with HoloViews. Every snapshot of a running experiment is drawn afresh."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from bokeh.models import FixedTicker, Label, Line, Scatter, TapTool
from markupsafe import Markup

from psis_core.base.types import Floats
from psis_core.experiments.study import Curve

from ..markup.elements import key
from ..markup.palette import FONT, INK, METHODS, MUTED
from .base import heading, hover
from .experiment_charts import Chart
from .on_demand import holoviews, to_figure, update_figure


class _Look(NamedTuple):
    colour: str
    marker: str = "circle"
    symbol: str = "solid"
    """What stands for the marker in the legend."""
    size: int = 8
    dash: str = "solid"


# None of these is the colour of a verdict, since the curves say nothing about trust.
_TEAL = _Look("#007c91", "inverted_triangle", "▼")
_BROWN = _Look("#6b4e16", "hex", "⬢")
_PINK = _Look("#c2185b", "star", "★")
_SERIES = ["#2d1160", "#433c86", "#31688e", "#0f8fa8", "#9a6b9e", "#b0643c", "#a08400"]
"""The colours of a series of ever worse proposals."""
_DASHES = {"theory": "dotted", "estimate": "dashed"}
_ROLES_WITH_POINTS = ("simulation", "data")
_LEAD_HEIGHT = "max(var(--plot-height), min(56vh, 100vh - 380px))"


class ExperimentPlot:
    """One chart of one snapshot. Make it off the event loop; `update` is quick enough to run on the loop.

    `labels` replace the curves' names in the legend. The axes also make room for the `comparable` curves of other
    charts, and `lead` makes this the large figure at the top of the page.
    """

    def __init__(
        self,
        chart: Chart,
        curves: list[Curve],
        labels: Mapping[str, str] | None = None,
        comparable: Sequence[Curve] = (),
        *,
        lead: bool = False,
    ) -> None:
        x_axis, y_axis = _axes(chart, curves, comparable or curves)
        curves = [_drawable(curve, chart.log, y_axis.ends[0]) for curve in curves]
        looks = _looks(curves)
        self.chart, self._keys = chart, _legend(chart, curves, looks, labels or {})
        self.structure = chart, lead, *(curve.name for curve in curves)
        """One plot can `update` another only if they have the same structure."""
        axes = {"xlabel": chart.x, "logx": "x" in chart.log, "xlim": x_axis.ends}
        axes |= {"ylabel": chart.y, "logy": "y" in chart.log, "ylim": y_axis.ends}
        name, height = ("lead", _LEAD_HEIGHT) if lead else (None, "var(--plot-height)")
        with holoviews() as hv:
            elements = [part for curve, look in zip(curves, looks, strict=True) for part in _elements(hv, curve, look)]
            self.figure = to_figure(hv.Overlay(elements), chart.title, name=name, height=height, **axes)
        # HoloViews' own option for ticks would lose our labels for powers of ten.
        if ticks := chart.x_ticks or x_axis.ticks:
            self.figure.xaxis.ticker = self.figure.xgrid.ticker = FixedTicker(ticks=list(ticks))
        if y_axis.ticks:
            self.figure.yaxis.ticker = self.figure.ygrid.ticker = FixedTicker(ticks=y_axis.ticks)
        glyphs = (Scatter,) if chart.clickable else (Line, Scatter)
        self._hovered = [renderer for renderer in self.figure.renderers if isinstance(renderer.glyph, glyphs)]
        hover(self.figure, *self._hovered, label="@label" if chart.clickable else "")
        self._empty_note = Label(text=chart.if_empty, x=20, y=20, x_units="screen", y_units="screen", text_font=FONT)
        self._empty_note.visible = not any(curve.x.size for curve in curves if curve.role == "data")
        if chart.if_empty:
            self.figure.add_layout(self._empty_note)

    def heading(self) -> Markup:
        return heading(self.chart.title, self._keys, self.figure.id)

    def update(self, redrawn: "ExperimentPlot") -> None:
        """Show the data of a newer drawing."""
        update_figure(self.figure, redrawn.figure)
        self._empty_note.visible = redrawn._empty_note.visible

    def on_click(self, callback: Callable[[str], None]) -> None:
        """Call `callback` with the label of a point whenever one is clicked."""

        def clicked(source: Any, attr: str, old: list[int], new: list[int]) -> None:
            if labels := [source.data["label"][i] for i in new if i < len(source.data["label"])]:
                source.selected.indices = []
                callback(labels[0])

        self.figure.add_tools(TapTool(renderers=self._hovered))
        for renderer in self._hovered:
            renderer.nonselection_glyph = None
            renderer.data_source.selected.on_change("indices", partial(clicked, renderer.data_source))


def _elements(hv: Any, curve: Curve, look: _Look) -> Iterator[Any]:
    """Yield the line, the interval bars, the points and the k-hat label of a curve, as far as it has them."""
    x, y = curve.x, curve.y
    unranged = {"apply_ranges": False}  # The axes are already known, and HoloViews is slow to measure elements.
    if curve.role != "data":
        width, alpha = (1, 0.5) if curve.role == "paths" else (2, 1.0)
        yield hv.Curve((x, y)).opts(color=look.colour, line_dash=look.dash, line_width=width, alpha=alpha, **unranged)
    if curve.low is not None:
        bars = hv.Segments((x, curve.low, x, curve.high))
        yield bars.opts(color=look.colour, alpha=0.3, line_width=2 if curve.role == "data" else 6, **unranged)
    if curve.role in _ROLES_WITH_POINTS:
        points = hv.Scatter((x, y, np.array(curve.labels or [""] * x.size, dtype=object)), "x", ["y", "label"])
        fill = 0.0 if look.colour == METHODS["is"].colour else 1.0
        # HoloViews sends the labels to the browser only if there is a hover tool. `to_figure` removes that tool again.
        yield points.opts(
            color=look.colour, fill_alpha=fill, marker=look.marker, size=look.size, tools=["hover"], **unranged
        )
    if curve.k_hat is not None:
        label = hv.Labels([(x[-1], y[-1], f"  k-hat {curve.k_hat:.2f}")])
        yield label.opts(text_color=look.colour, text_align="left", text_font_size="12px", **unranged)


def _can_show(values: Floats, log: bool) -> np.ndarray:
    return np.isfinite(values) & (values > 0) if log else np.isfinite(values)


def _drawable(curve: Curve, log: str, bottom: float) -> Curve:
    """Return the curve with NaN in place of every value that its axis cannot show.

    On a log axis, an interval that reaches zero is drawn down to the `bottom` of the chart.
    """

    def visible(values: Floats | None, axis: str) -> Any:
        return None if values is None else np.where(_can_show(values, axis in log), values, np.nan)

    x, y = visible(curve.x, "x"), visible(curve.y, "y")
    low = None if curve.low is None else np.maximum(curve.low, bottom)
    return replace(curve, x=x, y=y, low=visible(low, "y"), high=visible(curve.high, "y"))


def _own_groups(curves: list[Curve]) -> list[str]:
    """Return the groups that need a colour of their own, which are those that are neither a method nor a reference."""
    groups = dict.fromkeys(curve.group or curve.name for curve in curves if curve.role != "theory")
    return [group for group in groups if group not in METHODS]


def _is_series(curves: list[Curve]) -> bool:
    """Return whether the chart shows the RMSE and the MCSE for a whole series of proposals."""
    return len(_own_groups(curves)) > 3


def _looks(curves: list[Curve]) -> list[_Look]:
    if _is_series(curves):
        palette = [_Look(colour, size=4) for colour in _SERIES]
    elif any(curve.name == "psis" for curve in curves):
        palette = [_PINK, _BROWN, _TEAL]  # Brown is close to the colour of IS, and teal to that of PSIS.
    else:
        palette = [_TEAL, _BROWN, _PINK]
    by_group = {name: _Look(method.colour, method.marker, method.symbol) for name, method in METHODS.items()}
    by_group.update(zip(_own_groups(curves), cycle(palette)))
    references = cycle([_Look(INK, dash="dotted"), _Look(MUTED, dash="dashed")])
    looks = []
    for curve in curves:
        look = by_group.get(curve.group or curve.name)
        looks.append(look._replace(dash=_DASHES.get(curve.role, "solid")) if look else next(references))
    return looks


def _legend(chart: Chart, curves: list[Curve], looks: list[_Look], labels: Mapping[str, str]) -> list[Markup]:
    styled = list(zip(curves, looks, strict=True))
    if _is_series(curves):
        proposals = [key(look.colour, curve.group) for curve, look in styled if curve.role == "simulation"]
        return [*proposals, key(INK, "RMSE"), key(INK, "mean MCSE", "dashed")]
    names = {name: method.label for name, method in METHODS.items()} | dict(labels)
    keys = []
    for curve, look in styled:
        mark = look.symbol if curve.role in _ROLES_WITH_POINTS else look.dash
        keys.append(key(look.colour, names.get(curve.name, curve.name), mark))
    return [*keys, key(looks[0].colour, chart.bars, "band")] if chart.bars else keys


class _Axis(NamedTuple):
    ends: tuple[float, float]
    ticks: list[float]
    """Empty for a linear axis, whose ticks Bokeh chooses well."""


def _axes(chart: Chart, curves: list[Curve], comparable: Sequence[Curve]) -> tuple[_Axis, _Axis]:
    """Return the x axis and the y axis. Only single runs share their y axis with the `comparable` curves too."""
    label_room = 0.25 if any(curve.k_hat is not None for curve in curves) else 0.05
    x_axis = _axis([curve.x for curve in comparable], "x" in chart.log, room=label_room)
    if curves[0].role == "paths":
        runs = [curve.y for curve in comparable]
        # On a linear axis, a few extreme runs would flatten all the others.
        return x_axis, _axis(runs, True) if "y" in chart.log else _axis(runs, False, room=0.3, trim=0.005)
    heights = [values for curve in curves for values in (curve.y, curve.low, curve.high) if values is not None]
    return x_axis, _axis(heights, "y" in chart.log, highest=chart.y_max)


def _axis(arrays: list[Floats], log: bool, room: float = 0.05, trim: float = 0.0, highest: float = np.inf) -> _Axis:
    """Fit an axis to the values, ignoring the fraction `trim` at both ends, and with `room` to spare at the far end."""
    values = np.concatenate(arrays)
    can_show = _can_show(values, log)
    values = values[can_show] if can_show.any() else np.array([1.0, 10.0])
    low, high = np.quantile(np.log10(values) if log else values, [trim, 1 - trim])
    high = min(high, highest)
    span = (high - low) or 1.0
    ends, ticks = np.array([low - 0.05 * span, high + room * span]), []
    if log:
        powers = np.arange(np.floor(ends[0]), ends[1], np.ceil(span / 7)).clip(-300, 300)
        multiples = [1, 1.2, 1.5, 2, 3, 5, 7, 9] if span < 0.9 else [1, 2, 5] if span < 1.9 else [1]
        ends, ticks = 10.0 ** ends.clip(-300, 300), np.outer(10.0**powers, multiples).ravel().tolist()
    return _Axis((float(ends[0]), float(ends[1])), ticks)
