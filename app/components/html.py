"""A block of our own HTML, whose buttons call back into Python."""

from collections.abc import Callable
from typing import Any

import param
from markupsafe import Markup
from panel.custom import JSComponent

from ..runtime.scripts import READY
from ..runtime.visit import Visit

OnAction = Callable[[str, str], None]


class Html(JSComponent):
    """A block of HTML. Unlike Panel's HTML pane, it does not cause every plot to be laid out again when it changes.

    A click on an element with `data-action` calls `on_action` with that action and its `data-value`. An
    input with `data-input` does so with its value, which may then be any text.
    """

    html = param.String("")

    _esm = f"""export function render({{ model }}) {{
      const root = document.createElement("div");
      {READY}.then(({{ mount }}) => mount(root, model));
      return root;
    }}"""

    def __init__(
        self, content: str | None = None, visit: Visit | None = None, on_action: OnAction | None = None, **params: Any
    ) -> None:
        super().__init__(**{"sizing_mode": "stretch_width", "margin": 0, **params})
        self._visit, self._on_action = visit, on_action
        self.show(content or Markup())

    def show(self, content: str) -> None:
        """Replace the content. Anything but `Markup` is escaped, so a user's text cannot become HTML by accident."""
        self.html = str(Markup.escape(content))

    def _handle_msg(self, data: Any) -> None:
        if self._visit and "input" in data:
            self._visit.post(lambda: self._enter(str(data["input"]), str(data.get("value"))))
        elif self._visit:
            self._visit.post(lambda: self._act(str(data.get("action")), str(data.get("value"))))

    def _enter(self, name: str, value: str) -> None:
        if self._on_action and Markup('data-input="{}"').format(name) in self.html:
            self._on_action(name, value)

    def _act(self, action: str, value: str) -> None:
        # A second click can arrive after its button has gone; only buttons that are still shown count.
        if self._on_action and Markup('data-action="{}" data-value="{}"').format(action, value) in self.html:
            self._on_action(action, value)
