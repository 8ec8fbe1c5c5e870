"""Splits text into rows of cells. A cell in quotation marks may contain delimiters and line breaks."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from ...base.errors import InputError

Line = tuple[int, str]
"""A line's number in the file, from 1, and its text."""

_OPENING_QUOTE = re.compile(r'(?:^|([,;\t| ]))"')
_MOST_LINES_IN_A_CELL = 200


def read_rows(
    text: str, delimiter: str | None = None, *, fallback: str = "\t", strict: bool = False
) -> tuple[list[list[str]], str]:
    """Return the rows of a small table, without the empty ones, and its delimiter.

    Unless the delimiter is given, it is the one in Excel's ``sep=`` line, or the first of tab, semicolon and comma that
    is in every line, or else `fallback`. With `strict`, a stray quotation mark is an error.

    >>> read_rows('site;y\\n"Leeds; north";1,5\\n;\\n')
    ([['site', 'y'], ['Leeds; north', '1,5']], ';')
    """
    if hint := re.match(r"(?i)sep=(.)[\r\n]", text):
        delimiter, text = hint[1], text[hint.end() :]
    if delimiter is None:
        first_lines = re.split(r"\r\n?|\n", text, maxsplit=50)[:50]
        sample = [line for _, line in join_quoted_lines(first_lines) if line.strip()]
        delimiter = next((mark for mark in "\t;," if all(mark in line for line in sample)), fallback)
    rows = _parse_csv(io.StringIO(text, newline=None), delimiter=delimiter, strict=strict)
    return list(filter(any, rows)), delimiter


def pad_header(header: list[str], width: int) -> list[str]:
    """Return one name for each column. R leaves the first column, which contains the row names, out of the header."""
    return ([""] * (width - len(header)) + header)[:width]


def split(line: str, delimiter: str | None) -> list[str]:
    """Return the cells of one row. None splits at white space."""
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    if delimiter is None:
        line, delimiter = line.replace("\t", " ").strip(), " "
    return _parse_csv([line], delimiter=delimiter, skipinitialspace=True)[0]


def _parse_csv(lines: Iterable[str], **settings: Any) -> list[list[str]]:
    try:
        return [list(map(str.strip, row)) for row in csv.reader(lines, **settings)]
    except csv.Error:
        raise InputError(
            "The table has an unmatched quotation mark. Remove the mark, or close the quotation.", code="unclosed-quote"
        ) from None


def join_quoted_lines(lines: Iterable[str]) -> Iterator[Line]:
    """Number the lines, and join those that one quoted cell spans. A quotation that is never closed joins nothing."""
    numbered: Iterator[Line] = enumerate(lines, 1)
    ahead: list[Line] = []
    while True:
        for number, line in itertools.chain(_drain(ahead), numbered):
            if '"' in line and line.count('"') % 2 and not line.lstrip().startswith("#"):
                break
            yield number, line
        else:
            return
        ahead += itertools.islice(numbered, max(0, _MOST_LINES_IN_A_CELL - len(ahead)))
        following = [text for _, text in ahead]
        count = _count_continuation_lines(line, following)
        yield number, " ".join([line, *following[:count]])
        del ahead[:count]


def _drain(lines: list[Line]) -> Iterator[Line]:
    while lines:
        yield lines.pop(0)


def _count_continuation_lines(line: str, following: list[str]) -> int:
    """Return how many of the following lines belong to this row, under whichever delimiter makes it well formed."""
    delimiters_before_quotes = list(filter(None, _OPENING_QUOTE.findall(line)))
    for delimiter in dict.fromkeys([*delimiters_before_quotes[-1:], *",;\t| "]):
        reader = csv.reader([line, *following], delimiter=delimiter, strict=True)
        with suppress(csv.Error):
            next(reader)
            if reader.line_num > 1:
                return reader.line_num - 1
    return 0
