"""Reads exact elpd values from refits. Each line has an observation's number, counted from 1, and its elpd."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..base.errors import InputError
from ..base.formatting import shorten
from ..base.types import Floats
from .text.cells import plain_numbers
from .text.rows import read_rows, split

HEADER_SEARCH_LENGTH = 2000
"""The number of characters in which the header is looked for. This leaves room for a title."""
_COLUMN_NAMES = (re.compile(r"(?i)[#\s]*observation"), re.compile(r"(?i)exact([\W_]*elpd)?"))
_LINE = re.compile(r"\s*([0-9][0-9.eE+]*)[\s,;:]+(?:([-+−.0-9][-+.,0-9eE]*)|NA|nan|NaN)?\s*")
_EXAMPLE = "Write one line for each refit, such as “21, -6.34”."


class Header(NamedTuple):
    """The line that names the columns ``observation`` and ``exact_elpd``."""

    end: int
    """The position in the text at which the next line starts."""
    delimiter: str
    names: list[str]
    columns: list[int]
    """The indices of those two columns, in that order."""


def parse_exact(text: str, count: int) -> Floats:
    """Return the exact elpd of each of `count` observations, with NaN where the text gives none."""
    exact = np.full(count, np.nan)
    for line in filter(str.strip, _value_lines(text)):
        pair = _number_and_elpd(line)
        if pair is None or not 1 <= pair[0] <= count or not pair[0].is_integer() or line.count(",") > 1:
            raise InputError(
                f"The line “{shorten(line.strip())}” is not an observation's number (1 to {count:,}) "
                f"followed by its exact elpd. {_EXAMPLE}",
                code="invalid-exact-line",
            )
        number, elpd = int(pair[0]), pair[1]
        if math.isnan(elpd):
            continue
        if math.isinf(elpd):
            raise InputError(
                f"The elpd of observation {number:,} is too large to represent. Check its exponent.",
                code="invalid-exact-line",
            )
        if not math.isnan(earlier := exact[number - 1]) and earlier != elpd:
            raise InputError(
                f"Observation {number:,} is given twice, as {earlier:g} and {elpd:g}. Keep only one of the lines.",
                code="duplicate-exact-value",
            )
        exact[number - 1] = elpd
    if np.isnan(exact).all():
        raise InputError(f"No exact value was given. {_EXAMPLE}", code="no-exact-values")
    return exact


def find_header(text: str) -> Header | None:
    """Return the header of a table of exact values, or None if the text does not begin like one."""
    end = 0
    for line in text[:HEADER_SEARCH_LENGTH].splitlines(keepends=True):
        end += len(line)
        line = line.replace('"', "").strip(" \r\n").removeprefix("# ")  # NumPy writes a hash before the header.
        if _number_and_elpd(line) is not None:  # A value must never be skipped as a title.
            break
        for delimiter in ",;\t ":
            names = split(line, delimiter)
            matches = [[j for j, name in enumerate(names) if pattern.fullmatch(name)] for pattern in _COLUMN_NAMES]
            is_sentence = delimiter == " " and len(names) != 2
            if all(len(columns) == 1 for columns in matches) and not is_sentence:
                return Header(end, delimiter, names, [columns[0] for columns in matches])
    return None


def _number_and_elpd(line: str) -> list[float] | None:
    match = _LINE.fullmatch(line)
    numbers = plain_numbers([match[1], match[2] or "nan"]) if match else None
    return None if numbers is None else numbers.tolist()


def _value_lines(text: str) -> Iterator[str]:
    """Yield the lines of values. Under a header, each is cut down to the observation's number and its elpd."""
    if not (header := find_header(text)):
        yield from text.replace('"', "").splitlines()
        return
    named = {0, *(j for j, name in enumerate(header.names) if name)}  # Row names come first, and have no name.
    for row in read_rows(text[header.end :], header.delimiter, strict=True)[0]:
        if len(row) > max(header.columns) and all(j in named for j, cell in enumerate(row) if cell):
            row = [row[j] for j in header.columns]
        elif header.columns != [0, 1]:  # With the usual columns, a line may have been typed with any delimiter.
            raise InputError(
                f"The line “{shorten(header.delimiter.join(row))}” does not fit the header. Give it one value for "
                "each column.",
                code="invalid-exact-line",
            )
        yield header.delimiter.join(row).replace('"', "") + " "  # The space stands for an empty last cell.
