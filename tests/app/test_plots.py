import threading

import numpy as np
from bokeh.core.properties import validate, value
from bokeh.core.serialization import Serializer
from bokeh.models import Scatter

from psis_explorer.plots.base import Frame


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
