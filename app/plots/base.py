"""A Bokeh figure that is built once and updated in place, inside axes that hold still."""

import math
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, CustomJSTickFormatter, Label, LogTicker, Range1d, Span
from bokeh.plotting import figure
from markupsafe import Markup
from numpy.typing import ArrayLike

from psis_core import Verdict
from psis_core.diagnostics import BIAS_LIMIT

from ..palette import FONT, INK, MUTED, VERDICTS

HEIGHT = 292
_LOG_LABEL = """
if (tick >= 1e-3 && tick < 1e5) return String(+tick.toPrecision(4)).replace(/^(\\d+)(\\d{3})$/, "$1,$2");
const [digits, power] = tick.toExponential(1).split("e");
const raised = [...String(+power)].map((c) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(c)]).join("");
return (+digits === 1 ? "" : +digits + "×") + "10" + raised;
"""


def style(plot: Any) -> None:
    """The look of every figure, whichever library made it."""
    plot.update(
        output_backend="canvas",
        toolbar_location=None,
        outline_line_color=None,
        min_border_left=66,
        min_border_right=18,
        min_border_top=8,
    )
    plot.toolbar.update(active_drag=None, active_scroll=None)
    for grid in plot.grid:
        grid.grid_line_color = "#edf0f3"
    for axis in plot.axis:
        axis.update(
            axis_line_color="#aab4c0",
            major_tick_line_color="#aab4c0",
            minor_tick_line_color=None,
            axis_label_text_font=FONT,
            axis_label_text_font_style="normal",
            axis_label_text_font_size="13px",
            axis_label_text_color=INK,
            major_label_text_font=FONT,
            major_label_text_font_size="12px",
            major_label_text_color=MUTED,
            major_tick_in=0,
        )
        if isinstance(axis.ticker, LogTicker):
            axis.formatter = CustomJSTickFormatter(code=_LOG_LABEL)
            axis.ticker.num_minor_ticks = 0


def heading(title: str, keys: list[Markup], extra: Markup | None = None) -> Markup:
    """The title and the legend stand above the figure, as text: they wrap, and never cover data."""
    return Markup('<div class="heading"><h3>{}</h3>{}</div><div class="keys">{}</div>').format(
        title, extra or "", Markup().join(keys)
    )


class Frame:
    """An axis range that widens, in large steps, only when data would leave it."""

    def __init__(self, low: float, high: float, *, log: bool = False, step: float = 1.0) -> None:
        self.range, self.log = Range1d(low, high), log
        self._home, self._step = (low, high), step

    def hold(self, values: ArrayLike, *, reset: bool, tight: bool = False) -> None:
        """`reset` starts again from the usual range, or with `tight` from the data alone."""
        data = np.asarray(values, dtype=float)
        data = data[np.isfinite(data) & ((data > 0) | (not self.log))]
        low, high = self._home if reset else (self.range.start, self.range.end)
        if data.size:
            least, most = float(data.min()), float(data.max())
            if reset and tight:
                low, high = math.inf, -math.inf
            low = self._round(least, -1) if least < low else low
            high = self._round(most, 1) if most > high else high
        if (low, high) != (self.range.start, self.range.end):
            self.range.update(start=low, end=high)

    def _round(self, value: float, side: int) -> float:
        place = math.log10(value) if self.log else value
        place = side * math.ceil(side * place / self._step + 0.05) * self._step
        return 10.0 ** min(max(place, -300), 300) if self.log else place


class Plot:
    title: str
    keys: list[Markup]

    def __init__(self, x: Frame, x_label: str, y: Frame, y_label: str, tools: str = "") -> None:
        self.x, self.y = x, y
        self.figure = figure(
            title=None,
            x_range=x.range,
            y_range=y.range,
            x_axis_label=x_label,
            y_axis_label=y_label,
            tools=tools,
            x_axis_type="log" if x.log else "linear",
            y_axis_type="log" if y.log else "linear",
            height=HEIGHT,
            sizing_mode="stretch_width",
            name=type(self).__name__,
        )
        style(self.figure)
        self._empty = self.note("", 20, HEIGHT / 2 - 20, units="screen", visible=False, background_fill_color="white")
        self._frame: object = None

    def heading(self, extra: Markup | None = None) -> Markup:
        return heading(self.title, self.keys, extra)

    def is_new(self, frame: object) -> bool:
        """Whether this is another subject than the last, so that the axes may start afresh."""
        new, self._frame = frame != self._frame, frame
        return new

    def say(self, text: str) -> None:
        """Explain why there is nothing to see; "" clears it."""
        self._empty.update(text=text, visible=bool(text))

    def note(self, text: str, x: float, y: float, units: str = "data", **look: Any) -> Label:
        look = {"text_color": MUTED, "x_units": units, "y_units": units, **look}
        label = Label(text=text, x=x, y=y, text_font=FONT, text_font_size="12px", **look)
        self.figure.add_layout(label)
        return label

    def rule(self, location: float, dimension: str, colour: str = MUTED, dash: str = "dashed") -> Span:
        span = Span(location=location, dimension=dimension, line_color=colour, line_dash=dash, line_width=1.5)
        self.figure.add_layout(span)
        return span

    def k_rules(self, dimension: str) -> None:
        self.rule(BIAS_LIMIT, dimension, VERDICTS[Verdict.UNRELIABLE].colour)
        self.rule(1.0, dimension, VERDICTS[Verdict.INVALID].colour, "solid")


def plain(text: str) -> str:
    """A user's text for an axis, which would read it as mathematics between $$, \\( or \\[."""
    return text.replace("$$", "$\u200b$").replace("\\", "\\\u200b")


def source(*names: str) -> ColumnDataSource:
    return ColumnDataSource({name: np.empty(0) for name in names})


def fill(target: ColumnDataSource, /, **columns: ArrayLike) -> None:
    """Bokeh draws no infinite value and breaks a line at NaN, so one becomes the other."""
    arrays = {name: np.asarray(column, dtype=float) for name, column in columns.items()}
    target.data = {name: np.where(np.isinf(array), np.nan, array) for name, array in arrays.items()}
