"""Paragraphs and tables as plain text for a terminal."""

import textwrap
from collections.abc import Sequence
from itertools import zip_longest

Rows = list[list[str]]


class TableLine(str):
    """A line that `paragraphs` must not wrap."""


def aligned(rows: Rows, alignment: str, indent: str = "") -> list[str]:
    """Return the lines of a table. `alignment` has a "<" (left) or a ">" (right) for each column."""
    widths = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    lines = ("  ".join(map("{:{}{}}".format, row, alignment, widths)) for row in rows)
    return [TableLine(indent + line.rstrip()) for line in lines]


def paragraphs(*blocks: Sequence[str], last_line: str = "") -> str:
    """Join blocks of lines, with a blank line between blocks. Empty blocks are left out."""
    text = "\n\n".join("\n".join(map(_wrapped, block)) for block in blocks if block)
    return f"{text}\n{last_line}\n" if last_line else f"{text}\n"


def _wrapped(line: str) -> str:
    if isinstance(line, TableLine):
        return line
    return textwrap.fill(line, 100, break_on_hyphens=False, break_long_words=False)
