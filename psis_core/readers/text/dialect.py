"""Work out a text table's delimiter, decimal mark and header from its first lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from ...base.errors import AmbiguousInput, InputError
from ...base.formatting import shorten
from ..meaning import names as naming
from ..record import Options
from .cells import is_missing, looks_numeric, to_number
from .first_row import is_header

_QUOTED = re.compile(r'"[^"]*"')
_COMMA_DECIMAL = re.compile(r"[-+−]?(\d*,\d+|\d+)([eE][-+]?\d+)?|[-+−]?[A-Za-z#/]+")
_PROVES_DECIMAL = re.compile(r"(^|\s)[-−]0,|,0\d|,\d+[eE]")
_SAMPLE_CELLS = 40_000


@dataclass(frozen=True)
class Dialect:
    delimiter: str | None
    """None for runs of white space."""
    mark: str
    width: int
    first_row: int
    """The place of the first row of data among the lines given."""
    names: list[str] | None
    text_columns: set[int]
    notes: list[str]


def split(line: str, delimiter: str | None) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    if delimiter is None:
        line, delimiter = line.replace("\t", " ").strip(), " "
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        raise InputError("A quotation mark is opened and never closed: remove it.") from None


def sniff(lines: list[str], comments: list[str], options: Options) -> Dialect:
    """`lines` are neither blank nor comments; `comments` are those that stand before the first number."""
    decimal = options.decimal
    delimiter = _delimiter(lines, decimal)
    rows = [split(line, delimiter) for line in lines]
    body = rows[len(rows) // 2 :]
    width = Counter(map(len, reversed(body))).most_common(1)[0][0]
    sample = [row for row in body if len(row) == width]
    sample = sample[-max(3, _SAMPLE_CELLS // width) :]
    numeric = [any(looks_numeric(row[j]) for row in sample) for j in range(width)]
    text_columns = {j for j in range(width) if not numeric[j] and not all(is_missing(row[j]) for row in sample)}
    if not any(numeric) and not any(looks_numeric(cell) for row in rows for cell in row):
        raise InputError("It holds no numbers: bring weights, log weights or a pointwise log-likelihood.")

    first = _first_data_row(rows, width, text_columns)
    above, notes = rows[:first], list[str]()
    names = _names(above, width) or _names_in_comments(comments, delimiter, width)
    if first + 1 < len(rows) and options.header != "no":
        numbered = _numbers_the_columns(rows[first], rows[first + 1 :])
        if not (numbered or names or options.header):
            numbered = _is_numeric_header(lines[first:], rows[first:], width, text_columns, notes)
        if numbered or (options.header == "yes" and names is None):
            notes.append("The first row, though it holds numbers, was read as the columns' names.")
            above, first = [rows[first]], first + 1
            names = _names(above, width)
    if above and (titles := len(above) - (names is not None)):
        notes.append(f"{max(titles, 1)} more header or title line(s) above the numbers were passed over.")
    if names:
        text_columns -= {j for j in text_columns if naming.is_known(names[j])}
    cells = [cell for row in rows[first:][: max(3, _SAMPLE_CELLS // width)] for cell in row]
    mark = _decimal_mark(cells, delimiter, decimal)
    return Dialect(delimiter, mark, width, first, names, text_columns, notes)


def _delimiter(lines: list[str], decimal: str | None) -> str | None:
    bare = [_QUOTED.sub("q", line) for line in lines]
    body = bare[len(bare) // 2 :]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line.strip(" ") for line in body) > len(body):
            return delimiter
    if 2 * sum("," in line for line in body) > len(body) and not _commas_are_decimal(bare, body, decimal):
        return ","
    # One column stays whole, though its name or a thousands separator may hold a space.
    single = sum(len(line.split()) == 1 or looks_numeric(line) for line in body)
    return "\t" if 2 * single > len(body) else None


def _commas_are_decimal(lines: list[str], body: list[str], decimal: str | None) -> bool:
    """Whether ``1,25`` is one number or two."""
    if not all(_COMMA_DECIMAL.fullmatch(cell) for line in body for cell in line.split()[-200:]):
        return False
    if decimal:
        return decimal == "comma"
    words = [line for line in lines[: len(lines) - len(body)] if not any(map(looks_numeric, re.split(r"[, ]", line)))]
    if words:
        return "," not in words[-1] or len(body[0].split()) > 1
    if any(_PROVES_DECIMAL.search(line) or "," not in line or len(line.split()) > 1 for line in lines):
        return True
    raise _ask_for_mark(body[0].strip(), "two whole numbers")


def _ask_for_mark(example: str, otherwise: str) -> AmbiguousInput:
    choices = {"comma": f"The comma is a decimal mark: {example.replace(',', '.')}", "point": f"It is {otherwise}"}
    return AmbiguousInput(f"Is the comma in {shorten(example)} a decimal mark?", "decimal", choices)


def _decimal_mark(cells: list[str], delimiter: str | None, decimal: str | None) -> str:
    if decimal:
        return "," if decimal == "comma" else "."
    with_comma = [cell for cell in cells if "," in cell and looks_numeric(cell)]
    if not with_comma:
        return "."
    for_comma = sum(to_number(cell, ".") is None for cell in with_comma)
    for_point = sum("." in cell and to_number(cell, ",") is None and looks_numeric(cell) for cell in cells)
    if for_comma or for_point:
        return "," if for_comma > for_point else "."
    if delimiter == ";":
        return ","
    raise _ask_for_mark(with_comma[0], "a thousands separator")


def _first_data_row(rows: list[list[str]], width: int, text_columns: set[int]) -> int:
    gap_from = None
    named: list[int] = []
    for i, row in enumerate(rows):
        # Under a name that we know, a cell with a digit is a value, however it is mistyped.
        under_name = len(row) == width and any(re.search(r"\d", row[j]) for j in named)
        if not (_is_data(row, width, text_columns) or (under_name and not _known_columns(row))):
            gap_from = None  # empty cells above a header are spacing; below the last one they are gaps
            named = (_known_columns(row) if len(row) == width else []) or named
        elif all(map(is_missing, row)):
            gap_from = i if gap_from is None else gap_from
        else:
            return i if gap_from is None else gap_from
    raise InputError("It holds no row of numbers: save one row for each draw.")


def _known_columns(row: list[str]) -> list[int]:
    return [j for j, cell in enumerate(row[:200]) if naming.is_known(cell)]


def _is_data(row: list[str], width: int, text_columns: set[int]) -> bool:
    """A row with a gap or a slip of the keys is still data: it must be reported, not taken for a title."""
    cells = [cell for j, cell in enumerate(row) if j not in text_columns or len(row) != width]
    if any(naming.is_known(cell) for cell in cells[:50]):
        return False
    numbers = sum(map(looks_numeric, cells))
    words = sum(not (is_missing(cell) or looks_numeric(cell) or _is_mistyped(cell)) for cell in cells)
    if len(row) != width:
        return numbers > 0 and words == 0
    return words == 0 or (numbers >= words and not (words == 1 and cells[0][:1].isalpha() and "" in cells))


def _is_mistyped(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?\d*[.,]\d\S*", cell))


def _numbers_the_columns(row: list[str], rest: list[list[str]]) -> bool:
    """pandas writes 0, 1, 2, ... as the names of columns that have none."""
    cells = row[1:] if row[0] == "" else row
    counts = cells in ([str(j + start) for j in range(len(cells))] for start in (0, 1))
    fractions = any(not cell.isdigit() for later in rest[:5] for cell in later[-len(cells) :])
    return bool(rest) and len(row) > 1 and counts and (fractions or row[0] == "")


def _is_numeric_header(
    lines: list[str], rows: list[list[str]], width: int, text_columns: set[int], notes: list[str]
) -> bool:
    if (row := _fit(rows[0], width)) is None or (len(rows[0]) > width):
        return False
    # The columns of an index have no name or a bookkeeping one, and the others are to be judged.
    index = [width > 1 and (naming.is_bookkeeping(cell) or naming.is_chain(cell)) for cell in row]
    columns = [j for j in range(width) if j not in text_columns and not (index[j] and (row[j] or all(index[:j])))]
    rest = [[each[j] for j in columns] for each in rows[1 : 1 + max(20, _SAMPLE_CELLS // width)] if len(each) == width]
    quoted = lines[0].count('"') >= 2 * len(columns) and all(
        each.count('"') <= 2 * (width - len(columns)) for each in lines[1:6]
    )
    quoted = quoted and not any("," in cell for cell in row)  # a decimal comma has to be quoted
    return bool(columns) and is_header([row[j] for j in columns], rest, quoted, notes)


def _names(above: list[list[str]], width: int) -> list[str] | None:
    """The best header row, with gaps and unrecognised names filled from the others."""
    rows = [_fit(row, width) for row in above]
    fitting = [row for row in rows if row is not None]
    if not fitting:
        return None
    best = max(
        reversed(fitting),
        key=lambda row: (sum(map(bool, row)) > width / 2, len(_known_columns(row)), sum(map(bool, row))),
    )
    names = list(best)
    for row in fitting:
        if row is not best:
            for j, cell in enumerate(row):
                if cell and not names[j] and naming.is_known(cell):
                    names[j] = cell
    return names


def _fit(row: list[str], width: int) -> list[str] | None:
    if len(row) == width - 1:  # R's write.table gives the row names no name
        return ["", *row] if width > 2 or naming.is_known(row[0]) or " " not in row[0] else None
    return row[:width] if len(row) >= width and not any(row[width:]) else None


def _names_in_comments(comments: list[str], delimiter: str | None, width: int) -> list[str] | None:
    """NumPy's savetxt, and many samplers, write the header behind a ``#``."""
    for comment in reversed(comments):
        text = comment.lstrip("# \t")
        for cells in (split(text, delimiter), text.split(), split(text, ",")):
            plausible = width > 1 or naming.is_known(text)
            if len(cells) == width and plausible and "=" not in text and not any(map(looks_numeric, cells)):
                return cells
    return None
