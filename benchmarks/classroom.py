"""Classes of 30 and 100 on one server, and its memory over 200 visits."""

import asyncio
import tempfile
from collections.abc import Iterator
from pathlib import Path

import psutil

from .measuring import row, span, within
from .serving import SCRIPTS, serve
from .visitors import Visitor, lecture


def _processes(server: psutil.Process) -> list[psutil.Process]:
    return [server, *server.children()]


async def _visits(url: str, server: psutil.Process) -> Iterator[str]:
    await asyncio.sleep(5)
    processes = _processes(server)
    for process in processes:
        process.cpu_percent()
    await asyncio.sleep(3)
    busy = sum(process.cpu_percent() for process in processes)
    sizes = []
    for _ in range(5):  # The first round warms up the allocator.
        for _ in range(50):
            visitor = await Visitor().open(url, "?draws=30000")
            visitor.socket.close()
        await asyncio.sleep(20)  # By then the server has dropped the sessions.
        sizes.append(sum(process.memory_info().rss for process in processes) / 1e6)
    return iter(
        [
            row("processor use 5 s after the experiment's tab closed", f"{busy:.0f}%", "", "", "idle", busy < 15),
            row(
                "server memory after 200 more visits",
                f"{sizes[-1]:.0f} MB",
                f"after each 50: {', '.join(f'{size:.0f}' for size in sizes)}",
                f"{sizes[-1] / sizes[0]:.2f}×",
                "flat",
                sizes[-1] < 1.1 * sizes[0],
            ),
        ]
    )


def measure() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        with serve([SCRIPTS / "psis-explorer", "serve", "--classroom"], log) as (url, process):
            opening, response, lone = asyncio.run(lecture(url, 100, 12))
            yield row("opening the page for 100 visitors at once", span(opening), "", "")
            work = "95th percentile response, {} visitors and the heaviest experiment"
            yield within(work.format(100), response, "a lone visitor", lone, 10)
        assert "Traceback" not in log.read_text(), log.read_text()
        with serve([SCRIPTS / "psis-explorer", "serve", "--classroom"], log) as (url, process):
            _, response, lone = asyncio.run(lecture(url, 30, 25))
            yield within(work.format(30), response, "a lone visitor", lone, 5)
            yield from asyncio.run(_visits(url, psutil.Process(process.pid)))
        assert "Traceback" not in log.read_text(), log.read_text()
