"""Faults of Panel or Bokeh that we reach into their private parts to mend. Check each piece again on an upgrade.

Each passes over what it does not find, so a version that has mended the fault needs no branch of its own.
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
    """Bokeh before 3.10.2: switching validation off, as HoloViews does in passing, holds for the whole process.

    A document that is being sent meanwhile gets some colours wrapped twice, and the browser cannot draw
    their plot. Later versions keep the switch to the caller's context; this does the same by thread.
    """
    if not hasattr(properties, "set_validation_default"):
        bases.validation_on = _validation_on
        properties.validate.__init__, properties.validate.__exit__ = _switch, _restore


def mark_connected(doc: Any) -> None:
    """Panel 1.9 to 1.11 drop whatever is held until their own ready handler has run, which may be after ours."""
    getattr(pn.state, "_connected", {})[doc] = True


def send_without_delay(doc: Any) -> None:
    """Bokeh 3.9 and 3.10 write a message as many small frames, which Nagle's algorithm holds up for 40 ms."""
    for connection in getattr(doc.session_context.session, "_subscribed_connections", ()):
        with suppress(AttributeError, AssertionError):
            connection._socket.set_nodelay(True)


def send_stranded(doc: Any) -> bool:
    """Panel 1.9 leaves a message unsent if it was queued just as the one before it finished sending.

    Returns whether any was still queued.
    """
    if doc not in getattr(panel_document, "_WRITE_MSGS", ()):
        return False
    if doc not in panel_document._WRITE_BLOCK:
        panel_document._WRITE_BLOCK[doc] = True
        panel_document._dispatch_write_task(doc, panel_document._dispatch_msgs, doc)
    return True


def use_own_stylesheets(doc: Any) -> None:
    """Panel 1.9 to 1.11 point a session at their CDN until its page is rendered, and a reused page never is."""
    doc._template_variables.setdefault("dist_url", LOCAL_DIST)


def application_of(server: Any) -> Any:
    """Bokeh 3.9 and 3.10 offer no way to their Tornado application."""
    return server._tornado


def hang_up(server: Any) -> None:
    """Bokeh 3.10 stops by taking sessions from sockets that it goes on reading, and logs all they bring as faults."""
    for connection in list(getattr(application_of(server), "_clients", ())):
        with suppress(AttributeError):
            connection._socket.on_connection_close()


def ignore_closed_sockets(loop: Any) -> None:
    """Panel 1.9 awaits no write to a tab that has just closed, so asyncio logs each as a fault."""
    if loop.get_exception_handler() is None:

        def handle(loop: Any, context: dict[str, Any]) -> None:
            if not isinstance(context.get("exception"), WebSocketClosedError):
                loop.default_exception_handler(context)

        loop.set_exception_handler(handle)
