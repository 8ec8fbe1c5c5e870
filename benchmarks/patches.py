"""What each of our patches to Bokeh gains. A patch is kept only if it gains at least a fifth."""

import asyncio
import os
import statistics
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import psutil
from playwright.sync_api import Browser

from .measuring import faster
from .page import FIRST_VIEW, MOVE
from .serving import SCRIPTS, chromium, serve
from .visitors import Visitor

_PATCHES = {"defaults": "visit", "restyling": "paint"}
_MEASURES = {
    "visit": "the server's processor time for a visit",
    "paint": "slider to painted plots",
}
_ROUNDS, _VISITS = 5, 10


def measure() -> Iterator[str]:
    for name, kind in _PATCHES.items():
        with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
            servers = []
            for left_out in ("", name):
                with patch.dict(os.environ, PSIS_EXPLORER_UNPATCHED=left_out):
                    command = [str(SCRIPTS / "psis-explorer"), "serve", "--no-browser"]
                    servers.append(stack.enter_context(serve(command, Path(folder, f"log{left_out}"))))
            browser = stack.enter_context(chromium()) if kind == "paint" else None
            rounds = [
                [
                    _paint(browser, url, seed) if browser else asyncio.run(_visit_time(url, server.pid, seed))
                    for url, server in servers
                ]
                for seed in range(_ROUNDS + 1)
            ]
        patched, unpatched = map(statistics.median, zip(*rounds[1:], strict=True))  # The first round only warms up.
        yield faster(f"the patch `{name}`: {_MEASURES[kind]}", patched, "without it", unpatched, 1.2)


async def _visit_time(url: str, pid: int, seed: int) -> float:
    """Return the processor time that the server spends on one visit."""
    server, visitors = psutil.Process(pid), [await Visitor().open(url, f"?seed={seed}")]
    await asyncio.sleep(0.5)
    began = sum(server.cpu_times()[:2])
    visitors += [await Visitor().open(url, f"?seed={seed}") for _ in range(_VISITS)]
    await asyncio.sleep(0.5)
    seconds = sum(server.cpu_times()[:2]) - began
    for visitor in visitors:
        visitor.socket.close()
    return seconds / _VISITS


def _paint(browser: Browser, url: str, seed: int) -> float:
    with browser.new_page(viewport={"width": 1366, "height": 768}) as page:
        page.goto(f"{url}/?seed={seed}")
        page.evaluate(FIRST_VIEW, 3)
        page.wait_for_timeout(1000)
        milliseconds = []
        for step in range(1, 16):
            page.wait_for_timeout(150)
            milliseconds.append(page.evaluate(MOVE, [1, 6, 3.3 + 0.005 * step]))
    return statistics.median(milliseconds) / 1000
