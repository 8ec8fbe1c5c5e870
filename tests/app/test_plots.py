"""Figures are updated in place, and can be drawn on any thread."""

import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from bokeh.core.properties import validate, value
from bokeh.core.serialization import Serializer
from bokeh.models import Label, Scatter, Select
from panel.pane import Bokeh

from psis_core.cases.proteins.cohort import simulated
from psis_core.distributions import PRESETS
from psis_core.experiments.protein_study import Proteins
from psis_core.experiments.study import Curve
from psis_explorer.plots.base import AxisRange
from psis_explorer.plots.experiment import ExperimentPlot
from psis_explorer.plots.experiment_charts import DESCRIPTIONS
from psis_explorer.runtime.config import Config
from psis_explorer.shell import Shell


def test_a_figure_drawn_on_another_thread_cannot_corrupt_what_is_being_sent():
    glyph, inside, sent = Scatter(hatch_color=value("#b36a00")), threading.Event(), threading.Event()

    def draw():
        with validate(False):
            inside.set()
            sent.wait(10)

    threading.Thread(target=draw).start()
    inside.wait(10)
    encoded = Serializer().encode(glyph)
    sent.set()
    assert encoded["attributes"]["hatch_color"] == {"type": "value", "value": "#b36a00"}


def test_a_frame_holds_still_until_data_would_leave_it():
    frame = AxisRange(0.1, 1000, log=True)
    for values, end in [([5, 900, np.inf, 0], 1000), ([2000], 10_000), ([5], 10_000)]:
        frame.widen_to(values, reset=False)
        assert (frame.range.start, frame.range.end) == (0.1, end)
    frame.widen_to([5], reset=True)
    assert frame.range.end == 1000


def test_the_chart_of_high_k_hats_says_so_only_while_it_has_no_points():
    study = Proteins(PRESETS["first-look"].pair, 400, cohort=simulated(6, 50, 30))
    chart, curves = DESCRIPTIONS["proteins"].charts["high-k"], study.summarise(study.replicate(range(2)))["high-k"]
    no_points = [*(replace(curve, x=curve.x[:0], y=curve.y[:0], labels=()) for curve in curves[:2]), curves[2]]
    plot = ExperimentPlot(chart, no_points)
    note = plot.figure.select_one(Label)
    assert note.visible
    plot.update(ExperimentPlot(chart, curves))
    assert curves[0].x.size and not note.visible
    assert list(plot.figure.renderers[0].data_source.data["label"]) == list(curves[0].labels)
    plot.update(ExperimentPlot(chart, no_points))
    assert note.visible


def test_a_figure_takes_over_the_data_and_the_axes_of_a_newer_drawing():
    def drawing(*errors):
        curve = Curve("psis", np.array([100.0, 1000.0]), np.array(errors))
        return ExperimentPlot(DESCRIPTIONS["methods"].charts["rmse"], [curve])

    plot = drawing(0.0, np.inf)  # A log axis can show neither value.
    assert np.isnan(plot.figure.renderers[0].data_source.data["y"]).all()
    plot.update(drawing(500.0, 0.02))
    assert [list(renderer.data_source.data["y"]) for renderer in plot.figure.renderers] == [[500, 0.02]] * 2
    assert 0 < plot.figure.y_range.start < 0.02 < 500 < plot.figure.y_range.end
    assert {0.1, 100} <= set(plot.figure.yaxis[0].ticker.ticks)


def test_the_page_keeps_its_figure_when_another_quantity_is_chosen():
    page = Shell(Config(), {"page": "experiments", "replications": "3", "draws": "400"}).__panel__()

    def lead_figure():
        (figure,) = (pane.object for pane in page.select(Bokeh) if pane.object.name == "lead")
        return figure, list(figure.renderers[0].data_source.data["y"])

    figure, constant_rmse = lead_figure()
    (quantity,) = (
        select
        for pane in page.select(Bokeh)
        for select in pane.object.select({"type": Select})
        if "moment" in select.css_classes
    )
    quantity.value = "1"
    same_figure, mean_rmse = lead_figure()
    assert same_figure is figure
    assert mean_rmse != constant_rmse


@pytest.mark.slow
def test_holoviews_is_not_imported_until_a_figure_needs_it():
    script = "import sys, psis_explorer.shell, psis_explorer.pages.experiments; sys.exit('holoviews' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
