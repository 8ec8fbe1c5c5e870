"""The yardstick: a Bokeh page whose slider updates two plots of as many points, and computes nothing."""

import numpy as np
from bokeh.io import curdoc
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource, Slider
from bokeh.plotting import figure

x = np.linspace(0, 1, 200)
frames = [{"x": x, "y": x**power} for power in (1, 2)]
sources = [ColumnDataSource(dict(frames[0])) for _ in range(2)]
plots = [figure(width=490, height=292, x_range=(0, 1), y_range=(0, 1), toolbar_location=None) for _ in sources]
for plot, source in zip(plots, sources, strict=True):
    plot.scatter("x", "y", source=source, size=7)
    plot.line("x", "y", source=source)


def update(attr: str, old: float, new: float) -> None:
    frames.reverse()
    for source in sources:
        source.data = dict(frames[0])


slider = Slider(start=1, end=6, step=0.025, value=3, css_classes=["draws"])
slider.on_change("value", update)
curdoc().add_root(column(slider, row(*plots)))
