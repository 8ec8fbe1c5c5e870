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
    """Applies changes to one browser tab. Without a server, as in a notebook, every change is made immediately."""

    last_moves: ClassVar[deque[tuple[float, int]]] = deque(maxlen=8)
    """The time and the visit of the latest slider moves in this process."""

    def __init__(self) -> None:
        doc = pn.state.curdoc
        self._doc = doc if doc is not None and doc.session_context else None
        self._last_seen: float | None = None
        self._held_back: list[Callable[[], Any]] | None = []
        self._kernel: tuple[asyncio.AbstractEventLoop, threading.Thread] | None = None
        self._moves: dict[object, Callable[[], Any]] = {}
        self._pausing = False
        self.closed = False
        self.after: Callable[[], None] = lambda: None
        """Called after each change if there is no server to send the change."""
        if self._doc is not None:
            self._loop = self._doc.session_context.server_context.application_context.io_loop
            self._doc.on_event("document_ready", lambda event: self.apply(lambda: None))

    @staticmethod
    def crowded() -> bool:
        """Return whether many tabs have moved a slider within the last second."""
        return len({who for when, who in tuple(Visit.last_moves) if when > time.monotonic() - 1}) > 4

    @property
    def served(self) -> bool:
        return self._doc is not None

    def can_wait(self) -> bool:
        """Return whether there is an event loop to receive a thread's results, as there is in a notebook's kernel."""
        if self._doc is None:
            with suppress(RuntimeError):
                self._kernel = asyncio.get_running_loop(), threading.current_thread()
        return self.served or self._kernel is not None

    @property
    def abandoned(self) -> bool:
        """Whether the tab has closed. Bokeh itself reports that only when it drops the session, up to 30 s later."""
        context = self._doc.session_context if self._doc else None
        session = getattr(context, "session", None)
        if session is not None and session.connection_count:
            self._last_seen = time.monotonic()
        gone = self._last_seen is not None and time.monotonic() - self._last_seen > _ABANDONED_SECONDS
        return self.closed or gone

    def post(self, change: Callable[[], Any]) -> None:
        """Make `change` on the event loop, and send everything that it alters together. Any thread may call this."""
        if self._doc is None:
            if self._kernel and threading.current_thread() is not self._kernel[1]:
                self._kernel[0].call_soon_threadsafe(self.apply, change)
            else:
                self.apply(change)
        elif not self.closed:
            # This goes through the loop, because a callback that is added while the document is on hold gets lost.
            self._loop.add_callback(self._schedule, change)

    def _schedule(self, change: Callable[[], Any]) -> None:
        if self._doc is not None and not self.closed:
            self._doc.add_next_tick_callback(partial(self._when_ready, change))

    def _when_ready(self, change: Callable[[], Any]) -> None:
        """Hold a change back until the browser has built the page, because it would lose the change before then."""
        if self._held_back is None:
            self.apply(change)
        else:
            self._held_back.append(change)

    def apply(self, change: Callable[[], Any]) -> None:
        """Do the same as `post`, from a widget's callback, which is already on the event loop."""
        if self._doc is None:
            change()
            self.after()
        elif not self.closed:
            if self._held_back is not None:
                workarounds.mark_connected(self._doc)
                workarounds.send_without_delay(self._doc)
                workarounds.ignore_closed_sockets(self._loop.asyncio_loop)
            with set_curdoc(self._doc), pn.io.hold(self._doc):
                waiting, self._held_back, self._moves = [*(self._held_back or []), *self._moves.values()], None, {}
                for pending in (*waiting, change):
                    pending()
            self._loop.add_callback(self._send_stranded)

    def move(self, slider: object, change: Callable[[], Any]) -> None:
        """Apply one move of a slider that is being dragged.

        After each move the tab pauses, and the pause is longer when the server is busy. Of the moves that arrive
        during a pause, only the last is made.
        """
        if self._doc is None:
            self.apply(change)
            return
        self._moves[slider] = change
        if not self._pausing:
            self._make_moves()

    def _make_moves(self) -> None:
        self._pausing, began = True, time.monotonic()
        Visit.last_moves.append((began, id(self)))
        try:
            self.apply(lambda: None)
        finally:  # The pause lasts as long as this move and the other visitors' waiting work took.
            self._loop.add_callback(lambda: self._loop.call_later(min(time.monotonic() - began, 1.0), self._end_pause))

    def _end_pause(self) -> None:
        self._pausing = False  # This comes first, since Bokeh 3.10 may deliver a move on another thread.
        if self._moves and self._doc is not None and not self.closed:
            self._doc.add_next_tick_callback(lambda: self._make_moves() if self._moves else None)

    def _send_stranded(self) -> None:
        if not self.closed and workarounds.send_stranded(self._doc):
            self._loop.call_later(0.02, self._send_stranded)
