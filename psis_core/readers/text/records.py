"""Lines to records: a quoted cell may hold line breaks."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator

Line = tuple[int, str]
_OPENING = re.compile(r'(?:^|([,;\t| ]))"')
_LONGEST_CELL = 200  # lines


def records(lines: Iterable[str]) -> Iterator[Line]:
    """Each record on one line, with the number of its first. A quote that is never closed joins nothing."""
    numbered: Iterator[Line] = enumerate(lines, 1)
    ahead: list[Line] = []
    while True:
        for number, line in itertools.chain(_drained(ahead), numbered):
            if '"' in line and line.count('"') % 2 and not line.lstrip().startswith("#"):
                break
            yield number, line
        else:
            return
        ahead += itertools.islice(numbered, max(0, _LONGEST_CELL - len(ahead)))
        more = _continuation(line, [text for _, text in ahead])
        yield number, " ".join([line, *(text for _, text in ahead[:more])])
        del ahead[:more]


def _drained(lines: list[Line]) -> Iterator[Line]:
    while lines:
        yield lines.pop(0)


def _continuation(line: str, following: list[str]) -> int:
    """How many more lines the record takes, by whichever delimiter makes it well-formed."""
    before = [each for each in _OPENING.findall(line) if each]
    for delimiter in dict.fromkeys([*before[-1:], *",;\t| "]):
        reader = csv.reader([line, *following], delimiter=delimiter, strict=True)
        try:
            next(reader)
        except csv.Error:
            continue
        if reader.line_num > 1:
            return reader.line_num - 1
    return 0
