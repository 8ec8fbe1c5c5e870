"""The page in Chromium beside a bare Bokeh page, both timed by the browser's own clock."""

import math
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .measuring import within
from .serving import PANEL_SERVE, SCRIPTS, chromium, serve

_PLOTS = "[...Bokeh.index.all_views()].filter((view) => view.model.type === 'Figure')"
FIRST_VIEW = f"""async (plots) => {{
  while (!(window.Bokeh?.documents?.[0]?.is_idle && {_PLOTS}.filter((view) => view.has_finished()).length === plots))
    await new Promise((resolve) => setTimeout(resolve, 10));
  await new Promise(requestAnimationFrame);
  return performance.now();
}}"""
# From setting the slider until all plots have new data, have painted it, and the frame has been drawn.
MOVE = f"""async ([start, end, value]) => {{
  const slider = [...Bokeh.documents[0].all_models].find(
    (model) => model.type === 'Slider' && Math.abs(model.start - start) + Math.abs(model.end - end) < 0.01);
  const once = (signal) => new Promise((resolve) => {{
    const slot = () => (signal.disconnect(slot), resolve());
    signal.connect(slot);
  }});
  const painted = {_PLOTS}.map(async (view) => {{
    await Promise.race(view.model.renderers.map((renderer) => once(renderer.data_source.properties.data.change)));
    await once(view.repainted);
  }});
  const began = performance.now();
  slider.value = value;
  await Promise.all(painted);
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return performance.now() - began;
}}"""
_S, _D, _SCALE = (1, 6), (0, 3.0103), (-0.699, 0.602)
_STEP = _D[1] / 200
_VIEWS = {
    "bare": ("", _S, [3.3 + 0.005 * step for step in range(1, 11)]),
    "default": ("", _S, [3.3 + 0.005 * step for step in range(1, 11)]),
    "large": ("&draws=100000", _S, [5 + 0.005 * step for step in range(1, 11)]),
    "low": ("&preset=high-dimensional&draws=100000&dim=1", _D, [math.log10(dim) for dim in (2, 3, 4, 5, 6)]),
    "up": ("&preset=high-dimensional&draws=100000&dim=862", _D, [_D[1] - _STEP * step for step in (4, 3, 2, 1, 0)]),
    "down": ("&preset=high-dimensional&draws=100000&dim=1024", _D, [_D[1] - _STEP * step for step in range(1, 6)]),
    "redrawn": ("&preset=high-dimensional&draws=1000000&dim=1024", _SCALE, [-0.1, -0.11, -0.12, -0.13, -0.14]),
}
"""Each view's link, the ends of its slider, and the values to move to. No setting repeats, so no cache helps."""


def measure() -> Iterator[str]:
    bare_command = [str(SCRIPTS / "bokeh"), "serve", "benchmarks/bare_page.py"]
    first: dict[str, list[float]] = {name: [] for name in _VIEWS}
    moves: dict[str, list[float]] = {name: [] for name in _VIEWS}
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(PANEL_SERVE, Path(folder, "ours")) as (ours, _),
        serve(bare_command, Path(folder, "bare")) as (bare, _),
        chromium() as browser,
    ):
        for seed in range(6):  # in turns, so that a busy moment of the machine hits all alike
            for name, (query, ends, values) in _VIEWS.items():
                page = browser.new_page(viewport={"width": 1366, "height": 768})  # with an empty cache
                page.goto(
                    f"{bare}/bare_page" if name == "bare" else f"{ours}/app?seed={seed}{query}", wait_until="commit"
                )
                first[name].append(page.evaluate(FIRST_VIEW, 2 if name == "bare" else 3) / 1000)
                if name not in ("bare", "redrawn"):
                    page.locator(".verdict").wait_for()
                page.wait_for_timeout(1000)
                for step, value in enumerate(values):
                    if name == "redrawn":  # so that no picture of the sample before is taken for this one's
                        page.get_by_role("button", name="Cancel").click()
                    page.wait_for_timeout(150 + 7 * step)
                    seconds = page.evaluate(MOVE, [*ends, value]) / 1000
                    if seed:  # The first round only warms up.
                        moves[name].append(seconds)
                if name == "redrawn":
                    page.get_by_role("button", name="Cancel").click()
                page.close()
    move = {name: statistics.median(seconds) for name, seconds in moves.items()}
    view = {name: statistics.median(seconds[1:]) for name, seconds in first.items()}
    yield within("slider to painted plots, default view", move["default"], "bare Bokeh", move["bare"], 1.5)
    yield within("slider to painted plots at S = 100,000", move["large"], "default view", move["default"], 2)
    for way in ("up", "down"):
        yield within(f"a step of D {way} near 1000, at S = 100,000", move[way], "near D = 1", move["low"], 3)
    yield within(
        "first picture of a new scale, at S = 1e6 and D = 1024", move["redrawn"], "default view", move["default"], 3
    )
    yield within("first meaningful view", view["default"], "bare Bokeh", view["bare"], 2)
