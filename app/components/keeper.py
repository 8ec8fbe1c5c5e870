"""Keeps a tab's models on the shelf, and finds them again after a reload."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from ..config import Limits
from ..state.models import Models
from ..state.shelf import SHELF, Kept
from ..state.visit import Visit


class Keeper(JSComponent):
    """The browser speaks first if it has a token, or if the address says that it should have one."""

    token = param.String("")

    _esm = """
    export function render({ model }) {
      const safely = (use) => { try { return use(sessionStorage); } catch { return null; } };  // it may be blocked
      const token = safely((storage) => storage.getItem("psis-explorer"));
      if (token || new URLSearchParams(location.search).has("models")) model.send_msg({ token });
      const store = () => model.token && safely((storage) => storage.setItem("psis-explorer", model.token));
      model.on("token", store);
      store();
    }
    """

    def __init__(self, visit: Visit, limits: Limits, models: Models, found: Callable[[Kept | None], None]) -> None:
        super().__init__(margin=0, width=0, height=0)
        self._visit, self._limits, self._state, self._found = visit, limits, models, found
        self._kept: Kept | None = None
        self._asked = False
        models.param.watch(self._keep, ["models", "current"])

    def close(self) -> None:
        if self._kept:
            SHELF.release(self.token, self._limits)
        self._kept = None

    def _handle_msg(self, data: Any) -> None:
        if not self._asked:
            self._asked = True
            self._visit.post(lambda: self._claim(str(data.get("token"))))

    def _claim(self, token: str) -> None:
        if (kept := SHELF.claim(token)) is not None:
            self.close()
            self._kept, self.token = kept, token
        self._found(kept if kept and kept.models else None)

    def _keep(self, *_: object) -> None:
        own = self._state.own
        if self._kept is None and own and self._visit.served and not self._visit.closed:
            self.token, self._kept = SHELF.open()
        if self._kept:
            self._kept.models, self._kept.current = list(self._state.models) if own else [], self._state.current
