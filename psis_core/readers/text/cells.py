"""Reads cells of text as numbers, in the spellings of R, Python, Excel and Fortran."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ...base.types import Floats

_MISSING = re.compile(r"(?i)|[-+]?nan(\(ind\))?|n/?a|na_real_|<na>|null|none|nil|missing|[-–—.?]|#[a-z/0]+[!?]|#n/[av]")
_NUMBER = re.compile(r"(?i)[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?)", re.ASCII)
_WITH_THOUSANDS_SEPARATORS = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}
_ASCII_SPELLINGS = str.maketrans({"−": "-", "–": "-", "∞": "inf"} | dict.fromkeys("\u200b\u200e\ufeff"))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


def to_number(cell: str, decimal_mark: str) -> float | None:
    """Return the value of a cell in any spelling, such as ``1 234,5``, ``(1.5)`` or ``5%``, or None if it has none."""
    if len(cell) > 400 or re.search("[⁰¹²³⁴-⁹]", cell):  # Normalising would turn 10³ into 103.
        return None
    text = unicodedata.normalize("NFKC", cell).translate(_ASCII_SPELLINGS).strip().removeprefix("=").strip("'\" ")
    scale = 1.0
    if text.endswith("%"):
        text, scale = text[:-1].rstrip(), 0.01
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if _WITH_THOUSANDS_SEPARATORS[decimal_mark].fullmatch(text):
        text = re.sub(r"[ '’.]" if decimal_mark == "," else r"[ '’,]", "", text)
    if decimal_mark == ",":
        if "." in text:
            return None
        text = text.replace(",", ".")
    text = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", text)
    return float(text) * scale if _NUMBER.fullmatch(text) else None


def looks_numeric(cell: str) -> bool:
    """Return whether the cell is a number with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell)) or any(to_number(cell, mark) is not None for mark in ".,")


def number_or_nan(cell: str, decimal_mark: str) -> float:
    value = float(cell) if decimal_mark == "." and _NUMBER.fullmatch(cell) else to_number(cell, decimal_mark)
    return math.nan if value is None else value


def plain_numbers(cells: Sequence[str], *, decimal_comma: bool = True) -> Floats | None:
    """Return the cells as numbers, or None unless all are plainly written ones.

    Small tables use this rather than `to_number`, because in them a cell such as ``1D2`` or ``5%`` may be a label.
    """
    if any("_" in cell for cell in cells):  # Python would read the label 2020_1 as 20201.
        return None
    with suppress(ValueError):  # Most tables need no respelling, which is slower.
        return np.array(cells, dtype=float)
    comma = "." if decimal_comma else ","
    with suppress(ValueError):
        return np.fromiter((float(cell.replace(",", comma).replace("−", "-")) for cell in cells), dtype=float)
    return None
