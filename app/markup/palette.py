"""One colour for each method and verdict, everywhere. Each also has a shape, so colour is never alone."""

import colorsys
from typing import NamedTuple

from psis_core import Verdict
from psis_core.base.trust import DOUBT, level_name
from psis_core.report.printing import COLOURS

INK, MUTED, RULE = "#1d2733", "#566272", "#dfe4ea"
FONT = "Helvetica, Arial, sans-serif"


class Look(NamedTuple):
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
_SHAPES = {
    Verdict.RELIABLE: ("circle", "●"),
    DOUBT: ("inverted_triangle", "▼"),
    Verdict.MORE_DRAWS: ("diamond", "◆"),
    Verdict.UNRELIABLE: ("square", "■"),
    Verdict.INVALID: ("triangle", "▲"),
    Verdict.WITHHELD: ("x", "✕"),
}
VERDICTS = {level: Look(level_name(level), COLOURS[level], *shape) for level, shape in _SHAPES.items()}
"""By level, so green is for what is trusted alone."""

SURFACES = {
    "ink": (INK, "#e3e8ee"),
    "muted": (MUTED, "#a9b4c1"),
    "rule": (RULE, "#333d49"),
    "edge": ("#8593a3", "#66727f"),
    "page": ("#f5f7f9", "#11161c"),
    "card": ("#ffffff", "#1a212a"),
    "hover": ("#e9edf1", "#28313c"),
    "bar": (INK, "#080b0e"),
    "link": ("#0b5c96", "#7dbcf0"),
    "plot-filter": ("none", "invert(0.93) hue-rotate(180deg)"),
}
"""By CSS variable: in the light, and in the dark. There a figure is inverted, with its hues kept."""


def in_the_dark(colour: str) -> str:
    """Of the same hue, and light enough to read."""
    hue, _, saturation = colorsys.rgb_to_hls(*(int(colour[i : i + 2], 16) / 255 for i in (1, 3, 5)))
    return "#" + "".join(f"{round(255 * each):02x}" for each in colorsys.hls_to_rgb(hue, 0.72, 0.8 * saturation))
