"""Download buttons whose files are written off the event loop."""

import asyncio
import io
from collections.abc import Callable

import panel as pn

_STYLE = """
.bk-btn { background: var(--card) !important; border: 1px solid var(--edge) !important; border-radius: 6px; }
.bk-btn:hover { background: var(--hover) !important; }
.bk-btn a { padding: 4px 8px !important; font: 0.8125rem var(--font, sans-serif); text-align: left; color: var(--ink); }
.bk-btn a::before { content: "↓ "; font-weight: bold; }
"""


def download(label: str, filename: str, write: Callable[[], str]) -> pn.widgets.FileDownload:
    """Return a button that downloads the text that `write` returns when the button is clicked."""

    async def produce() -> io.BytesIO:
        return io.BytesIO(await asyncio.to_thread(lambda: write().encode()))

    look = {"sizing_mode": "stretch_width", "margin": (3, 0), "stylesheets": [_STYLE]}
    return pn.widgets.FileDownload(callback=produce, filename=filename, label=label, **look)
