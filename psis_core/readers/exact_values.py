"""Exact values as people type or save them: a line each, of the observation's number from 1 and its elpd."""

import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..base.errors import InputError
from ..base.formatting import shorten
from ..base.types import Floats

HEADER_WITHIN = 2000  # characters, which leaves room for a title
_NAMES = (re.compile(r"(?i)[#\s]*observation\s*"), re.compile(r"(?i)\s*exact([\W_]*elpd)?\s*"))
_NUMBER = r"(?:[0-9]+[.,]?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_LINE = re.compile(rf"\s*([0-9]{{1,9}}(?:\.[0-9]+(?:[eE]\+?0[0-9])?)?)[\s,;:]+(?:([-+−]?{_NUMBER})|NA|nan|NaN)?\s*")


class Header(NamedTuple):
    end: int
    delimiter: str
    names: list[str]
    columns: list[int]
    """Of the observation and of its elpd."""


def find_header(text: str) -> Header | None:
    end = 0
    for line in text[:HEADER_WITHIN].splitlines(keepends=True):
        end, bare = end + len(line), line.replace('"', "").strip(" \r\n").removeprefix("# ")  # NumPy's hash
        if _LINE.fullmatch(bare):  # a value is never passed over as a title
            break
        for delimiter in ",;\t ":
            names = bare.split(delimiter)
            found = [[j for j, name in enumerate(names) if each.fullmatch(name)] for each in _NAMES]
            if all(len(each) == 1 for each in found) and (delimiter != " " or len(names) == 2):  # no sentence
                return Header(end, delimiter, names, [each[0] for each in found])
    return None


def _lines(text: str) -> Iterator[str]:
    """Under a header, each is cut down to the two columns. One that does not fit the header is left as it is."""
    if not (header := find_header(text)):
        yield from text.splitlines()
        return
    named = {0, *(j for j, name in enumerate(header.names) if name.strip())}  # row names come first, with no name
    try:
        rows = list(csv.reader(io.StringIO(text[header.end :], newline=None), delimiter=header.delimiter, strict=True))
    except csv.Error as error:
        raise InputError(f"It cannot be read as a table ({error}): save it as CSV.") from None
    for row in rows:
        filled = {j for j, cell in enumerate(row) if cell.strip()}
        if len(row) > max(header.columns) and filled <= named:
            yield header.delimiter.join(row[j] for j in header.columns) if filled else ""
        elif filled and header.columns == [0, 1]:
            yield header.delimiter.join(row)
        elif filled:
            raise InputError(f"“{shorten(header.delimiter.join(row))}” does not fit the header: give it each column.")


def parse_exact(text: str, count: int) -> Floats:
    """(count,), with NaN where there is none."""
    exact = np.full(count, np.nan)
    for line in filter(str.strip, (each.replace('"', "") for each in _lines(text))):
        found = _LINE.fullmatch(line)
        number = float(found[1]) if found else 0.0
        if not found or not 1 <= number <= count or not number.is_integer() or line.count(",") > 1:
            raise InputError(
                f"“{shorten(line)}” is not an observation's number (1 to {count:,}) and its exact elpd: "
                "write lines such as 21, -6.34."
            )
        if not found[2]:
            continue
        at, value = int(number) - 1, float(found[2].replace(",", ".").replace("−", "-"))
        if np.isinf(value):
            raise InputError(f"The elpd of observation {at + 1:,} is beyond any float: check its exponent.")
        if not np.isnan(exact[at]) and exact[at] != value:
            raise InputError(f"Observation {at + 1:,} is given twice, as {exact[at]:g} and {value:g}: keep one line.")
        exact[at] = value
    if np.isnan(exact).all():
        raise InputError("No exact value was given: write lines such as 21, -6.34.")
    return exact
