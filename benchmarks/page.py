"""The page in Chromium beside a bare Bokeh page, both timed by the browser's own clock."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .measuring import within
from .serving import PANEL_SERVE, SCRIPTS, chromium, serve

_PLOTS = "[...Bokeh.index.all_views()].filter((view) => view.model.type === 'Figure')"
_FIRST_VIEW = f"""async (plots) => {{
  while (!(window.Bokeh?.documents?.[0]?.is_idle && {_PLOTS}.filter((view) => view.has_finished()).length === plots))
    await new Promise((resolve) => setTimeout(resolve, 10));
  await new Promise(requestAnimationFrame);
  return performance.now();
}}"""
# From setting the slider until all plots have new data, have painted it, and the frame has been drawn.
_MOVE = f"""async (value) => {{
  const doc = Bokeh.documents[0];
  const slider = [...doc.all_models].find((model) => model.type === 'Slider' && model.start === 1 && model.end === 6);
  const once = (signal) => new Promise((resolve) => {{
    const slot = () => (signal.disconnect(slot), resolve());
    signal.connect(slot);
  }});
  const painted = {_PLOTS}.map(async (view) => {{
    await Promise.race(view.model.renderers.map((each) => once(each.data_source.properties.data.change)));
    await once(view.repainted);
  }});
  const began = performance.now();
  slider.value = value;
  await Promise.all(painted);
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return performance.now() - began;
}}"""


def measure() -> Iterator[str]:
    bare_command = [str(SCRIPTS / "bokeh"), "serve", "benchmarks/bare_page.py"]
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(PANEL_SERVE, Path(folder, "ours")) as (ours, _),
        serve(bare_command, Path(folder, "bare")) as (bare, _),
        chromium() as browser,
    ):

        def visit(url: str) -> tuple[Any, float]:
            page = browser.new_page(viewport={"width": 1366, "height": 768})  # with an empty cache
            page.goto(url, wait_until="commit")
            return page, page.evaluate(_FIRST_VIEW, 2 if "bare" in url else 3) / 1000

        urls = {"bare": f"{bare}/bare_page", "default": f"{ours}/app", "large": f"{ours}/app?draws=100000"}
        first: dict[str, list[float]] = {name: [] for name in urls}
        moves: dict[str, list[float]] = {name: [] for name in urls}
        for _ in range(8):  # in turns, so that a busy moment of the machine hits all alike
            for name, url in urls.items():
                page, seconds = visit(url)
                first[name].append(seconds)
                for step in range(10):
                    page.wait_for_timeout(150 + 7 * step)
                    moves[name].append(
                        page.evaluate(_MOVE, (5.0 if name == "large" else 3.3) + 0.025 * (1 - step % 2)) / 1000
                    )
                page.close()
    move = {name: statistics.median(each[10:]) for name, each in moves.items()}
    view = {name: statistics.median(each[1:]) for name, each in first.items()}
    yield within("slider to painted plots, default view", move["default"], "bare Bokeh", move["bare"], 1.5)
    yield within("the same at S = 100,000", move["large"], "default view", move["default"], 2)
    yield within("first meaningful view", view["default"], "bare Bokeh", view["bare"], 2)
