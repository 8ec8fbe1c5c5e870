"""A class of 30 on one server, and memory over 200 visits. The visitors speak Bokeh's protocol themselves."""

import asyncio
import json
import re
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import numpy as np
import psutil
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

from psis_core import Normal, psis, simulate

from .measuring import row, within
from .serving import SCRIPTS, serve

_HEAVIEST = "?page=experiments&experiment=draws-needed&draws=100000&replications=10000"


class Visitor:
    async def open(self, url: str, query: str = "") -> "Visitor":
        page = (await AsyncHTTPClient().fetch(f"{url}/{query}", request_timeout=120)).body.decode()
        token = re.findall(r'"token":\s*"([^"]+)"', page)[0]
        self.socket = await websocket_connect(f"{url.replace('http', 'ws')}/ws", subprotocols=["bokeh", token])
        cast(Any, self.socket.protocol).set_nodelay(True)  # as browsers do
        await self.until("ACK")
        self._send("PULL-DOC-REQ", {})
        self._slider = next(_sliders(json.loads(await self.until('"roots"'))))
        self._patch(
            {
                "kind": "MessageSent",
                "msg_type": "bokeh_event",
                "msg_data": {"type": "event", "name": "document_ready", "values": {"type": "map", "entries": []}},
            }
        )
        return self

    async def until(self, text: str) -> str:
        while True:
            message = await asyncio.wait_for(self.socket.read_message(), 120)
            assert message is not None, "the server dropped a visitor"
            if isinstance(message, str):
                assert '"msgtype": "ERROR"' not in message and "fault of ours" not in message
                if text in message:
                    return message

    async def move(self, draws: int, k_hat: float) -> float:
        """Seconds until the verdict for this sample size arrives. It must carry this visitor's own k-hat."""
        began = time.perf_counter()
        self._patch(
            {"kind": "ModelChanged", "model": {"id": self._slider}, "attr": "value", "new": float(np.log10(draws))}
        )
        verdict = await self.until(f"Can {draws:,} draws")
        seconds = time.perf_counter() - began
        assert f"<b>{k_hat:.2f}</b>" in verdict
        return seconds

    def _patch(self, event: dict[str, Any]) -> None:
        self._send("PATCH-DOC", {"events": [event]})

    def _send(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": str(time.monotonic_ns()), "msgtype": kind}, {}, content):
            self.socket.write_message(json.dumps(part))


def _sliders(node: Any) -> Iterator[str]:
    if isinstance(node, dict) and node.get("name") == "Slider" and node["attributes"].get("end") == 6:
        yield node["id"]
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from _sliders(child)


async def _student(visitor: Visitor, seed: int, moves: int, pause: float) -> list[float]:
    rng = np.random.default_rng(seed)
    sizes = rng.choice(np.arange(2100, 10_000, 100), moves, replace=False).tolist()
    answers = [psis(simulate(Normal(), Normal(0.6, 0.8), draws=size, seed=seed).log_ratios).k_hat for size in sizes]
    await asyncio.sleep(1 + rng.uniform(0, pause))
    seconds = []
    for size, k_hat in zip(sizes, answers, strict=True):
        seconds.append(await visitor.move(size, k_hat))
        await asyncio.sleep(pause * rng.uniform(0.9, 1.1) - seconds[-1])
    return seconds


async def _class(url: str) -> str:
    lone = await Visitor().open(url, "?seed=99")
    alone = await _student(lone, 99, 60, 0.5)
    lone.socket.close()
    students = await asyncio.gather(*(Visitor().open(url, f"?seed={seed}") for seed in range(29)))
    heavy = await Visitor().open(url, _HEAVIEST)
    await heavy.until("of 10,000 replications")
    watching = asyncio.ensure_future(heavy.until("10,000 of 10,000"))
    together = await asyncio.gather(*(_student(each, seed, 25, 2.0) for seed, each in enumerate(students)))
    assert not watching.done(), "the experiment must run for the whole measurement"
    watching.cancel()
    for visitor in (heavy, *students):
        visitor.socket.close()
    ours, theirs = np.percentile(together, 95), np.percentile(alone, 95)
    return within(
        "95th percentile response, 30 visitors and the heaviest experiment", ours, "a lone visitor", theirs, 5
    )


async def _visits(url: str, server: psutil.Process) -> Iterator[str]:
    await asyncio.sleep(5)
    server.cpu_percent()
    await asyncio.sleep(3)
    busy = server.cpu_percent()
    sizes = []
    for _ in range(5):  # the first round warms the allocator
        for _ in range(50):
            visitor = await Visitor().open(url, "?draws=30000")
            visitor.socket.close()
        await asyncio.sleep(20)  # until the server has dropped the sessions
        sizes.append(server.memory_info().rss / 1e6)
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


def measure() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        with serve([SCRIPTS / "psis-explorer", "serve", "--classroom"], log) as (url, process):
            yield asyncio.run(_class(url))
            yield from asyncio.run(_visits(url, psutil.Process(process.pid)))
        assert "Traceback" not in log.read_text(), log.read_text()
