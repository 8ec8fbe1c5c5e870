"""Works out a text table's delimiter, decimal mark and header from its first lines."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...base.errors import AmbiguousInput, InputError
from ...base.formatting import counted, shorten
from ...base.messages import Message, Remedy
from ..meaning import names as naming
from ..record import Options
from .cells import is_missing, looks_numeric, number_or_nan, to_number
from .rows import pad_header, split

_QUOTED = re.compile(r'"[^"]*"')
_CELL_WITH_DECIMAL_COMMA = re.compile(r"[-+−]?(\d*,\d+|\d+)([eE][-+]?\d+)?|[-+−]?[A-Za-z#/]+")
_CERTAINLY_DECIMAL_COMMA = re.compile(r"(^|\s)[-−]0,|,0\d|,\d+[eE]")
_MISTYPED = re.compile(r"[-+]?\d*[.,]\d\S*")
_SAMPLE_CELLS = 40_000
_ROWS_FOR_A_RANGE = 10


@dataclass(frozen=True)
class Dialect:
    """How a text table is laid out."""

    delimiter: str | None
    """None stands for runs of white space."""
    decimal_mark: str
    width: int
    first_row: int
    """The index of the first row of data among the lines that were examined."""
    names: list[str]
    text_columns: set[int]
    notes: list[str]


def detect_dialect(lines: list[str], leading_comments: list[str], options: Options) -> Dialect:
    """Return the dialect of a table, from its first lines (without blanks or comments) and the comments above them."""
    delimiter = _delimiter(lines, options.decimal)
    rows = [split(line, delimiter) for line in lines]
    body = rows[len(rows) // 2 :]  # Titles and headers are in the first half.
    width = Counter(map(len, reversed(body))).most_common(1)[0][0]
    sample_size = max(3, _SAMPLE_CELLS // width)
    sample = [row for row in body if len(row) == width][-sample_size:]
    is_numeric = [any(looks_numeric(row[j]) for row in sample) for j in range(width)]
    text_columns = {j for j in range(width) if not is_numeric[j] and not all(is_missing(row[j]) for row in sample)}
    if not any(is_numeric) and not any(looks_numeric(cell) for row in rows for cell in row):
        raise InputError(
            "The file contains no numbers. Provide weights, log weights or a pointwise log-likelihood.",
            code="no-numbers",
        )

    first = _first_data_row(rows, width, text_columns)
    rows_above, notes = rows[:first], list[str]()
    names = _column_names(rows_above, width) or _names_in_comments(leading_comments, delimiter, width)
    if first + 1 < len(rows) and options.header != "no":
        has_numeric_header = _numbers_the_columns(rows[first], rows[first + 1 :])
        if not (has_numeric_header or names or options.header):
            has_numeric_header = _is_numeric_header(lines[first:], rows[first:], width, text_columns, notes)
        if has_numeric_header or (options.header == "yes" and names is None):
            statement = "The first row contains numbers, but was read as the names of the columns."
            notes.append(Message(statement, Remedy("If it is a draw", "header", "no"), code="first-row-as-header"))
            rows_above, first = [rows[first]], first + 1
            names = _column_names(rows_above, width)
    if rows_above and (titles := len(rows_above) - (names is not None)):
        # The option has no effect on a table whose columns already have names.
        remedies = [] if names else [Remedy("If the first row of numbers is a header", "header", "yes")]
        statement = f"The text above the table ({counted(titles, 'line')}) was skipped as a title."
        notes.append(Message(statement, *remedies, code="titles-skipped"))
    if names:
        text_columns -= {j for j in text_columns if naming.is_weight_or_density(names[j])}
    cells = [cell for row in rows[first : first + sample_size] for cell in row]
    decimal_mark = _decimal_mark(cells, delimiter, options.decimal)
    return Dialect(delimiter, decimal_mark, width, first, names or [], text_columns, notes)


def _delimiter(lines: list[str], decimal: str | None) -> str | None:
    unquoted = [_QUOTED.sub("q", line) for line in lines]
    body = unquoted[len(unquoted) // 2 :]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line.strip(" ") for line in body) > len(body):
            return delimiter
    if 2 * sum("," in line for line in body) > len(body) and not _commas_are_decimal(unquoted, body, decimal):
        return ","
    # A tab keeps a single column whole, even if its name or its thousands separator is written with a space.
    single_cells = sum(len(line.split()) == 1 or looks_numeric(line) for line in body)
    return "\t" if 2 * single_cells > len(body) else None


def _commas_are_decimal(lines: list[str], body: list[str], decimal: str | None) -> bool:
    """Return whether ``1,25`` is one number rather than two, and ask the user if nothing tells."""
    if not all(_CELL_WITH_DECIMAL_COMMA.fullmatch(cell) for line in body for cell in line.split()[-200:]):
        return False
    if decimal:
        return decimal == "comma"
    headers = [line for line in lines[: len(lines) - len(body)] if not any(map(looks_numeric, re.split(r"[, ]", line)))]
    if headers:
        return "," not in headers[-1] or len(body[0].split()) > 1
    if any(_CERTAINLY_DECIMAL_COMMA.search(line) or "," not in line or len(line.split()) > 1 for line in lines):
        return True
    raise _decimal_mark_question(body[0].strip(), "The comma separates two whole numbers")


def _decimal_mark_question(example: str, otherwise: str) -> AmbiguousInput:
    choices = {"comma": f"The comma is a decimal mark: {example.replace(',', '.')}", "point": otherwise}
    question = f"Is the comma in {shorten(example)} a decimal mark?"
    return AmbiguousInput(question, "decimal", choices, code="decimal-mark-unclear")


def _decimal_mark(cells: list[str], delimiter: str | None, decimal: str | None) -> str:
    if decimal:
        return "," if decimal == "comma" else "."
    with_comma = [cell for cell in cells if "," in cell and looks_numeric(cell)]
    if not with_comma:
        return "."
    votes_for_comma = sum(to_number(cell, ".") is None for cell in with_comma)
    votes_for_point = sum("." in cell and to_number(cell, ",") is None and looks_numeric(cell) for cell in cells)
    if votes_for_comma or votes_for_point:
        return "," if votes_for_comma > votes_for_point else "."
    if delimiter == ";":
        return ","
    raise _decimal_mark_question(with_comma[0], "The comma separates thousands")


def _first_data_row(rows: list[list[str]], width: int, text_columns: set[int]) -> int:
    """Return the index of the first row below the titles and the header."""
    first_gap = None
    known_columns: list[int] = []
    for i, row in enumerate(rows):
        # Under a name that we know, a cell with a digit is a value, however it is mistyped.
        has_value = len(row) == width and any(re.search(r"\d", row[j]) for j in known_columns)
        if not (_is_data(row, width, text_columns) or (has_value and not _known_columns(row))):
            first_gap = None  # Empty cells above a header are spacing. Below the last header they are gaps.
            known_columns = (_known_columns(row) if len(row) == width else []) or known_columns
        elif all(map(is_missing, row)):
            first_gap = i if first_gap is None else first_gap
        else:
            return i if first_gap is None else first_gap
    raise InputError("The file contains no row of numbers. Save one row for each draw.", code="no-numbers")


def _known_columns(row: list[str]) -> list[int]:
    return [j for j, cell in enumerate(row[:200]) if naming.is_weight_or_density(cell)]


def _is_data(row: list[str], width: int, text_columns: set[int]) -> bool:
    """Return whether a row is a draw. One with a gap or a typing error counts, so that the fault is reported."""
    cells = [cell for j, cell in enumerate(row) if j not in text_columns or len(row) != width]
    if any(naming.is_weight_or_density(cell) for cell in cells[:50]):
        return False
    numbers = sum(map(looks_numeric, cells))
    words = sum(not (is_missing(cell) or looks_numeric(cell) or _MISTYPED.fullmatch(cell)) for cell in cells)
    if len(row) != width:
        return numbers > 0 and words == 0
    return words == 0 or (numbers >= words and not (words == 1 and cells[0][:1].isalpha() and "" in cells))


def _numbers_the_columns(row: list[str], later_rows: list[list[str]]) -> bool:
    """Return whether the row is 0, 1, 2, ... or 1, 2, 3, ..., which pandas and R write for unnamed columns."""
    cells = row[1:] if row[0] == "" else row
    is_counting = cells in ([str(j + start) for j in range(len(cells))] for start in (0, 1))
    has_fractions = any(not cell.isdigit() for later in later_rows[:5] for cell in later[-len(cells) :])
    return bool(later_rows) and len(row) > 1 and is_counting and (has_fractions or row[0] == "")


def _is_numeric_header(
    lines: list[str], rows: list[list[str]], width: int, text_columns: set[int], notes: list[str]
) -> bool:
    """Return whether the first of these rows of numbers is a header. R and pandas both name columns by numbers."""
    if (first_row := _as_header(rows[0], width)) is None or len(rows[0]) > width:
        return False
    # The columns of an index have no name or a bookkeeping one. Only the other columns are judged.
    is_index = [width > 1 and (naming.is_bookkeeping(cell) or naming.is_chain(cell)) for cell in first_row]
    index_columns = {j for j in range(width) if is_index[j] and (first_row[j] or all(is_index[:j]))}
    columns = sorted(set(range(width)) - text_columns - index_columns)
    sample = rows[1 : 1 + max(20, _SAMPLE_CELLS // width)]
    later_rows = [[row[j] for j in columns] for row in sample if len(row) == width]
    only_row_quoted = (
        lines[0].count('"') >= 2 * len(columns)
        and all(line.count('"') <= 2 * (width - len(columns)) for line in lines[1:6])
        and not any("," in cell for cell in first_row)  # A decimal comma has to be quoted, even in a draw.
    )
    return bool(columns) and _names_the_columns([first_row[j] for j in columns], later_rows, only_row_quoted, notes)


def _names_the_columns(row: list[str], later_rows: list[list[str]], only_row_quoted: bool, notes: list[str]) -> bool:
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


def _column_names(rows_above: list[list[str]], width: int) -> list[str] | None:
    """Return the best of the header rows, with its empty cells filled by recognised names from the others."""
    fitting = [header for row in rows_above if (header := _as_header(row, width)) is not None]
    if not fitting:
        return None

    def merit(row: list[str]) -> tuple[bool, int, int]:
        return sum(map(bool, row)) > width / 2, len(_known_columns(row)), sum(map(bool, row))

    names = max(reversed(fitting), key=merit)  # Each row is a copy, so it may be filled in.
    for row in fitting:
        for j, cell in enumerate(row):
            if cell and not names[j] and naming.is_weight_or_density(cell):
                names[j] = cell
    return names


def _as_header(row: list[str], width: int) -> list[str] | None:
    """Return a row as one name for each column, or None if it does not fit the table."""
    if len(row) == width - 1:
        return pad_header(row, width) if width > 2 or naming.is_weight_or_density(row[0]) or " " not in row[0] else None
    return row[:width] if len(row) >= width and not any(row[width:]) else None


def _names_in_comments(comments: list[str], delimiter: str | None, width: int) -> list[str] | None:
    """Return the names in a header that follows a ``#``, as NumPy's savetxt and many samplers write it."""
    for comment in reversed(comments):
        text = comment.lstrip("# \t")
        for cells in (split(text, delimiter), text.split(), split(text, ",")):
            plausible = width > 1 or naming.is_weight_or_density(text)
            if len(cells) == width and plausible and "=" not in text and not any(map(looks_numeric, cells)):
                return cells
    return None
