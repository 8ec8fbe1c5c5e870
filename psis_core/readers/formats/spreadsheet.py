"""Reads Excel workbooks. Formulas are not evaluated: the values that Excel stored with them are read."""

from collections.abc import Iterator
from typing import Any, BinaryIO

from ...base.errors import AmbiguousInput, InputError
from ...base.formatting import shorten
from ...base.messages import Remedy
from ..record import Context
from ..table import Table
from ..text.delimited import parse_lines
from .file import File


def read_workbook(file: File) -> tuple[Table, str]:
    """Return the table on the chosen sheet, or on the only one with numbers, and the name of its format."""
    sheets, title = open_sheets(file.stream), file.context.options.sheet
    if title is None:
        title, *others = [name for name, sheet in sheets.items() if _contains_numbers(sheet)] or list(sheets)[:1]
        if others:
            choices = {name: name for name in (title, *others)}
            question = "Several sheets contain numbers. Which one should be read?"
            raise AmbiguousInput(question, "sheet", choices, code="several-sheets")
    if title not in sheets:
        remedy = Remedy("To choose a sheet", "sheet", list(sheets))
        raise InputError(f"The workbook has no sheet named {shorten(title)}.", remedy, code="unknown-sheet")
    return parse_lines(_as_lines(sheets[title], file.context), file.context)[0], f"Excel sheet {shorten(title)}"


def open_sheets(stream: BinaryIO) -> dict[str, Any]:
    """Return the sheets of a workbook by title."""
    import openpyxl

    book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Many programs state a sheet's size wrongly.
    return {sheet.title: sheet for sheet in book.worksheets}


def sheet_rows(sheet: Any) -> Iterator[list[str]]:
    """Yield the rows of a sheet as text. They may differ in length."""
    return (["" if cell is None else str(cell).strip() for cell in row] for row in sheet.iter_rows(values_only=True))


def _contains_numbers(sheet: Any) -> bool:
    cells = (cell for row in sheet.iter_rows(max_row=200, values_only=True) for cell in row)
    return sum(isinstance(cell, int | float) for cell in cells) > 2


def _as_lines(sheet: Any, context: Context) -> Iterator[str]:
    """Yield the sheet as tab-separated text, so that the text parser finds its header and its gaps."""
    width = max(map(len, sheet.iter_rows(max_row=200, values_only=True)), default=0)
    for number, row in enumerate(sheet_rows(sheet), 1):
        if number % 500 == 0:
            context.allow(number * max(width, 1) * 8)
            context.progress(0.5)
        cells = [" ".join(cell.replace('"', "'").split()) for cell in row]
        yield "\t".join(cells + [""] * (width - len(cells)))
