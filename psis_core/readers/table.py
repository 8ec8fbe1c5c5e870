"""A table of numbers from text, a spreadsheet or a data frame, and how its columns are grouped into variables."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.errors import InputError
from ..base.formatting import counted, listing, shorten
from ..base.messages import Message
from ..base.types import Floats, Ints
from .meaning import names as naming
from .meaning.layout import common_rows
from .record import Contents, Variable
from .text.cells import is_missing


class BadCell(NamedTuple):
    """A cell of a text file that contains no number."""

    line: int
    text: str


@dataclass
class Table:
    """Rows and columns of numbers, before anything is known about their meaning."""

    names: list[str]
    """Empty if the table has no header."""
    values: Floats
    """Of shape (rows, columns), with NaN where a cell contains no number."""
    gaps: dict[int, dict[int, BadCell]] = field(default_factory=dict)
    """The first few cells of each column that contain no number, by column and then by row."""
    text_columns: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    header: str = ""
    """All the text above the numbers."""
    skipped: int = 0
    """The number of rows at the top that are not draws."""
    long: bool = False
    """Whether the file had a row for each draw and observation, so that these rows and columns are not the file's."""
    dropped: int = 0
    """The number of warm-up rows that have been removed from `values`."""
    texts: dict[int, np.ndarray] = field(default_factory=dict)
    """The cells of those text columns that may be needed as labels."""

    def name(self, column: int) -> str:
        return (self.names[column] if self.names else "") or f"column {column + 1}"

    def cells(self, column: int) -> np.ndarray:
        """Return a column's text if that was kept, and otherwise its numbers."""
        return self.texts.get(column, self.values[:, column])

    @cached_property
    def _has_gap(self) -> NDArray[np.bool_]:
        return np.isnan(self.values[self.skipped :].min(axis=0))

    def problem(self, columns: list[int]) -> Message | None:
        """Return a message about the first cell of these columns that contains no number, if there is one."""
        has_gap = self._has_gap[columns]
        if len(columns) > 1 and has_gap.any():  # A wholly empty column is reported later, as a missing observation.
            has_gap = has_gap & ~np.isnan(np.fmax.reduce(self.values[self.skipped :, columns]))
        if not has_gap.any():
            return None
        column = columns[int(has_gap.argmax())]
        rows = self.skipped + np.flatnonzero(np.isnan(self.values[self.skipped :, column]))
        row, name = int(rows[0]), shorten(self.name(column))
        if self.long:
            return Message(
                f"{name} is missing for {rows.size:,} of {len(self.values):,} draws. Give the long table a row for "
                "every draw and observation, and spell each observation's label in the same way throughout.",
                code="incomplete-long-table",
            )
        cell = self.gaps.get(column, {}).get(row)
        is_mistyped = cell and not is_missing(cell.text)
        code, fault = ("not-a-number", "not a number") if is_mistyped else ("missing-value", "missing")
        if cell:
            fault += f" (line {cell.line} has “{shorten(cell.text)}”)" if cell.text else f" (see line {cell.line})"
        place = f"row {row + 1}, column {column + 1}" + (f" ({name})" if self.names else "")
        others = f" That column lacks a number in {counted(rows.size - 1, 'more row')}." if rows.size > 1 else ""
        is_empty = rows.size == len(self.values) - self.skipped
        fix = "Fill in that column, or remove it." if is_empty else "Fill in the value, or remove that draw."
        return Message(f"The value in {place} is {fault}.{others} {fix}", code=code, row=row + 1, column=column + 1)

    def variable(self, columns: list[int], labels: list[str] | None) -> Variable:
        """Return these columns as one variable. Adjacent columns are not copied."""
        draws, first, problem = self.values[self.skipped :], columns[0], self.problem(columns)
        if len(columns) == 1:
            return Variable(draws[:, first], (None, 0), labels, number=first + 1, problem=problem)
        adjacent = columns == list(range(first, first + len(columns)))
        values = draws[:, first : columns[-1] + 1] if adjacent else draws[:, columns]
        return Variable(values, (None, 0), labels, problem=problem)


def table_contents(table: Table, format_name: str) -> Contents:
    """Return the variables of a table. Columns of row numbers and labels are set aside."""
    values = table.values[table.skipped :]
    if not values.size:
        raise InputError("The table has a header but no draws. Save the values below the header.", code="no-numbers")
    numeric = [j for j in range(values.shape[1]) if j not in table.text_columns]
    chain = next((j for j in numeric if table.names and naming.is_chain(table.names[j])), None)
    bookkeeping = [j for j in numeric if j == chain or _counts_rows(table, j)] if len(numeric) > 1 else []
    columns = [j for j in numeric if j not in bookkeeping]
    if not columns:
        raise InputError(
            "The table contains no numbers other than row numbers. Save one value for each draw.", code="no-numbers"
        )
    notes = list(table.notes)
    if unused := sorted({*bookkeeping, *table.text_columns} - {chain}):
        names = [f"“{table.name(j)}”" if table.names and table.names[j] else table.name(j) for j in unused]
        notes.append(Message(f"The row numbers or labels in {listing(names)} were ignored.", code="columns-set-aside"))

    variables = _group_columns(table, columns)
    contents = Contents(format_name, variables, notes, words=table.header, names=table.names)
    if len(variables) > 1:
        matrix_columns = _matrix_columns(table, columns)
        contents.non_matrix_columns = [table.name(j) for j in sorted({*columns} - {*matrix_columns})]
        labels = [table.name(j) for j in matrix_columns] if table.names else None
        contents.matrix = table.variable(matrix_columns, labels)
        if chain is None:
            contents.matrix.axes = None
    if chain is not None and chain in bookkeeping:
        if problem := table.problem([chain]):
            raise InputError(problem)
        contents.chain_rows = rows_by_chain(values[:, chain])
    return contents


def _group_columns(table: Table, columns: list[int]) -> dict[str, Variable]:
    """Gather the columns ``x[1]``, ``x[2]``, ... into one variable ``x``, and likewise for every other name."""
    elements: dict[str, list[tuple[str | None, int]]] = defaultdict(list)
    for column in columns:
        name, index = naming.split_index(table.name(column))
        elements[name].append((index, column))
    variables = {}
    for name, members in elements.items():
        if all(re.fullmatch("[0-9]{1,12}", index or "") for index, _ in members):  # A file may put x[10] before x[2].
            members.sort(key=lambda member: int(member[0] or 0))
        labels = [name if index is None else f"{name}[{index}]" for index, _ in members]
        variables[name] = table.variable([column for _, column in members], labels)
        if len(set(labels)) < len(labels):
            statement = f"Two columns of {shorten(name)} have the same name. Rename or remove one of them."
            variables[name].problem = Message(statement, code="duplicate-column")
    return variables


def _matrix_columns(table: Table, columns: list[int]) -> list[int]:
    """Return the columns that form a matrix. If most are numbered, as V1, V2, ... are, the others are left out."""
    stems = [re.fullmatch(r"(\D*)\d+\W?", table.name(j)) for j in columns]
    numbered = [j for j, stem in zip(columns, stems, strict=True) if stem]
    alike = len({stem[1] for stem in stems if stem}) == 1
    return numbered if alike and len(numbered) >= max(5, 0.8 * len(columns)) else columns


def _counts_rows(table: Table, column: int) -> bool:
    """Return whether a column only numbers the rows, to judge by its name or else by its values."""
    name = table.names[column] if table.names else None
    if name and naming.is_bookkeeping(name):
        return True
    if name and naming.is_weight_or_density(name):
        return False
    values = table.values[table.skipped :, column]
    may_be_index = column == 0 or (table.names and not any(table.names[: column + 1]))
    if not may_be_index or len(values) < 3 or not np.isfinite(values).all() or (values != np.round(values)).any():
        return False
    return name == "" or bool((values[1:] == values[:-1] + 1).all())


def rows_by_chain(chain: Floats) -> Ints:
    """Return the row of each (chain, draw). Chains of unequal length are cut to the shortest."""
    return np.argsort(chain, kind="stable")[common_rows(np.unique(chain, return_counts=True)[1])]
