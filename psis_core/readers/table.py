"""Columns of numbers, from text, a spreadsheet or a data frame, grouped into variables."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..base.errors import InputError
from ..base.formatting import listing, shorten
from ..base.types import Floats, Ints
from .meaning import names as naming
from .record import Contents, Variable


@dataclass
class Table:
    names: list[str] | None
    values: Floats
    """(rows, columns), NaN where a cell holds no number."""
    gaps: dict[int, list[tuple[int, str]]] = field(default_factory=dict)
    """For a column, the first rows that hold no number, each with its place and text in words."""
    text_columns: set[int] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    header: str = ""
    skipped: int = 0
    """Rows at the top that are not draws."""
    long: bool = False
    """It had a row for each draw and observation, so its rows and columns are not the file's."""
    dropped: int = 0
    """Rows of warm-up that were taken out."""
    texts: dict[int, np.ndarray] = field(default_factory=dict)
    """The cells of some text columns."""

    def name(self, column: int) -> str:
        return (self.names[column] if self.names else "") or f"column {column + 1}"

    @cached_property
    def _incomplete(self) -> NDArray[np.bool_]:
        return np.isnan(self.values[self.skipped :].min(axis=0))

    def problem(self, columns: list[int]) -> str | None:
        """Names the first cell of these columns that holds no number."""
        missing = self._incomplete[columns]
        if len(columns) > 1 and missing.any():  # a column with no value at all is a missing observation, named later
            missing = missing & ~np.isnan(np.fmax.reduce(self.values[self.skipped :, columns]))
        if not missing.any():
            return None
        column = columns[int(missing.argmax())]
        rows = self.skipped + np.flatnonzero(np.isnan(self.values[self.skipped :, column]))
        if self.long:
            lacking = f"{shorten(self.name(column))} is missing for {rows.size:,} of {len(self.values):,} draws"
            return f"{lacking}: a long table needs a value for every draw and observation, under one label."
        place = dict(self.gaps.get(column, [])).get(int(rows[0]), "is missing")
        label = f"column {column + 1}" + (f" ({shorten(self.name(column))})" if self.names else "")
        more = f", like {rows.size - 1:,} more in that column" if rows.size > 1 else ""
        return f"The value in row {rows[0] + 1}, {label} {place}{more}: fill it in or remove that draw."


def table_contents(table: Table, description: str) -> Contents:
    """Set the bookkeeping columns aside and gather ``x[1]``, ``x[2]``, ... into one variable each."""
    values = table.values[table.skipped :]
    if not values.size:
        raise InputError("It has a header but no draws: save the values below it.")
    notes = list(table.notes)
    numeric = [j for j in range(values.shape[1]) if j not in table.text_columns]
    chain = next((j for j in numeric if table.names and naming.is_chain(table.names[j])), None)
    aside = [j for j in numeric if j == chain or _counts_rows(table, j)] if len(numeric) > 1 else []
    columns = [j for j in numeric if j not in aside]
    if not columns:
        raise InputError("It holds no column of numbers other than row numbers: save one value for each draw.")
    if left_out := sorted({*aside, *table.text_columns} - {chain}):
        named = [f"“{table.name(j)}”" if table.names and table.names[j] else table.name(j) for j in left_out]
        notes.append(f"Set aside as row numbers or labels: {listing(named)}.")

    def gather(members: list[int], labels: list[str] | None) -> Variable:
        together = members == list(range(members[0], members[0] + len(members)))
        taken = values[:, members[0] : members[-1] + 1] if together else values[:, members]
        if len(members) == 1:
            return Variable(taken[:, 0], (None, 0), labels, number=members[0] + 1, problem=table.problem(members))
        return Variable(taken, (None, 0), labels, problem=table.problem(members))

    groups: dict[str, list[int]] = defaultdict(list)
    labels = {}
    for j in columns:
        base, index = naming.split_index(table.name(j))
        groups[base].append(j)
        labels[j] = base if index is None else f"{base}[{index}]"
    variables = {}
    for base, members in groups.items():
        indices = [labels[j][len(base) + 1 : -1] for j in members]
        if all(re.fullmatch("[0-9]{1,12}", index) for index in indices):  # x[10] may be filed before x[2]
            members = [j for _, j in sorted(zip(map(int, indices), members, strict=True))]
        variables[base] = gather(members, [labels[j] for j in members])
        if len({labels[j] for j in members}) < len(members):
            variables[base].problem = f"Two columns have the same name, in {shorten(base)}: rename or remove one."

    contents = Contents(description, variables, notes, words=table.header, names=table.names or [])
    if len(variables) > 1:
        if (numbered := _numbered_apart(table, columns)) != columns:
            contents.beside_matrix = [table.name(j) for j in sorted({*columns} - {*numbered})]
            columns = numbered
        contents.matrix = gather(columns, [table.name(j) for j in columns] if table.names else None)
    if chain is not None and chain in aside:
        if problem := table.problem([chain]):
            raise InputError(problem)
        contents.chain_rows = rows_by_chain(values[:, chain])
    if contents.matrix and chain is None:
        contents.matrix.axes = None
    return contents


def _numbered_apart(table: Table, columns: list[int]) -> list[int]:
    """Many columns such as V1, V2, ... are the matrix, and a few with names of their own beside them are not."""
    stems = [re.fullmatch(r"(\D*)\d+\W?", table.name(j)) for j in columns]
    numbered = [j for j, stem in zip(columns, stems, strict=True) if stem]
    alike = len({stem[1] for stem in stems if stem}) == 1
    return numbered if alike and len(numbered) >= max(5, 0.8 * len(columns)) else columns


def _counts_rows(table: Table, column: int) -> bool:
    name = table.names[column] if table.names else None
    if name and naming.is_bookkeeping(name):
        return True
    if name and naming.is_known(name):
        return False
    values = table.values[table.skipped :, column]
    if (
        (column > 0 and not (table.names and not any(table.names[: column + 1])))
        or len(values) < 3
        or not np.isfinite(values).all()
    ):
        return False
    whole = bool((values == np.round(values)).all())
    return whole and (name == "" or bool((values[1:] == values[:-1] + 1).all()))


def rows_by_chain(chain: Floats) -> Ints:
    """The rows of each (chain, draw). If the chains differ in length, as many of each as the shortest has."""
    _, counts = np.unique(chain, return_counts=True)
    return np.argsort(chain, kind="stable")[(np.cumsum(counts) - counts)[:, None] + np.arange(counts.min())]
