"""Visitors who speak Bokeh's protocol themselves, with no browser."""

import asyncio
import json
import re
import time
from collections.abc import Iterator
from typing import Any, cast

import numpy as np
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

from psis_core import Normal, psis, simulate

HEAVIEST = "?page=experiments&experiment=draws-needed&draws=100000&replications=10000"


class Visitor:
    async def open(self, url: str, query: str = "") -> "Visitor":
        page = (await AsyncHTTPClient().fetch(url + query, connect_timeout=300, request_timeout=300)).body.decode()
        token = re.findall(r'"token":\s*"([^"]+)"', page)[0]
        self.socket = await websocket_connect(f"{url.replace('http', 'ws')}/ws", subprotocols=["bokeh", token])
        cast(Any, self.socket.protocol).set_nodelay(True)  # Browsers do the same.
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
                assert '"msgtype": "ERROR"' not in message and "a bug in PSIS Explorer" not in message
                if text in message:
                    return message

    async def move(self, draws: int, k_hat: float) -> float:
        """Return the seconds until the verdict for this sample size arrives. It must carry this visitor's own k-hat."""
        began = time.perf_counter()
        self.slide(draws)
        verdict = await self.until(f" from {draws:,} ")
        seconds = time.perf_counter() - began
        assert f"<b>{k_hat:.2f}</b>" in verdict
        return seconds

    def slide(self, draws: int) -> None:
        self._patch(
            {"kind": "ModelChanged", "model": {"id": self._slider}, "attr": "value", "new": float(np.log10(draws))}
        )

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


async def student(visitor: Visitor, seed: int, moves: int, pause: float) -> list[float]:
    rng = np.random.default_rng(seed)
    sizes = rng.choice(np.arange(2100, 10_000, 100), moves, replace=False).tolist()
    answers = [psis(simulate(Normal(), Normal(0.6, 0.8), draws=size, seed=seed).log_ratios).k_hat for size in sizes]
    await asyncio.sleep(1 + rng.uniform(0, pause))
    seconds = []
    for size, k_hat in zip(sizes, answers, strict=True):
        seconds.append(await visitor.move(size, k_hat))
        await asyncio.sleep(pause * rng.uniform(0.9, 1.1) - seconds[-1])
    return seconds


async def lecture(url: str, size: int, moves: int) -> tuple[float, float, float]:
    """Return the seconds to open the page for all at once, and the 95th percentile response for them and for one."""
    lone = await Visitor().open(url, "?seed=1000")
    alone = await student(lone, 1000, 60, 0.3)
    lone.socket.close()
    began = time.perf_counter()
    students = await asyncio.gather(*(Visitor().open(url, f"?seed={size + number}") for number in range(size - 1)))
    opening = time.perf_counter() - began
    heavy = await Visitor().open(url, HEAVIEST)
    await heavy.until("of 10,000 replications")
    watching = asyncio.ensure_future(heavy.until("10,000 of 10,000"))
    together = await asyncio.gather(*(student(visitor, size + i, moves, 2.0) for i, visitor in enumerate(students)))
    assert not watching.done(), "the experiment must run for the whole measurement"
    watching.cancel()
    for visitor in (heavy, *students):
        visitor.socket.close()
    return opening, float(np.percentile(together, 95)), float(np.percentile(alone, 95))
