"""One cell of text as a number, in the spellings of R, Python, Excel and Fortran."""

import math
import re
import unicodedata

_MISSING = re.compile(r"(?i)|[-+]?nan(\(ind\))?|n/?a|na_real_|<na>|null|none|nil|missing|[-–—.?]|#[a-z/0]+[!?]|#n/[av]")
_NUMBER = re.compile(r"(?i)[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf(inity)?)", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}
_RESPELL = str.maketrans({"−": "-", "–": "-", "∞": "inf"} | dict.fromkeys("\u200b\u200e\ufeff"))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell.strip()))


def to_number(cell: str, mark: str) -> float | None:
    """The value of a cell whose decimal mark is `mark`, or None if it holds no number."""
    if len(cell) > 400 or re.search("[⁰¹²³⁴-⁹]", cell):  # normalising would turn 10³ into 103
        return None
    text = unicodedata.normalize("NFKC", cell).translate(_RESPELL).strip().removeprefix("=").strip("'\" ")
    scale = 1.0
    if text.endswith("%"):
        text, scale = text[:-1].rstrip(), 0.01
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(r"[ '’.]" if mark == "," else r"[ '’,]", "", text)
    if mark == ",":
        if "." in text:
            return None
        text = text.replace(",", ".")
    text = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", text)
    return float(text) * scale if _NUMBER.fullmatch(text) else None


def looks_numeric(cell: str) -> bool:
    """With either decimal mark."""
    return bool(_NUMBER.fullmatch(cell)) or any(to_number(cell, mark) is not None for mark in ".,")


def number_or_nan(cell: str, mark: str) -> float:
    value = float(cell) if mark == "." and _NUMBER.fullmatch(cell) else to_number(cell, mark)
    return math.nan if value is None else value
