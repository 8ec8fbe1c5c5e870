"""The invisible component that loads the page's scripts, and connects to the tab's address and storage."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import param
from panel.custom import JSComponent

from ..markup import STYLE
from ..runtime.scripts import page_script
from ..runtime.visit import Visit


class Browser(JSComponent):
    """The browser may send `go` with a query from its history, and the `token` and `progress` that it stored."""

    address = param.Dict({}, doc="The query to show in the address bar, and the tab's title.")
    token = param.String("", doc="The key to this tab's models, which it keeps in session storage.")
    progress = param.String("", doc="The student's answers, which the browser keeps in local storage.")
    served = param.Boolean(False)

    _esm = page_script(STYLE)

    def __init__(self, visit: Visit, listeners: Mapping[str, Callable[[str], None]]) -> None:
        super().__init__(margin=0, width=0, height=0, served=visit.served)
        self._visit, self._listeners = visit, listeners

    def _handle_msg(self, data: Any) -> None:
        for name in self._listeners.keys() & data.keys():
            self._visit.post(partial(self._listeners[name], str(data[name] or "")))
