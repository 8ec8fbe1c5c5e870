"""The colour of each method and each level of trust. Each has a shape too, so no meaning rests on colour alone."""

import colorsys
from typing import NamedTuple

from psis_core import Verdict
from psis_core.base.trust import DOUBT, level_name
from psis_core.report.printing import COLOURS

INK, MUTED, GREY = "#1d2733", "#566272", "#8593a3"
FONT = "Helvetica, Arial, sans-serif"


class Look(NamedTuple):
    """How a method or a level is shown. `marker` is Bokeh's name for the shape, and `symbol` is its character."""

    label: str
    colour: str
    marker: str
    symbol: str


METHODS = {
    "is": Look("IS", "#a35f00", "circle", "○"),
    "tis": Look("TIS", "#a8418c", "triangle", "▲"),
    "psis": Look("PSIS", "#0067a5", "square", "■"),
    "psisa": Look("PSISa", "#3d4854", "diamond", "◆"),
}
RAW, TRUNCATED, SMOOTH = METHODS["is"], METHODS["tis"], METHODS["psis"]
BLUE = SMOOTH.colour
_SHAPES = {
    Verdict.RELIABLE: ("circle", "●"),
    DOUBT: ("inverted_triangle", "▼"),
    Verdict.MORE_DRAWS: ("diamond", "◆"),
    Verdict.UNRELIABLE: ("square", "■"),
    Verdict.INVALID: ("triangle", "▲"),
    Verdict.WITHHELD: ("x", "✕"),
}
VERDICTS = {level: Look(level_name(level), COLOURS[level], *shape) for level, shape in _SHAPES.items()}
"""The look of each `Trust.level`. Only a trusted result is green."""

SURFACES = {
    "ink": (INK, "#e3e8ee"),
    "muted": (MUTED, "#a9b4c1"),
    "rule": ("#dfe4ea", "#333d49"),
    "edge": (GREY, "#66727f"),
    "page": ("#f5f7f9", "#11161c"),
    "card": ("#ffffff", "#1a212a"),
    "hover": ("#e9edf1", "#28313c"),
    "bar": (INK, "#080b0e"),
    "link": ("#0b5c96", "#7dbcf0"),
    "plot-filter": ("none", "invert(0.93) hue-rotate(180deg)"),
}
"""The value of each CSS variable in the light and the dark theme. The dark theme inverts plots but keeps their hues."""


def for_dark_theme(colour: str) -> str:
    """Return a colour of the same hue that is light enough to read on a dark background."""
    hue, _, saturation = colorsys.rgb_to_hls(*(int(colour[i : i + 2], 16) / 255 for i in (1, 3, 5)))
    return "#" + "".join(f"{round(255 * part):02x}" for part in colorsys.hls_to_rgb(hue, 0.72, 0.8 * saturation))
