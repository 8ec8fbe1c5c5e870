"""How changes reach one browser tab, from the event loop or from another thread."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

import panel as pn
from panel.io.state import set_curdoc

from . import workarounds

_ABANDONED_SECONDS = 2.0


class Visit:
    """One browser tab's place on the event loop. Without a server, as in a notebook, all runs at once."""

    last_moves: ClassVar[deque[tuple[float, int]]] = deque(maxlen=8)
    """In this process: when, and by whom."""

    def __init__(self) -> None:
        doc = pn.state.curdoc
        self._doc = doc if doc is not None and doc.session_context else None
        self._last_seen: float | None = None
        self._early: list[Callable[[], Any]] | None = []
        self._kernel: tuple[asyncio.AbstractEventLoop, threading.Thread] | None = None
        self._moves: dict[object, Callable[[], Any]] = {}
        self._resting = False
        self.closed = False
        self.after: Callable[[], None] = lambda: None
        """Called after each change where there is no server to send it."""
        if self._doc is not None:
            self._loop = self._doc.session_context.server_context.application_context.io_loop
            self._doc.on_event("document_ready", lambda event: self.apply(lambda: None))

    @staticmethod
    def crowded() -> bool:
        """Whether many tabs have moved a slider within the last second."""
        return len({who for when, who in tuple(Visit.last_moves) if when > time.monotonic() - 1}) > 4

    @property
    def served(self) -> bool:
        return self._doc is not None

    def can_wait(self) -> bool:
        """Whether there is an event loop for a thread's results to come back to, as a notebook's kernel has."""
        if self._doc is None:
            with suppress(RuntimeError):
                self._kernel = asyncio.get_running_loop(), threading.current_thread()
        return self.served or self._kernel is not None

    @property
    def abandoned(self) -> bool:
        """The tab has closed. Bokeh says so only when it drops the session, up to half a minute later."""
        context = self._doc.session_context if self._doc else None
        session = getattr(context, "session", None)
        if session is not None and session.connection_count:
            self._last_seen = time.monotonic()
        gone = self._last_seen is not None and time.monotonic() - self._last_seen > _ABANDONED_SECONDS
        return self.closed or gone

    def post(self, change: Callable[[], Any]) -> None:
        """From any thread: make `change` on the event loop, and send all that it alters at once."""
        if self._doc is None:
            if self._kernel and threading.current_thread() is not self._kernel[1]:
                self._kernel[0].call_soon_threadsafe(self.apply, change)
            else:
                self.apply(change)
        elif not self.closed:
            # By way of the loop: a callback that is added while the document is on hold gets lost.
            self._loop.add_callback(self._schedule, change)

    def _schedule(self, change: Callable[[], Any]) -> None:
        if self._doc is not None and not self.closed:
            self._doc.add_next_tick_callback(partial(self._when_ready, change))

    def _when_ready(self, change: Callable[[], Any]) -> None:
        """A browser that is still building the page loses the changes that are sent to it."""
        if self._early is None:
            self.apply(change)
        else:
            self._early.append(change)

    def apply(self, change: Callable[[], Any]) -> None:
        """The same from a widget's callback, which is on the event loop already."""
        if self._doc is None:
            change()
            self.after()
        elif not self.closed:
            if self._early is not None:
                workarounds.mark_connected(self._doc)
                workarounds.send_without_delay(self._doc)
                workarounds.ignore_closed_sockets(self._loop.asyncio_loop)
            with set_curdoc(self._doc), pn.io.hold(self._doc):
                waiting, self._early, self._moves = [*(self._early or []), *self._moves.values()], None, {}
                for each in (*waiting, change):
                    each()
            self._loop.add_callback(self._send_stranded)

    def move(self, slider: object, change: Callable[[], Any]) -> None:
        """`apply` for a drag. After a move the tab rests, for longer the busier the server is, and of the moves that
        come meanwhile only the last is made."""
        if self._doc is None:
            self.apply(change)
            return
        self._moves[slider] = change
        if not self._resting:
            self._make_moves()

    def _make_moves(self) -> None:
        self._resting, began = True, time.monotonic()
        Visit.last_moves.append((began, id(self)))
        try:
            self.apply(lambda: None)
        finally:  # the time until the loop comes round to this is the move's, and that of the others who were waiting
            self._loop.add_callback(lambda: self._loop.call_later(min(time.monotonic() - began, 1.0), self._rested))

    def _rested(self) -> None:
        self._resting = False  # first, since Bokeh 3.10 may be handing in a move on another thread
        if self._moves and self._doc is not None and not self.closed:
            self._doc.add_next_tick_callback(lambda: self._make_moves() if self._moves else None)

    def _send_stranded(self) -> None:
        if not self.closed and workarounds.send_stranded(self._doc):
            self._loop.call_later(0.02, self._send_stranded)
