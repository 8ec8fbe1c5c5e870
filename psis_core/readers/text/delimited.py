"""Delimited text, as people and programs save it."""

import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import numpy as np

from ...base.errors import InputError
from ...base.formatting import shorten
from ...base.types import Floats
from ..meaning import names as naming
from ..record import Context
from ..table import Table
from .cells import is_missing, looks_numeric, number_or_nan
from .decoding import lines_of, open_text
from .dialect import Dialect, sniff, split
from .records import Line, records

_BATCH_CHARACTERS = 1 << 21
_BLANK = re.compile(r"[\s,;|]*|```\w*\s*")
_SUMMARY = re.compile(r"(?i)(grand )?(total|sum|mean|average)s?:?")
_SEQUENCE = re.compile(r"(?:\w+\s*(?:<-|=)\s*)?(?:c\(|(?:np\.)?array\(\[|\[)([^\[\]()]*)(?:\]\)|[\])])")
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", None: "spaces"}


def read_text(stream: BinaryIO, size: int, context: Context) -> tuple[Table, str]:
    """The table, and its format in words."""
    text = open_text(stream)
    table, dialect = parse_lines(_reporting(text, stream, size, context), context)
    if not text.encoding.startswith("utf"):
        table.notes.append(f"The text is not UTF-8 and was read as {text.encoding}, which affects names only.")
    traits = [_SEPARATORS[dialect.delimiter]] * (dialect.width > 1) + ["decimal commas"] * (dialect.mark == ",")
    return table, "text" + (f" with {' and '.join(traits)}" if traits else "")


def _reporting(text: io.TextIOBase, stream: BinaryIO, size: int, context: Context) -> Iterator[str]:
    unreported = 0
    for line in lines_of(text):
        unreported += len(line) + 1
        if unreported > _BATCH_CHARACTERS:
            unreported = 0
            context.progress(stream.tell() / size)
        yield line


def parse_lines(lines: Iterable[str], context: Context) -> tuple[Table, Dialect]:
    comments: list[Line] = []
    blanks: list[int] = []
    content = _content(lines, comments, blanks)
    head = _take(content, least=24)
    if not head and comments:
        raise InputError("It has comments but no values, so it may be cut short: copy or save it again.")
    if not head:
        raise InputError("It is empty: bring a file with one value for each draw.")
    if following := _take(content):
        head += following
    else:
        head = _unwrap(head, context)
    first_number = next((number for number, line in head if re.search(r"\d", line)), head[0][0])
    leading = [text for number, text in comments if number < first_number]
    dialect = sniff([line for _, line in head[:400]], leading, context.options)
    header = " ".join(leading[-1:] + [line for _, line in head[: dialect.first_row]])
    table = Table(dialect.names, np.empty(0), text_columns=set(dialect.text_columns), header=header)
    table.notes += dialect.notes

    parts, rows = [], 0
    labels: dict[int, list[np.ndarray]] = {j: [] for j in dialect.text_columns if _may_be_long(dialect)}
    batch = head[dialect.first_row :]
    first_line, last = batch[0][0], batch[-1]
    while batch:
        context.allow((rows + len(batch)) * (dialect.width * 8 + len(labels) * 64))
        parts.append(_parse_batch(batch, dialect, table, rows, labels))
        rows, last = rows + len(batch), batch[-1]
        batch = _take(content)
    table.values = np.concatenate(parts)
    table.texts = {j: np.concatenate(each) for j, each in labels.items()}
    table.comments = [text for _, text in comments]
    if dialect.width > 1 and _SUMMARY.fullmatch(split(last[1], dialect.delimiter)[0]):
        raise InputError(f"Line {last[0]} is a summary of the rows above it, not a draw: remove it.")
    if inside := [number for number in blanks if first_line < number < last[0]]:
        table.notes.append(
            f"{len(inside):,} blank line(s) among the values were skipped, the first at line {inside[0]}. "
            "If a value is missing there, fill it in."
        )
    if 0 in dialect.text_columns and (hidden := _commented_rows(comments, dialect, first_line)):
        table.notes.append(
            f"{len(hidden):,} line(s) that begin with # were skipped as comments, the first at line {hidden[0]}. "
            "If they are draws, take the # out of their labels."
        )
    _drop_empty_columns(table)
    return table, dialect


def _may_be_long(dialect: Dialect) -> bool:
    """Only then are the cells of text columns worth keeping: they may name each row's chain or observation."""
    return any(
        naming.is_draw(name) or naming.is_chain(name) or naming.is_divergence(name) for name in dialect.names or ()
    )


def _commented_rows(comments: list[Line], dialect: Dialect, start: int) -> list[int]:
    rows = ((number, text.split(dialect.delimiter)) for number, text in comments if number >= start - 1)
    return [number for number, cells in rows if len(cells) == dialect.width and looks_numeric(cells[-1].strip())]


def _content(lines: Iterable[str], comments: list[Line], blanks: list[int]) -> Iterator[Line]:
    for number, line in records(lines):
        start = line[:40].lstrip('\ufeff "')
        if start.startswith("#") and (start[1:2] in " \t#" or not is_missing(re.split(r'[\s,;|"]', start)[0])):
            if len(comments) < 10_000:
                comments.append((number, line.strip().strip('",;')))
        elif _BLANK.fullmatch(line):
            if len(blanks) < 10**6:
                blanks.append(number)
        elif not (number == 1 and re.fullmatch(r'(?i)sep=."?', start)):  # Excel's hint
            yield number, line


def _take(content: Iterator[Line], least: int = 1) -> list[Line]:
    batch, characters = [], 0
    for line in content:
        batch.append(line)
        characters += len(line[1]) + 16
        if characters > _BATCH_CHARACTERS and len(batch) >= least:
            break
    return batch


def _unwrap(lines: list[Line], context: Context) -> list[Line]:
    """One value a line, where all there is, is one row or a vector as R or Python print it."""
    number, last = lines[-1]
    if match := _SEQUENCE.fullmatch(" ".join(line for _, line in lines).strip()):
        return [(number, cell) for cell in re.findall(r"[^\s,]+", match[1])] or lines
    if all(re.match(r"\s*\[\d+\]\s", line) for _, line in lines):
        return [(at, cell) for at, line in lines for cell in line.split()[1:]] or lines
    if len(lines) > 3 or any(re.search(r"\d", line) and not re.search(r"[^\W\deE]", line) for _, line in lines[:-1]):
        return lines
    delimiter = next((d for d in "\t;|" if d in last), "," if "," in last else None)
    if delimiter == "," and len(last.split()) > 1 and not re.search(r",\s|\.", last):
        delimiter = None
    cells = split(last.rstrip(",;\t "), delimiter)
    if len(cells) < 3 or any(
        len(split(line, delimiter)) >= len(cells) - 1 and not _BLANK.fullmatch(line[-2:]) for _, line in lines[:-1]
    ):
        return lines
    if sum(map(looks_numeric, cells)) * 2 <= len(cells):
        return lines
    titles = [(at, line.rstrip(",;\t ")) for at, line in lines[:-1]]
    return titles + [(number, f'"{cell}"' if "," in cell or not cell else cell) for cell in cells]


def _parse_batch(
    batch: list[Line], dialect: Dialect, table: Table, offset: int, labels: dict[int, list[np.ndarray]]
) -> Floats:
    """The numbers. The cells of the text columns in `labels` are added to it."""
    try:
        return _parse_at_once([line for _, line in batch], dialect, labels)
    except ValueError:
        pass  # some cell needs the slower reading below, which can also name it
    texts = np.empty((len(batch), len(labels)), dtype=object)
    values = np.empty((len(batch), dialect.width))
    for row, (number, line) in enumerate(batch):
        cells = split(line, dialect.delimiter)
        if len(cells) != dialect.width:
            if any(cells[dialect.width :]) or (len(cells) < dialect.width and not _only_lacks_empty(cells, dialect)):
                raise InputError(
                    f"Line {number} has {len(cells)} value(s) where the others have {dialect.width}: the file "
                    "is cut short or a value is missing there, so mend that line or save the file again."
                )
            cells = (cells + [""] * dialect.width)[: dialect.width]
        values[row] = [number_or_nan(cell, dialect.mark) for cell in cells]
        texts[row] = [cells[j] for j in labels]
        for column in np.flatnonzero(np.isnan(values[row])).tolist():
            gaps, cell = table.gaps.setdefault(column, []), shorten(cells[column])
            if len(gaps) < 3:
                fault = "is missing" if is_missing(cells[column]) else "is not a number"
                gaps.append((offset + row, f"{fault} (line {number} has {f'“{cell}”' if cell else 'nothing'})"))
    for kept, column_of_text in zip(labels.values(), texts.T, strict=True):
        kept.append(column_of_text)
    return values


def _parse_at_once(lines: list[str], dialect: Dialect, labels: dict[int, list[np.ndarray]]) -> Floats:
    """By NumPy's CSV parser. Raises ValueError for anything but plain numbers in rows of the right width."""
    if dialect.mark == ",":
        if dialect.delimiter == ",":
            raise ValueError
        lines = [line.replace(".", "·").replace(",", ".") for line in lines]  # a point in a number needs a closer look
    how: dict[str, Any] = {"delimiter": dialect.delimiter, "comments": None, "quotechar": '"'}
    if not dialect.text_columns:
        return np.loadtxt(lines, ndmin=2, **how).reshape(len(lines), dialect.width)
    # Runs of numeric columns are one field each, and a label that is not kept is cut to one letter.
    runs = [
        (text, list(run)) for text, run in itertools.groupby(range(dialect.width), dialect.text_columns.__contains__)
    ]
    types = [("", ("O" if labels else "U1") if text else "f8", (len(run),)) for text, run in runs]
    parsed = np.loadtxt(lines, dtype=types, ndmin=1, **how).reshape(len(lines))
    values = np.full((len(lines), dialect.width), np.nan)
    for (text, run), field in zip(runs, parsed.dtype.names or (), strict=True):
        if not text:
            values[:, run[0] : run[-1] + 1] = parsed[field]
        elif labels:
            for place, column in enumerate(run):
                cells = parsed[field][:, place]
                if dialect.mark == ",":
                    cells = np.array([cell.replace(".", ",").replace("·", ".") for cell in cells], dtype=object)
                labels[column].append(cells)
    return values


def _only_lacks_empty(cells: list[str], dialect: Dialect) -> bool:
    return bool(dialect.names) and not any((dialect.names or [])[len(cells) :])


def _drop_empty_columns(table: Table) -> None:
    """A delimiter that ends or begins every line makes a column with no name and no value."""
    width = table.values.shape[1]
    for column in itertools.chain(range(min(3, width)), range(max(3, width - 30), width)):
        if width > 1 and not (table.names and table.names[column]) and np.isnan(table.values[:, column]).all():
            table.text_columns.add(column)
