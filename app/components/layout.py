"""The columns, grids, cards and folds from which pages are built. They stack in one column on a narrow screen."""

from collections.abc import Callable
from typing import Any

import panel as pn

from ..markup import elements
from ..runtime.visit import Visit
from .html import Html

_PAGE = """
:host { gap: 0 20px; padding: 10px 18px 30px; box-sizing: border-box; }
:host { width: 100% !important; max-width: 125rem !important; margin: 0 auto !important; }
@media (max-width: 820px) { :host { flex-direction: column !important; padding: 10px 10px 150px; } }
"""
_SIDE = """
:host { flex: 0 0 17rem !important; width: 17rem !important; }
@media (max-width: 820px) { :host { flex: none !important; width: 100% !important; order: %d; } }
"""
_MAIN = """
:host { min-width: 0; }
@media (max-width: 820px) { :host { flex: none !important; width: 100% !important; } }
"""


FIELD = """
:host { font: 0.8125rem var(--font, sans-serif); color: var(--ink); }
.bk-input { min-height: 1.625rem; padding-left: 7px; font: inherit; border-color: var(--edge); }
.bk-input { color: var(--ink); background-color: var(--card); }
.bk-input::placeholder { color: var(--muted); }
select.bk-input:not([multiple], [size]) { appearance: auto; background-image: none; }
label { color: var(--ink); }
"""
"""The style sheet for every widget that takes text or a choice."""


def column(*objects: Any, **params: Any) -> pn.Column:
    return pn.Column(*objects, **{"sizing_mode": "stretch_width", "margin": 0, **params})


def field(widget_type: Any, label: str, **params: Any) -> Any:
    """Return one of Panel's widgets for text or a choice, in our style."""
    return widget_type(label=label, sizing_mode="stretch_width", stylesheets=[FIELD], **{"margin": (3, 0), **params})


def with_sidebar(side: pn.Column, main: pn.Column, *, side_first: bool = False) -> pn.Row:
    """Return a page with a sidebar. On a phone the sidebar goes below the main column, unless `side_first` is set."""
    side.stylesheets, main.stylesheets = [_SIDE.replace("%d", str(int(not side_first)))], [_MAIN]
    return pn.Row(side, main, sizing_mode="stretch_width", stylesheets=[_PAGE])


def padded(main: pn.Column) -> pn.Row:
    """Return a page with no sidebar."""
    main.stylesheets = [_MAIN]
    return pn.Row(main, sizing_mode="stretch_width", stylesheets=[_PAGE])


def grid(*cards: Any, least: int = 400, most: int = 2) -> pn.Column:
    """Return a grid of up to `most` equal columns, each at least `least` pixels wide."""
    columns = f"repeat(auto-fit, minmax(min(100%, max({least / 16}rem, {100 // (most + 1) + 2}%)), 1fr))"
    styles = {"display": "grid", "grid-template-columns": columns, "gap": "10px"}
    # Panel's invisible scroll button would take up a cell.
    return column(*cards, styles=styles, stylesheets=[".scroll-button { display: none; }"])


def set_contents(box: pn.Column, objects: list[Any]) -> None:
    """Set the contents of a box only if they differ, because the browser redraws a box whenever they are set."""
    if box.objects != objects:
        box[:] = objects


def card(*objects: Any) -> pn.Column:
    look = {"background": "var(--card)", "border": "1px solid var(--rule)", "border-radius": "8px"}
    return column(*objects, styles=look | {"padding": "8px 10px 4px", "min-width": "0"})


def fold(visit: Visit, title: str, build: Callable[[], Any], *, opened: bool = False) -> pn.Column:
    """Return a heading that opens to show some controls, which are built when it is first opened."""
    box = column()

    def show(is_open: bool) -> None:
        heading.show(elements.fold(title, is_open))
        if is_open and len(box) == 1:
            box.append(build())
        if len(box) > 1:
            box[1].visible = is_open

    heading = Html(None, visit, lambda _, value: show(value == "1"))
    box.append(heading)
    show(opened)
    return box
