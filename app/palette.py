"""One colour for each method and verdict, everywhere. Each also has a shape, so colour is never alone."""

from typing import NamedTuple

from psis_core import Verdict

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
VERDICTS = {
    Verdict.RELIABLE: Look("reliable", "#14795a", "circle", "●"),
    Verdict.MORE_DRAWS: Look("more draws", "#8f7000", "diamond", "◆"),
    Verdict.UNRELIABLE: Look("unreliable", "#cc4a12", "square", "■"),
    Verdict.INVALID: Look("invalid", "#8e1230", "triangle", "▲"),
    Verdict.WITHHELD: Look("withheld", MUTED, "x", "✕"),
}
