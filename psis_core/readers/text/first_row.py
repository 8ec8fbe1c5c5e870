"""Tell a header of numbers from a draw. R and pandas both name columns by numbers."""

import re

import numpy as np

from ...base.errors import AmbiguousInput
from ...base.formatting import shorten
from .cells import number_or_nan

_ENOUGH_ROWS = 10


def is_header(row: list[str], rest: list[list[str]], quoted: bool, notes: list[str]) -> bool:
    """Whether a first row of numbers names the columns. It asks, or adds a note, if the row is odd but may be a draw.

    All are cells of the numeric columns. `quoted` says that the row's are in quotes and the others' are not.
    """
    values = np.array([[_value(cell) for cell in each] for each in (row, *rest)])
    first, others = values[0], values[1:]
    if len(others) < 2 or np.isnan(first).any():
        return False
    finite = others[np.isfinite(others)]
    whole = (
        all(re.fullmatch(r"[-+]?[0-9]+", cell) for cell in row) and 2 * np.sum(finite != np.round(finite)) > finite.size
    )
    if quoted or (whole and len(row) > 2 and first.min() >= 0 and np.unique(first).size == len(row)):
        return True
    known = np.where(np.isfinite(others), others, np.nan)
    low, high = np.fmin.reduce(known), np.fmax.reduce(known)
    with np.errstate(all="ignore"):  # in units of each column's range
        beyond = np.maximum(low - first, first - high) / (high - low) if len(others) >= _ENOUGH_ROWS else 0 * first
        direction = np.sign(np.diff(values, axis=1)).sum(axis=1)
    in_order = (direction == direction[0]) & (abs(direction[0]) == len(row) - 1)
    if whole and row == ["0"] and beyond[0] > 0.5:
        return True
    unlike = np.mean(beyond > 1) > 0.8 or (
        len(row) > 4 and in_order[0] and not in_order[1:].any() and (beyond > 0).any()
    )
    if (whole and (len(row) > 2 or (beyond > 0).all())) or (len(row) > 2 and unlike):
        raise AmbiguousInput(
            f"Its first row ({shorten(', '.join(row))}) is unlike the rest. Does it name the columns?",
            "header",
            {"yes": "It is a header", "no": "It is a draw"},
        )
    if whole:
        notes.append(f"The first line, {', '.join(row)}, was read as a draw. If it is a header, say --header yes.")
    return False


def _value(cell: str) -> float:
    return number_or_nan(cell, "," if "," in cell and "." not in cell else ".")
