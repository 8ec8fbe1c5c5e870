"""Turn HoloViews elements into Bokeh figures in our style. This is for the figures that no slider drives.

For example::

    with holoviews() as hv:
        chart = hv.Curve((draws, error), "Draws S", "RMSE").opts(color=INK) * hv.HLine(0.1)
        figure = to_figure(chart, "How large is the error?", logx=True)
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bokeh.document import Document
from bokeh.models import FixedTicker

from .base import add_zoom_and_height, style

_lock = threading.RLock()


@contextmanager
def holoviews() -> Iterator[Any]:
    """Yield the HoloViews module. Make elements and set their options inside this block, and off the event loop.

    The import takes a second, so it waits until a figure is needed. HoloViews keeps the options of every element in one
    global table, so only one thread at a time may use it.
    """
    with _lock:
        import holoviews as hv
        import holoviews.plotting.bokeh

        notebook_backend, hv.Store.current_backend = hv.Store.current_backend, "bokeh"
        try:
            yield hv
        finally:
            hv.Store.current_backend = notebook_backend


def to_figure(
    element: Any, title: str, *, name: str | None = None, height: str = "var(--plot-height)", **options: Any
) -> Any:
    """Draw an element or an overlay, with HoloViews' plot `options` such as ``logx``, ``ylim`` and ``xlabel``.

    The figure shows no title and no legend, because those go above it as text. `title` describes it to screen readers.
    """
    with holoviews() as hv:
        usual = {"show_grid": True, "show_legend": False, "responsive": True, "default_tools": [], "padding": 0.05}
        overlay = hv.Overlay([element]).opts(**usual | options)
        # `hv.render` would set a theme on the document of whichever visitor is current, so this one gets its own.
        figure = hv.renderer("bokeh").get_plot(overlay, doc=Document()).state
    figure.update(name=name, title=None, tools=[])
    style(figure)
    add_zoom_and_height(figure, title, height)
    return figure


def update_figure(shown: Any, redrawn: Any) -> None:
    """Give a figure on the page the data and the axis ranges of a newer drawing of the same elements.

    Replacing the figure itself would make it flicker.
    """
    for old, new in zip(shown.renderers, redrawn.renderers, strict=True):
        if hasattr(new, "data_source"):
            old.data_source.data = dict(new.data_source.data)
    for old, new in ((shown.x_range, redrawn.x_range), (shown.y_range, redrawn.y_range)):
        old.update(start=new.start, end=new.end, reset_start=new.start, reset_end=new.end)
    for old, new in zip(shown.axis, redrawn.axis, strict=True):
        if isinstance(old.ticker, FixedTicker) and isinstance(new.ticker, FixedTicker):
            old.ticker.ticks = list(new.ticker.ticks)
