"""The common style and tools of all figures, and `Plot`, a Bokeh figure that is built once and updated in place."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, CustomJSTickFormatter, Label, Line, LogTicker, Range1d, Scatter, Span, VBar
from bokeh.models.tools import BoxZoomTool, HoverTool, WheelZoomTool
from bokeh.plotting import figure
from markupsafe import Markup
from numpy.typing import ArrayLike

from psis_core import Verdict
from psis_core.base.thresholds import BIAS_THRESHOLD

from ..markup.elements import div, key
from ..markup.palette import FONT, INK, MUTED, RAW, VERDICTS

MAIN_HEIGHT = "var(--main-plot-height)"
"""The height of a plot that fills the first screen below the verdict."""
TEXT_STYLE: dict[str, Any] = {"text_font": {"value": FONT}, "text_font_size": "12.5px", "text_color": INK}
K_LINE_KEYS = [key(VERDICTS[Verdict.UNRELIABLE].colour, "0.7", "dashed"), key(VERDICTS[Verdict.INVALID].colour, "1")]
"""The legend for `Plot.add_k_lines`."""
_MENU = Markup(
    '<details class="figure-menu"><summary aria-label="Save or zoom: {}" title="Save or zoom">⋯</summary><div>'
    '<div class="buttons"><button data-figure="png">Save PNG</button><button data-figure="svg">Save SVG</button></div>'
    "{}</div></details>"
)
_ZOOM = (
    '<div class="buttons"><button data-figure="in" aria-label="Zoom in">+</button>'
    '<button data-figure="out" aria-label="Zoom out">−</button><button data-figure="reset">Reset</button></div>'
    "<small>You can also drag a box, or scroll with Ctrl pressed. Double-click to reset.</small>"
)
_LOG_LABEL = """
if (tick >= 1e-3 && tick < 1e5) return String(+tick.toPrecision(4)).replace(/^(\\d+)(\\d{3})$/, "$1,$2");
const [digits, power] = tick.toExponential(1).split("e");
const raised = [...String(+power)].map((c) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(c)]).join("");
return (+digits === 1 ? "" : +digits + "×") + "10" + raised;
"""


def style(plot: Any) -> None:
    """Give a figure the common look, whether Bokeh or HoloViews made it."""
    plot.update(output_backend="canvas", toolbar_location=None)
    plot.update(outline_line_color=None, background_fill_color=None, border_fill_color=None)
    plot.update(min_border_left=58, min_border_right=18, min_border_top=8)
    for grid in plot.grid:
        grid.update(grid_line_color=MUTED, grid_line_alpha=0.12)
    for axis in plot.axis:
        axis.update(axis_line_color="#aab4c0", major_tick_line_color="#aab4c0")
        axis.update(major_tick_in=0, minor_tick_line_color=None)
        axis.update(axis_label_text_font=FONT, axis_label_text_font_size="13px", axis_label_text_color=INK)
        axis.update(major_label_text_font=FONT, major_label_text_font_size="12px", major_label_text_color=MUTED)
        axis.axis_label_text_font_style = "normal"
        if isinstance(axis.ticker, LogTicker):
            axis.formatter = CustomJSTickFormatter(code=_LOG_LABEL)
            axis.ticker.num_minor_ticks = 0


def add_zoom_and_height(plot: Any, title: str, height: str = "var(--plot-height)") -> None:
    """Add the zoom tools, a title for screen readers, and a CSS height that follows the size of the window."""
    box, wheel = BoxZoomTool(), WheelZoomTool(modifiers={"ctrl": True}, maintain_focus=False)
    plot.add_tools(box, wheel)
    plot.toolbar.update(active_drag=box, active_scroll=wheel)
    plot.x_range.syncable = plot.y_range.syncable = False  # The server does not need to know about zooming.
    rules = f"height: {height} !important; min-height: 0 !important; flex: none !important; filter: var(--plot-filter);"
    plot.update(tags=[title], stylesheets=[f":host {{ {rules} }}"], sizing_mode="stretch_width", height=292)


def hover(plot: Any, *renderers: Any, label: str = "") -> None:
    """Add a tooltip with the coordinates of the nearest point, labelled with the names of the axes."""
    tips = [(str(axis[0].axis_label or name), f"$snap_{name}") for name, axis in (("x", plot.xaxis), ("y", plot.yaxis))]
    if label:
        tips.insert(0, ("", label))
    plot.add_tools(HoverTool(renderers=list(renderers), tooltips=tips, limit=1, line_policy="nearest"))


def heading(title: str, keys: list[Markup], of: str, extra: str = "", *, zooms: bool = True) -> Markup:
    """Return the title, the legend and the menu of the figure with the id `of`. As HTML, they never cover data."""
    menu = _MENU.format(title, Markup(_ZOOM if zooms else ""))
    template = Markup('<div data-of="{}"><div class="heading"><h3>{}</h3>{}{}</div>{}</div>')
    return template.format(of, title, extra, menu, div("keys", *keys))


class AxisRange:
    """An axis range that stays still during a drag. It widens, in large steps, only when data would leave it."""

    def __init__(self, low: float, high: float, *, log: bool = False, step: float = 1.0) -> None:
        self.range, self.log = Range1d(low, high), log
        self._default, self._step = (low, high), step

    def widen_to(self, values: ArrayLike, *, reset: bool, tight: bool = False) -> None:
        """Widen the range to include the values. `reset` starts from the default range, or if `tight` from none."""
        data = np.asarray(values, dtype=float)
        data = data[np.isfinite(data) & ((data > 0) | (not self.log))]
        low, high = self._default if reset else (self.range.start, self.range.end)
        if data.size:
            smallest, largest = float(data.min()), float(data.max())
            if reset and tight:
                low, high = math.inf, -math.inf
            low = self._round_outwards(smallest, -1) if smallest < low else low
            high = self._round_outwards(largest, 1) if largest > high else high
        if (low, high) != (self.range.start, self.range.end):
            self.range.update(start=low, end=high)

    def _round_outwards(self, value: float, side: int) -> float:
        place = math.log10(value) if self.log else value
        place = side * math.ceil(side * place / self._step + 0.05) * self._step
        return 10.0 ** min(max(place, -300), 300) if self.log else place


class Plot:
    """A figure with a title and a legend. A subclass adds its glyphs in `__init__`, and sets their data in `show`."""

    title: str
    keys: list[Markup]
    """The entries of the legend."""
    height, may_be_empty = "var(--plot-height)", False

    def __init__(self, x: AxisRange, x_label: str, y: AxisRange, y_label: str, tools: str = "") -> None:
        self.x, self.y = x, y
        x_axis = {"x_range": x.range, "x_axis_label": x_label, "x_axis_type": "log" if x.log else "linear"}
        y_axis = {"y_range": y.range, "y_axis_label": y_label, "y_axis_type": "log" if y.log else "linear"}
        self.figure = figure(title=None, tools=tools, name=type(self).__name__, **x_axis, **y_axis)
        style(self.figure)
        add_zoom_and_height(self.figure, self.title, self.height)
        # This label cannot be added later, because Bokeh may paint a figure before it has built a new label's view.
        if self.may_be_empty:
            self._empty_label = self.note("", 20, 100, units="screen", visible=False, background_fill_color="white")
        self._subject: object = None

    def heading(self, extra: str = "") -> Markup:
        return heading(self.title, self.keys, self.figure.id, extra)

    def is_new(self, subject: object) -> bool:
        """Return whether the subject has changed since the last call, in which case the axes may be reset."""
        changed, self._subject = subject != self._subject, subject
        return changed

    def explain_empty(self, text: str) -> None:
        """Show why the plot is empty. An empty text removes the explanation."""
        self._empty_label.update(text=text, visible=bool(text))

    def hover(self, *renderers: Any) -> None:
        """Add tooltips to these renderers, or by default to all lines, points and bars."""
        default = [renderer for renderer in self.figure.renderers if isinstance(renderer.glyph, Line | Scatter | VBar)]
        hover(self.figure, *renderers or default)

    def add_tooltips(self, renderer: Any, *tips: tuple[str, str], **options: Any) -> None:
        """Add a tooltip with a row for each pair of a label and a Bokeh field."""
        self.figure.add_tools(HoverTool(renderers=[renderer], tooltips=list(tips), **options))

    def add_markers(self, data: ColumnDataSource, fill_alpha: float | str) -> Any:
        """Add points from the columns "x", "y", "colour", "marker" and "size"."""
        columns = {"color": "colour", "marker": "marker", "size": "size"}
        return self.figure.scatter("x", "y", source=data, fill_alpha=fill_alpha, **columns)

    def add_raw_dots(self, x: str, y: str, data: ColumnDataSource) -> Any:
        """Add the hollow dots that stand for unsmoothed values."""
        return self.figure.scatter(x, y, source=data, size=7, fill_color=None, line_color=RAW.colour)

    def hide_y_axis(self) -> None:
        self.figure.yaxis.visible, self.figure.ygrid.visible, self.figure.min_border_left = False, False, 12

    def note(self, text: str, x: float, y: float, units: str = "data", **look: Any) -> Label:
        look = {"text_color": MUTED, "x_units": units, "y_units": units, **look}
        label = Label(text=text, x=x, y=y, text_font=FONT, text_font_size="12px", **look)
        self.figure.add_layout(label)
        return label

    def add_reference_line(self, location: float, dimension: str, colour: str = MUTED, dash: str = "dashed") -> Span:
        """Add a reference line that spans the plot's "width" or its "height"."""
        span = Span(location=location, dimension=dimension, line_color=colour, line_dash=dash, line_width=1.5)
        self.figure.add_layout(span)
        return span

    def add_k_lines(self, dimension: str) -> None:
        """Add the reference lines at k = 0.7 and k = 1."""
        self.add_reference_line(BIAS_THRESHOLD, dimension, VERDICTS[Verdict.UNRELIABLE].colour)
        self.add_reference_line(1.0, dimension, VERDICTS[Verdict.INVALID].colour, "solid")


def escape_for_axis(text: str) -> str:
    """Escape a user's text for an axis, which would otherwise typeset it as mathematics after $$, \\( or \\[."""
    return text.replace("$$", "$\u200b$").replace("\\", "\\\u200b")


def level_columns(levels: Iterable[str]) -> dict[str, list[str]]:
    """Return the columns "colour" and "marker" for points with these levels of trust."""
    looks = [VERDICTS[level] for level in levels]
    return {"colour": [look.colour for look in looks], "marker": [look.marker for look in looks]}


def list_source(*names: str) -> ColumnDataSource:
    """Return an empty source for columns that are not all numbers."""
    return ColumnDataSource({name: [] for name in names})


def source(*names: str) -> ColumnDataSource:
    return ColumnDataSource({name: np.empty(0) for name in names})


def fill(target: ColumnDataSource, /, **columns: ArrayLike) -> None:
    """Replace the data of a source. Infinite values become NaN, at which Bokeh breaks a line."""
    arrays = {name: np.asarray(column, dtype=float) for name, column in columns.items()}
    target.data = {name: np.where(np.isinf(array), np.nan, array) for name, array in arrays.items()}
