"""The one component that carries the page's scripts, and speaks for the tab itself."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import param
from panel.custom import JSComponent

from ..runtime.scripts import PAGE
from ..runtime.visit import Visit


class Browser(JSComponent):
    """It may send `go`, a query from the tab's history; and what the tab had stored, a `token` or `progress`."""

    address = param.Dict({}, doc="The query and the title.")
    token = param.String("", doc="To store for this tab.")
    progress = param.String("", doc="To store for this browser.")
    served = param.Boolean(False)

    _esm = PAGE

    def __init__(self, visit: Visit, listeners: Mapping[str, Callable[[str], None]]) -> None:
        super().__init__(margin=0, width=0, height=0, served=visit.served)
        self._visit, self._listeners = visit, listeners

    def _handle_msg(self, data: Any) -> None:
        for name in self._listeners.keys() & data.keys():
            self._visit.post(partial(self._listeners[name], str(data[name] or "")))
