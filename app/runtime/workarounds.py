"""Workarounds for faults in Panel and Bokeh, which need their private parts. Check each one again on an upgrade.

A workaround does nothing if the private part that it needs is gone, so a version without the fault needs no branch.
"""

import threading
from contextlib import suppress
from typing import Any

import panel as pn
from bokeh.core import properties
from bokeh.core.property import bases
from panel.io import document as panel_document
from panel.io.resources import LOCAL_DIST
from tornado.websocket import WebSocketClosedError

_thread = threading.local()


def _validation_on() -> bool:
    return bool(getattr(_thread, "validates", bases.Property._should_validate))


def _switch(self: Any, value: bool) -> None:
    self.old, _thread.validates = _validation_on(), value


def _restore(self: Any, *error: object) -> None:
    _thread.validates = self.old


def keep_validation_switch_to_its_thread() -> None:
    """Stop one thread from switching Bokeh's validation off for the whole process, as it does before Bokeh 3.10.2.

    HoloViews switches it off while it draws. A document that is being sent meanwhile then gets some colours wrapped
    twice, and the browser cannot draw their plot.
    """
    if not hasattr(properties, "set_validation_default"):
        bases.validation_on = _validation_on
        properties.validate.__init__, properties.validate.__exit__ = _switch, _restore


def mark_connected(doc: Any) -> None:
    """Mark a tab as connected. Panel 1.9 to 1.11 drop held changes until their ready handler has run, after ours."""
    getattr(pn.state, "_connected", {})[doc] = True


def send_without_delay(doc: Any) -> None:
    """Switch Nagle's algorithm off. Bokeh 3.9 and 3.10 write many small frames, which it would delay by 40 ms."""
    for connection in getattr(doc.session_context.session, "_subscribed_connections", ()):
        with suppress(AttributeError, AssertionError):
            connection._socket.set_nodelay(True)


def send_stranded(doc: Any) -> bool:
    """Send any message that is stuck in Panel's queue, and return whether there was one.

    Panel 1.9 leaves a message unsent if it was queued just as the previous one finished sending.
    """
    if doc not in getattr(panel_document, "_WRITE_MSGS", ()):
        return False
    if doc not in panel_document._WRITE_BLOCK:
        panel_document._WRITE_BLOCK[doc] = True
        panel_document._dispatch_write_task(doc, panel_document._dispatch_msgs, doc)
    return True


def use_own_stylesheets(doc: Any) -> None:
    """Keep a reused page off Panel's CDN, which Panel 1.9 to 1.11 use for any session that is never rendered."""
    doc._template_variables.setdefault("dist_url", LOCAL_DIST)


def application_of(server: Any) -> Any:
    """Return the server's Tornado application, which Bokeh 3.9 and 3.10 do not expose."""
    return server._tornado


def hang_up(server: Any) -> None:
    """Close every socket before stopping. Otherwise Bokeh 3.10 logs an error for each message that still arrives."""
    for connection in list(getattr(application_of(server), "_clients", ())):
        with suppress(AttributeError):
            connection._socket.on_connection_close()


def ignore_closed_sockets(loop: Any) -> None:
    """Stop asyncio from logging an error whenever Panel 1.9 writes to a tab that has just closed."""
    if loop.get_exception_handler() is None:

        def handle(loop: Any, context: dict[str, Any]) -> None:
            if not isinstance(context.get("exception"), WebSocketClosedError):
                loop.default_exception_handler(context)

        loop.set_exception_handler(handle)
