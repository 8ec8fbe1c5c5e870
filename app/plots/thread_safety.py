"""Make it safe to draw figures off the event loop with Bokeh before 3.10.2.

There, switching validation off, as HoloViews does in passing, holds for the whole process. A document that
is being sent meanwhile gets some colours wrapped twice, and the browser cannot draw their plot. Later
versions keep the switch to the caller's context; this does the same by thread.
"""

import threading
from typing import Any

from bokeh.core import properties
from bokeh.core.property import bases

_thread = threading.local()


def _validation_on() -> bool:
    return bool(getattr(_thread, "validates", bases.Property._should_validate))


def _switch(self: Any, value: bool) -> None:
    self.old, _thread.validates = _validation_on(), value


def _restore(self: Any, *error: object) -> None:
    _thread.validates = self.old


def keep_validation_switch_to_its_thread() -> None:
    if not hasattr(properties, "set_validation_default"):
        bases.validation_on = _validation_on
        properties.validate.__init__, properties.validate.__exit__ = _switch, _restore
