import threading
from dataclasses import replace

import numpy as np
from bokeh.core.properties import validate, value
from bokeh.core.serialization import Serializer
from bokeh.models import Label, Scatter

from psis_core.cases.proteins.cohort import simulated
from psis_core.distributions import PRESETS
from psis_core.experiments.protein_study import Proteins
from psis_explorer.plots.base import Frame
from psis_explorer.plots.experiment import ExperimentPlot
from psis_explorer.plots.experiment_charts import STORIES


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
    frame = Frame(0.1, 1000, log=True)
    for values, end in [([5, 900, np.inf, 0], 1000), ([2000], 10_000), ([5], 10_000)]:
        frame.hold(values, reset=False)
        assert (frame.range.start, frame.range.end) == (0.1, end)
    frame.hold([5], reset=True)
    assert frame.range.end == 1000


def test_the_chart_of_high_k_hats_says_that_there_is_none_only_then():
    study = Proteins(PRESETS["first-look"].pair, 400, cohort=simulated(6, 50, 30))
    curves = study.summarise(study.replicate(range(6)))["high-k"]
    plot = ExperimentPlot(STORIES["proteins"].charts["high-k"], curves)
    note = plot.figure.select_one(Label)
    assert curves[0].x.size and not note.visible
    plot.show([*(replace(each, x=each.x[:0], y=each.y[:0], labels=()) for each in curves[:2]), curves[2]])
    assert note.visible
