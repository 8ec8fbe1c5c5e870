"""Reads a table of draws from delimited text, as people and programs save it."""

import io
import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np

from ...base.errors import InputError
from ...base.formatting import counted
from ...base.messages import Message
from ...base.types import Floats
from ..meaning import names as naming
from ..record import Context
from ..table import BadCell, Table
from .cells import is_missing, looks_numeric, number_or_nan
from .decoding import open_text
from .dialect import Dialect, detect_dialect
from .rows import Line, join_quoted_lines, split

_BATCH_CHARACTERS = 1 << 21
_LONGEST_LINE = 1 << 27
_LABELLING_COLUMNS = (naming.is_draw, naming.is_chain, naming.is_divergence)
_BLANK = re.compile(r"[\s,;|]*|```\w*\s*")
_SUMMARY_LABEL = re.compile(r"(?i)(grand )?(total|sum|mean|average)s?:?")
_PRINTED_VECTOR = re.compile(r"(?:\w+\s*(?:<-|=)\s*)?(?:c\(|(?:np\.)?array\(\[|\[)([^\[\]()]*)(?:\]\)|[\])])")
EMPTY_FILE = Message("The file is empty. Provide a file with one value for each draw.", code="empty-file")
_DELIMITER_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", None: "spaces"}


def read_text(stream: BinaryIO, size: int, context: Context) -> tuple[Table, str]:
    """Return the table in a text file, and the name of its format, such as "text with commas"."""
    text = open_text(stream)
    table, dialect = parse_lines(_lines_of(text, stream, size, context), context)
    if not text.encoding.startswith("utf"):
        statement = f"The file is not UTF-8, so it was read as {text.encoding}. This affects names, but not numbers."
        table.notes.append(Message(statement, code="legacy-encoding"))
    traits = [_DELIMITER_NAMES[dialect.delimiter]] if dialect.width > 1 else []
    if dialect.decimal_mark == ",":
        traits.append("decimal commas")
    return table, f"text with {' and '.join(traits)}" if traits else "text"


def _lines_of(text: io.TextIOBase, stream: BinaryIO, size: int, context: Context) -> Iterator[str]:
    """Yield the lines without their endings and report progress. Refuse a line that is too long to keep in memory."""
    unreported = 0
    while line := text.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise InputError(
                "The file has a line of more than 100 million characters. Write one draw on each line.",
                code="too-large",
            )
        if (unreported := unreported + len(line)) > _BATCH_CHARACTERS:
            unreported = 0
            context.progress(stream.tell() / size)
        yield line.rstrip("\n\x1a")


def parse_lines(lines: Iterable[str], context: Context) -> tuple[Table, Dialect]:
    """Return the table in these lines, and its dialect. The first batch of lines decides the dialect."""
    comments: list[Line] = []
    blank_lines: list[int] = []
    content = _content_lines(lines, comments, blank_lines)
    head = _next_batch(content, least=24)
    if not head and comments:
        raise InputError(
            "The file contains comments but no values, so it may have been cut short. Copy or save it again.",
            code="cut-short",
        )
    if not head:
        raise InputError(EMPTY_FILE)
    following = _next_batch(content)
    head = head + following if following else _one_value_per_line(head)
    first_with_digits = next((number for number, line in head if re.search(r"\d", line)), head[0][0])
    leading_comments = [text for number, text in comments if number < first_with_digits]
    dialect = detect_dialect([line for _, line in head[:400]], leading_comments, context.options)
    header = " ".join(leading_comments[-1:] + [line for _, line in head[: dialect.first_row]])
    table = Table(dialect.names, np.empty(0), text_columns=set(dialect.text_columns), header=header)

    parts, rows = [], 0
    # The cells of text columns are worth keeping only if they may name a row's chain or observation.
    needs_labels = any(any(map(is_kind, dialect.names)) for is_kind in _LABELLING_COLUMNS)
    labels: dict[int, list[np.ndarray]] = {j: [] for j in dialect.text_columns if needs_labels}
    batch = head[dialect.first_row :]
    first_line = batch[0][0]
    while batch:
        context.allow((rows + len(batch)) * (dialect.width * 8 + len(labels) * 64))
        parts.append(_parse_batch(batch, dialect, table, rows, labels))
        rows, (last_line, last_text) = rows + len(batch), batch[-1]
        batch = _next_batch(content)
    if dialect.width > 1 and _SUMMARY_LABEL.fullmatch(split(last_text, dialect.delimiter)[0]):
        raise InputError(
            f"Line {last_line} is a summary of the rows above it, not a draw. Remove that line.", code="summary-row"
        )
    table.values = np.concatenate(parts)
    table.texts = {j: np.concatenate(batches) for j, batches in labels.items()}
    table.comments = [text for _, text in comments]
    blank_lines = [number for number in blank_lines if first_line < number < last_line]
    table.notes = [*dialect.notes, *_skipped_line_notes(blank_lines, comments, dialect, first_line)]
    _set_empty_columns_aside(table)
    return table, dialect


def _skipped_line_notes(blank: list[int], comments: list[Line], dialect: Dialect, first_line: int) -> Iterator[Message]:
    """Yield notes on blank lines among the values, and on comments that look like draws with a ``#`` in their label."""
    if blank:
        yield Message(
            f"There is a blank line among the values at line {blank[0]} ({counted(len(blank), 'such line')} in "
            "all). Blank lines are skipped, so if a value is missing there, fill it in.",
            code="blank-lines-skipped",
            line=blank[0],
        )
    rows = ((number, text.split(dialect.delimiter)) for number, text in comments if number >= first_line - 1)
    numbers = [number for number, cells in rows if len(cells) == dialect.width and looks_numeric(cells[-1].strip())]
    if numbers and 0 in dialect.text_columns:
        yield Message(
            f"Line {numbers[0]} begins with #, so it was skipped as a comment ({counted(len(numbers), 'such line')} in "
            "all). If it is a draw, remove the # from its label.",
            code="commented-rows-skipped",
        )


def _content_lines(lines: Iterable[str], comments: list[Line], blank_lines: list[int]) -> Iterator[Line]:
    """Yield the lines of the table itself, and add the others to `comments` and `blank_lines`."""
    for number, line in join_quoted_lines(lines):
        start = line[:40].lstrip('\ufeff "')
        # Excel's #N/A begins with a hash too, but is a missing value.
        if start.startswith("#") and (start[1:2] in " \t#" or not is_missing(re.split(r'[\s,;|"]', start)[0])):
            if len(comments) < 10_000:
                comments.append((number, line.strip().strip('",;')))
        elif _BLANK.fullmatch(line):
            if len(blank_lines) < 10**6:
                blank_lines.append(number)
        elif not (number == 1 and re.fullmatch(r'(?i)sep=."?', start)):  # Excel may name the delimiter first.
            yield number, line


def _next_batch(content: Iterator[Line], least: int = 1) -> list[Line]:
    batch, characters = [], 0
    for line in content:
        batch.append(line)
        characters += len(line[1]) + 16
        if characters > _BATCH_CHARACTERS and len(batch) >= least:
            break
    return batch


def _one_value_per_line(lines: list[Line]) -> list[Line]:
    """Turn a single row, or a vector as R or Python prints it, into a column. Other lines are returned as they are."""
    number, last = lines[-1]
    if match := _PRINTED_VECTOR.fullmatch(" ".join(line for _, line in lines).strip()):
        return [(number, cell) for cell in re.findall(r"[^\s,]+", match[1])] or lines
    if all(re.match(r"\s*\[\d+\]\s", line) for _, line in lines):
        return [(line_number, cell) for line_number, line in lines for cell in line.split()[1:]] or lines
    above = [line for _, line in lines[:-1]]
    if len(above) > 2 or any(re.search(r"\d", line) and not re.search(r"[^\W\deE]", line) for line in above):
        return lines
    delimiter = next((mark for mark in "\t;|" if mark in last), "," if "," in last else None)
    if delimiter == "," and len(last.split()) > 1 and not re.search(r",\s|\.", last):
        delimiter = None
    cells = split(last.rstrip(",;\t "), delimiter)
    if len(cells) < 3 or sum(map(looks_numeric, cells)) * 2 <= len(cells):
        return lines
    if any(len(split(line, delimiter)) >= len(cells) - 1 and not _BLANK.fullmatch(line[-2:]) for line in above):
        return lines  # A header names each of the cells, so they are one draw of several variables.
    titles = [(line_number, line.rstrip(",;\t ")) for line_number, line in lines[:-1]]
    return titles + [(number, f'"{cell}"' if "," in cell or not cell else cell) for cell in cells]


def _parse_batch(
    batch: list[Line], dialect: Dialect, table: Table, offset: int, labels: dict[int, list[np.ndarray]]
) -> Floats:
    """Return the numbers in a batch that starts at row `offset`, and add its text cells to `labels`."""
    with suppress(ValueError):  # If this fails, the slower reading below can say which cell is at fault.
        return _parse_with_numpy([line for _, line in batch], dialect, labels)
    texts = np.empty((len(batch), len(labels)), dtype=object)
    values = np.empty((len(batch), dialect.width))
    for row, (number, line) in enumerate(batch):
        cells = split(line, dialect.delimiter)
        if len(cells) != dialect.width:
            lacks_only_unnamed_columns = dialect.names and not any(dialect.names[len(cells) :])
            if any(cells[dialect.width :]) or (len(cells) < dialect.width and not lacks_only_unnamed_columns):
                raise InputError(
                    f"Line {number} has {counted(len(cells), 'value')}, but the other lines have {dialect.width}. "
                    "Correct that line, or save the file again if it was cut short.",
                    code="uneven-rows",
                    line=number,
                )
            cells = (cells + [""] * dialect.width)[: dialect.width]
        values[row] = [number_or_nan(cell, dialect.decimal_mark) for cell in cells]
        texts[row] = [cells[j] for j in labels]
        for column in np.flatnonzero(np.isnan(values[row])).tolist():
            if len(gaps := table.gaps.setdefault(column, {})) < 3:
                gaps[offset + row] = BadCell(number, cells[column])
    for kept, column_of_text in zip(labels.values(), texts.T, strict=True):
        kept.append(column_of_text)
    return values


def _parse_with_numpy(lines: list[str], dialect: Dialect, labels: dict[int, list[np.ndarray]]) -> Floats:
    """Parse a batch quickly with NumPy. Raise ValueError unless it is plain numbers in rows of the right width."""
    if dialect.decimal_mark == ",":
        if dialect.delimiter == ",":
            raise ValueError
        # Among decimal commas a point may separate thousands. Disguising it sends the batch to the slower reading.
        lines = [line.replace(".", "·").replace(",", ".") for line in lines]
    settings: dict[str, Any] = {"delimiter": dialect.delimiter, "comments": None, "quotechar": '"'}
    if not dialect.text_columns:
        return np.loadtxt(lines, ndmin=2, **settings).reshape(len(lines), dialect.width)
    # Each run of numeric or text columns is one field. A label that is not kept is cut to one letter.
    grouped = itertools.groupby(range(dialect.width), dialect.text_columns.__contains__)
    runs = [(is_text, list(columns)) for is_text, columns in grouped]
    text_type = "O" if labels else "U1"
    fields = [("", text_type if is_text else "f8", (len(columns),)) for is_text, columns in runs]
    parsed = np.loadtxt(lines, dtype=fields, ndmin=1, **settings).reshape(len(lines))
    values = np.full((len(lines), dialect.width), np.nan)
    for (is_text, columns), field in zip(runs, parsed.dtype.names or (), strict=True):
        if not is_text:
            values[:, columns[0] : columns[-1] + 1] = parsed[field]
        elif labels:
            for column, cells in zip(columns, parsed[field].T, strict=True):
                if dialect.decimal_mark == ",":
                    cells = np.array([cell.replace(".", ",").replace("·", ".") for cell in cells], dtype=object)
                labels[column].append(cells)
    return values


def _set_empty_columns_aside(table: Table) -> None:
    """Mark as text any column with no name and no value, as a delimiter at either end of every line makes."""
    width = table.values.shape[1]
    for column in itertools.chain(range(min(3, width)), range(max(3, width - 30), width)):
        if width > 1 and not (table.names and table.names[column]) and np.isnan(table.values[:, column]).all():
            table.text_columns.add(column)
