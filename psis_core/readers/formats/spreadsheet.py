"""Excel workbooks. Formulas are not evaluated: the values that Excel stored with them are read."""

from collections.abc import Iterator
from typing import Any, BinaryIO

from ...base.errors import AmbiguousInput, InputError
from ...base.formatting import listing, shorten
from ..record import Context
from ..table import Table
from ..text.delimited import parse_lines


def read_workbook(stream: BinaryIO, context: Context) -> tuple[Table, str]:
    import openpyxl

    book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # many writers state them wrongly
    title = context.options.sheet
    if title is None:
        filled = [name for name, sheet in sheets.items() if _holds_numbers(sheet)] or list(sheets)[:1]
        if len(filled) > 1:
            raise AmbiguousInput("Several sheets hold numbers.", "sheet", {name: name for name in filled})
        title = filled[0]
    if title not in sheets:
        raise InputError(f"It has no sheet {shorten(title)}: choose one of {listing(list(sheets))}.")
    return parse_lines(_lines(sheets[title], context), context)[0], f"Excel sheet {shorten(title)}"


def _holds_numbers(sheet: Any) -> bool:
    cells = (cell for row in sheet.iter_rows(max_row=200, values_only=True) for cell in row)
    return sum(isinstance(cell, int | float) for cell in cells) > 2


def _lines(sheet: Any, context: Context) -> Iterator[str]:
    """The sheet as tab-separated text, so that one parser finds headers and gaps in both."""
    width = max(map(len, sheet.iter_rows(max_row=200, values_only=True)), default=0)
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if number % 500 == 0:
            context.allow(number * max(width, 1) * 8)
            context.progress(0.5)
        cells = ["" if cell is None else " ".join(str(cell).replace('"', "'").split()) for cell in row]
        yield "\t".join(cells + [""] * (width - len(cells)))
