"""What runs in the browser. It is sent once to each page, and each block of HTML waits for it."""

import json
from pathlib import Path

from ...markup import STYLE

READY = "(globalThis.psisExplorer ??= ((done) => Object.assign(new Promise((r) => (done = r)), { done }))())"
"""A promise of what `html.js` offers, made by whichever script asks first."""


def _read(*names: str) -> str:
    return "\n".join((Path(__file__).parent / f"{name}.js").read_text(encoding="utf-8") for name in names)


FIGURES = _read("figures", "saving")
"""All that a report needs."""
_PAGE_SCRIPTS = _read("html", "access", "speed_patches", "page")
PAGE = f"const STYLE = {json.dumps(STYLE)}, READY = {READY};\n{FIGURES}\n{_PAGE_SCRIPTS}"
