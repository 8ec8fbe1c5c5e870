"""One colour for each method and verdict, everywhere. Each also has a shape, so colour is never alone."""

from typing import NamedTuple

from psis_core import Verdict
from psis_core.diagnosis.printing import COLOURS, name_of
from psis_core.diagnosis.results import DOUBT

INK, MUTED, RULE = "#1d2733", "#566272", "#dfe4ea"
FONT = "Helvetica, Arial, sans-serif"


class Look(NamedTuple):
    label: str
    colour: str
    marker: str
    symbol: str


METHODS = {
    "is": Look("IS", "#b36a00", "circle", "○"),
    "tis": Look("TIS", "#a8418c", "triangle", "▲"),
    "psis": Look("PSIS", "#0067a5", "square", "■"),
    "psisa": Look("PSISa", "#2a9fd0", "diamond", "◆"),
}
_SHAPES = {
    Verdict.RELIABLE: ("circle", "●"),
    DOUBT: ("inverted_triangle", "▼"),
    Verdict.MORE_DRAWS: ("diamond", "◆"),
    Verdict.UNRELIABLE: ("square", "■"),
    Verdict.INVALID: ("triangle", "▲"),
    Verdict.WITHHELD: ("x", "✕"),
}
VERDICTS = {standing: Look(name_of(standing), COLOURS[standing], *shape) for standing, shape in _SHAPES.items()}
"""By standing, so green is for what is trusted alone."""
