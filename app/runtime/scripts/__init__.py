"""The JavaScript that runs in the browser. It is sent once to each page, and each block of HTML waits for it."""

import json
from pathlib import Path

from ..speed_patches import is_enabled

READY = "(globalThis.psisExplorer ??= ((done) => Object.assign(new Promise((r) => (done = r)), { done }))())"
"""A promise of the functions in `html.js`. Whichever script asks for it first creates it."""


def _read(*names: str) -> str:
    return "\n".join((Path(__file__).parent / f"{name}.js").read_text(encoding="utf-8") for name in names)


FIGURES = _read("figures", "saving")
"""The scripts that an offline report needs."""


def page_script(style: str) -> str:
    """Return the module that a live page runs. `style` is the CSS for every block of HTML."""
    constants = f"const STYLE = {json.dumps(style)}, READY = {READY}, PATCH = {json.dumps(is_enabled('restyling'))};"
    return "\n".join([constants, FIGURES, _read("html", "access", "speed_patches", "page")])
