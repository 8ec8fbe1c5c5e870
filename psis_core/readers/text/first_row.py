"""Decides whether a first row of numbers is a header or a draw. R and pandas both name columns by numbers."""

import re

import numpy as np

from ...base.errors import AmbiguousInput
from ...base.formatting import shorten
from ...base.messages import Message, Remedy
from .cells import number_or_nan

_ROWS_FOR_A_RANGE = 10


def is_header(row: list[str], later_rows: list[list[str]], only_row_quoted: bool, notes: list[str]) -> bool:
    """Return whether a first row of numbers names the columns. The rows contain only the numeric columns.

    If the row is unusual but may be a draw, this raises `AmbiguousInput` or adds to `notes`.
    """
    values = np.array([[_value(cell) for cell in cells] for cells in (row, *later_rows)])
    first, later = values[0], values[1:]
    if len(later) < 2 or np.isnan(first).any():
        return False
    finite = later[np.isfinite(later)]
    mostly_fractions = 2 * np.sum(finite != np.round(finite)) > finite.size
    integers_above_fractions = mostly_fractions and all(re.fullmatch(r"[-+]?[0-9]+", cell) for cell in row)
    like_column_numbers = len(row) > 2 and first.min() >= 0 and np.unique(first).size == len(row)
    if only_row_quoted or (integers_above_fractions and like_column_numbers):
        return True

    finite_or_nan = np.where(np.isfinite(later), later, np.nan)
    low, high = np.fmin.reduce(finite_or_nan), np.fmax.reduce(finite_or_nan)
    with np.errstate(all="ignore"):
        # The excess is how far a cell lies outside its column's range, in units of that range.
        excess = np.maximum(low - first, first - high) / (high - low) if len(later) >= _ROWS_FOR_A_RANGE else 0 * first
        direction = np.sign(np.diff(values, axis=1)).sum(axis=1)
    if integers_above_fractions and row == ["0"] and excess[0] > 0.5:  # This is how pandas names a series.
        return True

    is_sorted = (direction == direction[0]) & (abs(direction[0]) == len(row) - 1)
    only_row_sorted = len(row) > 4 and is_sorted[0] and not is_sorted[1:].any() and (excess > 0).any()
    unlike_the_rest = integers_above_fractions or only_row_sorted or np.mean(excess > 1) > 0.8
    if (len(row) > 2 and unlike_the_rest) or (integers_above_fractions and (excess > 0).all()):
        raise AmbiguousInput(
            f"The first row ({shorten(', '.join(row))}) is unlike the other rows. Is it a header?",
            "header",
            {"yes": "It is a header", "no": "It is a draw"},
            code="header-unclear",
        )
    if integers_above_fractions:
        statement = f"The first row ({', '.join(row)}) was read as a draw."
        notes.append(Message(statement, Remedy("If it is a header", "header", "yes"), code="first-row-as-draw"))
    return False


def _value(cell: str) -> float:
    return number_or_nan(cell, "," if "," in cell and "." not in cell else ".")
