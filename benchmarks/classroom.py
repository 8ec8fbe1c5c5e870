"""A class of 30 and a hall of 100 on one server, and memory over 200 visits."""

import asyncio
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import psutil

from .measuring import row, span, within
from .serving import ROOT, SCRIPTS, serve
from .visitors import Visitor, lecture

_BEFORE = "16f8acc"


def _processes(server: psutil.Process) -> list[psutil.Process]:
    return [server, *server.children()]


async def _visits(url: str, server: psutil.Process) -> Iterator[str]:
    await asyncio.sleep(5)
    processes = _processes(server)
    for each in processes:
        each.cpu_percent()
    await asyncio.sleep(3)
    busy = sum(each.cpu_percent() for each in processes)
    sizes = []
    for _ in range(5):  # the first round warms the allocator
        for _ in range(50):
            visitor = await Visitor().open(url, "?draws=30000")
            visitor.socket.close()
        await asyncio.sleep(20)  # until the server has dropped the sessions
        sizes.append(sum(each.memory_info().rss for each in processes) / 1e6)
    return iter(
        [
            row("processor use 5 s after the experiment's tab closed", f"{busy:.0f}%", "", "", "idle", busy < 15),
            row(
                "server memory after 200 more visits",
                f"{sizes[-1]:.0f} MB",
                f"by fifties: {', '.join(f'{size:.0f}' for size in sizes)}",
                f"{sizes[-1] / sizes[0]:.2f}×",
                "flat",
                sizes[-1] < 1.1 * sizes[0],
            ),
        ]
    )


def _hall(folder: Path) -> Iterator[str]:
    """Beside the first release, which is taken from the repository's history."""
    (before := folder / "before").mkdir()
    archive = subprocess.run(["git", "archive", _BEFORE], cwd=ROOT, capture_output=True, check=True).stdout
    subprocess.run(["tar", "x"], cwd=before, input=archive, check=True)
    found = []
    for tree in (ROOT, before):
        command = [sys.executable, "-c", "from app.cli import main; main()", "serve", "--classroom"]
        with serve(command, folder / f"{tree.name}.log", tree) as (url, _):
            found.append(asyncio.run(lecture(url, 100, 12)))
    (opening, response, lone), (opening_before, response_before, _) = found
    yield within("opening for 100 visitors at once", opening, f"commit {_BEFORE}", opening_before, 0.33)
    work = "95th percentile response, 100 visitors and the heaviest experiment"
    yield within(work, response, "a lone visitor", lone, 10)
    yield row(
        "the same",
        span(response),
        f"commit {_BEFORE} {span(response_before)}",
        f"{response_before / response:.0f}× faster",
    )


def measure() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        yield from _hall(Path(folder))
        with serve([SCRIPTS / "psis-explorer", "serve", "--classroom"], log) as (url, process):
            _, response, lone = asyncio.run(lecture(url, 30, 25))
            yield within("the same for 30 visitors", response, "a lone visitor", lone, 5)
            yield from asyncio.run(_visits(url, psutil.Process(process.pid)))
        assert "Traceback" not in log.read_text(), log.read_text()
