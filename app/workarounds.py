"""Everything that reaches into private parts of Panel or Bokeh. Check each piece again on an upgrade.

Each passes over what it does not find, so a version that has mended the fault needs no branch of its own.
"""

import base64
import gzip
import threading
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

import bokeh
import panel as pn
from bokeh.core import properties
from bokeh.core.has_props import HasProps
from bokeh.core.property import bases
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.core.serialization import Serializer
from bokeh.model import util as model_util
from bokeh.settings import settings
from bokeh.util import callback_manager
from panel.io import document as panel_document
from panel.io.resources import LOCAL_DIST
from tornado.websocket import WebSocketClosedError

_KNOWN = ("3.9.", "3.10.")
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


def skip_checks_for_developers() -> None:
    """Bokeh 3.9 and 3.10 validate each document, and inspect each callback's signature: a fifth of a visit's cost."""
    settings.perform_document_validation = False
    if hasattr(callback_manager, "_check_callback"):
        callback_manager._check_callback = lambda *given, **named: None


def use_own_stylesheets(doc: Any) -> None:
    """Panel 1.9 to 1.11 point a session at their CDN until its page is rendered, and a reused page never is."""
    doc._template_variables.setdefault("dist_url", LOCAL_DIST)


def application_of(server: Any) -> Any:
    """Bokeh 3.9 and 3.10 offer no way to their Tornado application."""
    return server._tornado


def ignore_closed_sockets(loop: Any) -> None:
    """Panel 1.9 awaits no write to a tab that has just closed, so asyncio logs each as a fault."""
    if loop.get_exception_handler() is None:

        def handle(loop: Any, context: dict[str, Any]) -> None:
            if not isinstance(context.get("exception"), WebSocketClosedError):
                loop.default_exception_handler(context)

        loop.set_exception_handler(handle)


def remember_defaults() -> None:
    """Bokeh 3.9 and 3.10 work a property's default out afresh at every look, which is half of what a visit costs.

    This remembers what depends on the class alone, and searches for references only among values that are held.
    """
    needed = [(PropertyDescriptor, "_get_default"), (PropertyDescriptor, "has_unstable_default")]
    if not bokeh.__version__.startswith(_KNOWN) or not all(hasattr(*each) for each in needed):
        return
    get_default, has_unstable_default = PropertyDescriptor._get_default, PropertyDescriptor.has_unstable_default
    if get_default.__module__ == __name__:
        return
    unstable: dict[tuple[Any, type], bool] = {}
    plain: dict[tuple[Any, type], Any] = {}
    missing = object()

    def is_unstable(self: Any, obj: Any) -> bool:
        if (known := unstable.get((self, type(obj)))) is None:
            known = unstable[self, type(obj)] = has_unstable_default(self, obj)
        return known

    def default(self: Any, obj: Any) -> Any:
        if "__themed_values__" in obj.__dict__:
            return get_default(self, obj)
        if (value := plain.get((self, type(obj)), missing)) is missing:
            value = get_default(self, obj)
            if type(value) in (bool, int, float, str, type(None)) and not is_unstable(self, obj):
                plain[self, type(obj)] = value
        return value

    visit_all = model_util.visit_immediate_value_references

    def visit(value: Any, visitor: Any) -> None:
        if not isinstance(value, HasProps) or "__themed_values__" in value.__dict__:
            return visit_all(value, visitor)
        held, may_refer = value._unstable_default_values | value._property_values, value.properties_with_refs()
        for name, child in held.items():
            if name in may_refer and child is not None and not (isinstance(child, list | dict) and not child):
                model_util.visit_value_and_its_immediate_references(child, visitor)

    PropertyDescriptor._get_default, PropertyDescriptor.has_unstable_default = default, is_unstable
    base: Any = HasProps
    base.themed_values = lambda self: self.__dict__.get("__themed_values__")
    overridden: Any = cache(base._overridden_defaults.__func__)
    base._overridden_defaults = classmethod(overridden)
    model_util.visit_immediate_value_references = visit


class _Inlining(Serializer):
    def _encode_bytes(self, obj: Any) -> Any:
        if memoryview(obj).nbytes > 1 << 15:
            return super()._encode_bytes(obj)
        return {"type": "bytes", "data": base64.b64encode(gzip.compress(bytes(obj), 0, mtime=1)).decode()}


def inline_small_arrays() -> None:
    """Bokeh 3.9 and 3.10 send each array of a change as two more frames, which cost more than a small array does."""
    if bokeh.__version__.startswith(_KNOWN):
        import_module("bokeh.protocol.messages.patch_doc").Serializer = _Inlining  # type: ignore[attr-defined]
