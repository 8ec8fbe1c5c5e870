"""Exact values as people type or save them: a line each, of the observation's number from 1 and its elpd."""

import re

import numpy as np

from ..errors import InputError
from ..typedefs import Floats
from ..words import shorten

EXACT_HEADER = re.compile(r'(?i)[ \r\n]*(?P<index>(?:"")?[,;\t])?(?:# )?"?observation\W+exact')
"""R and pandas put a nameless column of row names first, and NumPy a hash."""
_NUMBER = r"(?:[0-9]+[.,]?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_LINE = re.compile(rf"\s*([0-9]{{1,9}}(?:\.[0-9]+(?:[eE]\+?0[0-9])?)?)[\s,;:]+(?:([-+−]?{_NUMBER})|NA|nan|NaN)?\s*")


def parse_exact(text: str, count: int) -> Floats:
    """(count,), with NaN where there is none."""
    exact, lines = np.full(count, np.nan), list(filter(str.strip, text.replace('"', "").splitlines()))
    if header := EXACT_HEADER.match(lines[0]) if lines else None:
        lines = [line.partition(header["index"])[2] if header["index"] else line for line in lines[1:]]
    for line in lines:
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
