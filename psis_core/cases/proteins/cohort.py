"""The three tables of a cohort: read from a user's files, or simulated in the same shape."""

import hashlib
import os
import re
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.formatting import counted, shorten
from ...base.types import Floats
from ...readers.text.decoding import open_text

TABLES = {"microRNA": r"mi(cro)?[-_ ]?rna", "mRNA": r"m[-_ ]?rna", "protein": r"prot"}
"""What a file's name has to hold."""
_NAMES = "prot, mRNA and miRNA"
_SUFFIXES = (".txt", ".tsv", ".csv", ".tab", ".xlsx")
_FEWEST, _MOST, _MOST_BYTES = 20, 1000, 50 * 10**6
_NO_TUMOUR = re.compile(r"(?i)mean|average|median|sum|total|sd|std|var|variance|min|max|entrez.*|(gene\W?_?)?id")
_FAR, _TOO_FAR = 20, 1e4  # standard deviations of the rest of its row


@dataclass(frozen=True, eq=False)
class Cohort:
    """A row for each gene or microRNA, and a column for each tumour."""

    genes: tuple[str, ...]
    tumours: tuple[str, ...]
    protein: Floats
    mrna: Floats
    mirna: Floats
    simulated: bool = False
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        rows = f"{counted(len(self.genes), 'protein')} and {counted(len(self.mirna), 'microRNA')}"
        return f"{'a simulated cohort' if self.simulated else 'your tables'} of {rows} in {len(self.tumours):,} tumours"

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(b"".join(each.tobytes() for each in (self.protein, self.mrna, self.mirna))).hexdigest()

    @cached_property
    def axes(self) -> tuple[Floats, Floats]:
        """The eigenvectors and the positive eigenvalues of X X'. Only along these does b reach the data."""
        values, vectors = np.linalg.eigh(self.mirna.T @ self.mirna)
        kept = values > 1e-8 * values[-1]
        vectors = vectors[:, kept]
        # Signs are fixed so that a seed gives the same draws with any LAPACK.
        return np.ascontiguousarray(vectors * np.sign(np.cos(np.arange(len(vectors))) @ vectors)), values[kept]

    def index(self, gene: str) -> int:
        if gene not in self.genes:
            raise InputError(
                f"There is no protein {shorten(str(gene))!r} in {self}: use one such as {', '.join(self.genes[:3])}."
            )
        return self.genes.index(gene)


def cohort_of(data: "str | os.PathLike[str] | Cohort | None") -> Cohort:
    if data is None or isinstance(data, Cohort):
        return data or simulated()
    if not isinstance(data, str | os.PathLike) or not Path(data).is_dir():
        raise InputError(f"{shorten(str(data))} is no folder: name the one that holds the tables {_NAMES}.")
    files = [each for each in sorted(Path(data).iterdir()) if each.suffix.lower() in _SUFFIXES]
    return assemble(read_tables([(each.name, each) for each in files if _kind(each.name)]))


def _kind(name: str) -> str | None:
    return next((kind for kind, pattern in TABLES.items() if re.search(pattern, name, re.IGNORECASE)), None)


def read_tables(files: Sequence[tuple[str, Path]]) -> dict[str, Any]:
    """Frames by kind, from each file's name and place."""
    tables = {}
    for name, path in files:
        if (kind := _kind(name)) is None:
            raise InputError(f"The name {name} does not say which table it is: put one of {_NAMES} in it.")
        if kind in tables:
            raise InputError(f"{name} is a second {kind} table: bring only one of each.")
        try:
            tables[kind] = _table(path)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return tables


def _cells(path: Path) -> Any:
    """As text, less the empty rows and columns that a spreadsheet leaves."""
    import pandas as pd

    with path.open("rb") as stream:
        is_workbook = stream.read(4) == b"PK\x03\x04"
        stream.seek(0)
        if is_workbook:
            if sum(each.file_size for each in zipfile.ZipFile(stream).infolist()) > _MOST_BYTES:
                raise InputError(f"It unpacks to over {_MOST_BYTES / 1e6:.0f} MB: keep fewer rows, or save it as CSV.")
            sheets = pd.read_excel(stream, None, index_col=0, dtype=str, keep_default_na=False, engine="openpyxl")
            cells, *others = [each for each in sheets.values() if each.size] or [pd.DataFrame()]
            if others:
                raise InputError("Several of its sheets hold a table: save each in a file of its own.")
        else:
            text = open_text(stream)
            header = text.readline()
            mark = next((each for each in "\t;," if header.count(each) >= 2), " ")
            text.seek(0)
            cells = pd.read_csv(text, sep=mark, index_col=0, dtype=str, keep_default_na=False)
    cells.index, cells.columns = (
        pd.Index(each, dtype=object).fillna("").astype(str).str.strip() for each in cells.axes
    )
    filled = cells.fillna("") != ""
    return cells.loc[filled.any(axis=1) | (cells.index != ""), filled.any() | ~cells.columns.str.match("Unnamed: |$")]


def _table(path: Path) -> Any:
    import pandas as pd

    shape = "a row for each gene or microRNA, its name first, under a header of the tumours"
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"It is over {_MOST_BYTES / 1e6:.0f} MB: keep fewer rows.")
        cells = _cells(path)
    except InputError:
        raise
    except Exception as error:  # the libraries raise many kinds for a damaged workbook
        raise InputError(f"It cannot be read as a table ({shorten(str(error), 80)}): give {shape}.") from None
    if not (len(cells) and _FEWEST <= cells.shape[1] <= _MOST):
        raise InputError(
            f"It has {len(cells):,} rows and {cells.shape[1]:,} tumours: give {shape}, {_FEWEST} to {_MOST:,} of them."
        )
    if cells.index.has_duplicates:
        raise InputError(f"Two rows are named {shorten(cells.index[cells.index.duplicated()][0])}: keep one.")
    for name in filter(_NO_TUMOUR.fullmatch, cells.columns):
        raise InputError(f"Column {shorten(name)} is no tumour, by its name: leave it out, or rename it.")
    table = cells.apply(lambda column: pd.to_numeric(column.str.replace(",", "."), errors="coerce")).astype(float)
    for row, column in np.argwhere(~(np.abs(table.to_numpy()) < 1e100))[:1]:
        raise InputError(
            f"Row {shorten(cells.index[row])}, column {shorten(cells.columns[column])} holds "
            f"{shorten(str(cells.iat[row, column]))!r}, which is no number: fill it in, or leave that row out."
        )
    for name in table.index[np.ptp(table.to_numpy(), axis=1) == 0][:1]:
        raise InputError(f"Row {shorten(name)} is the same in every tumour: leave it out.")
    return table


def assemble(tables: Mapping[str, Any]) -> Cohort:
    """Genes and tumours are matched by name."""
    if missing := [kind for kind in TABLES if kind not in tables]:
        raise InputError(
            f"There is no {' or '.join(missing)} table: the study needs three, with {_NAMES} in their names."
        )
    protein, notes = tables["protein"], []
    for kind, table in tables.items():
        if odd := set(table.columns) ^ set(protein.columns):
            raise InputError(
                f"Tumour {shorten(min(odd))} is in only one of the protein and {kind} tables: give all the same ones."
            )
    if odd := set(protein.index) - set(tables["mRNA"].index):
        raise InputError(f"The mRNA table has no row {shorten(min(odd))}: each protein needs its own gene's.")
    arrays = []
    for kind in reversed(TABLES):
        table = tables[kind].loc[protein.index] if kind == "mRNA" else tables[kind]
        values = np.ascontiguousarray(table[protein.columns].to_numpy())
        notes += _far_out(values, kind, table.index, protein.columns)
        if max(np.abs(values.mean(axis=1)).max(), np.abs(values.std(axis=1, ddof=1) - 1).max()) > 0.1:
            values = _standardised(values)
            notes.append(f"The rows of the {kind} table were standardised, as the priors assume.")
        arrays.append(values)
    correlation = np.vecdot(_standardised(arrays[0]), _standardised(arrays[1])) / (protein.shape[1] - 1)
    for gene in protein.index[correlation**2 > 1 - 1e-6][:1]:
        raise InputError(f"The protein {shorten(gene)} is a copy of its mRNA: check that these are two tables.")
    return Cohort(tuple(protein.index), tuple(protein.columns), arrays[0], arrays[1], arrays[2], notes=tuple(notes))


def _far_out(values: Floats, kind: str, rows: Sequence[str], columns: Sequence[str]) -> list[str]:
    """A note on a cell that looks like a code for a missing value. A column of such cells is refused."""
    at = np.abs(values - np.median(values, axis=1, keepdims=True)).argmax(axis=1)
    is_it = np.arange(values.shape[1]) == at[:, None]
    rest = values[~is_it].reshape(len(values), -1)
    with np.errstate(divide="ignore"):
        distance = np.abs(values[is_it] - rest.mean(axis=1)) / rest.std(axis=1)
    if not (far := distance > _FAR).any():
        return []
    if (counts := np.bincount(at[far])).max() > max(1, len(values) / 2):
        raise InputError(
            f"Column {shorten(columns[int(counts.argmax())])} of the {kind} table is far from all others in most "
            "rows, as identifiers or codes for missing values are: leave it out of all three tables."
        )
    row = int(distance.argmax())
    cell = (
        f"Row {shorten(rows[row])}, column {shorten(columns[at[row]])} of the {kind} table holds "
        f"{values[row, at[row]]:g}, far from the rest of its row"
    )
    if kind == "protein" and distance[row] > _TOO_FAR:
        raise InputError(f"{cell}: if it stands for a missing value, fill it in; or leave that row out.")
    others = f", as does a cell in {counted(int(far.sum()) - 1, 'other row')}" * bool(far.sum() > 1)
    return [f"{cell}{others}. It is taken as measured: if it stands for a missing value, fill it in."]


def _standardised(rows: Floats) -> Floats:
    return (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, ddof=1, keepdims=True)


@cache
def simulated(proteins: int = 100, mirnas: int = 421, tumours: int = 282) -> Cohort:
    """From the Student-t model itself, with correlated microRNAs and from 2 to 20 degrees of freedom."""
    rng = np.random.default_rng(2015)
    factors = rng.normal(size=(12, tumours)) / np.arange(1, 13)[:, None] ** 0.6
    mirna = _standardised(rng.normal(size=(mirnas, 12)) @ factors + rng.normal(size=(mirnas, tumours)))
    mrna = _standardised(0.4 * rng.normal(size=(proteins, 12)) @ factors + rng.normal(size=(proteins, tumours)))
    slope, tau, log_nu = rng.uniform([0, 0.25, np.log(2)], [0.8, 0.7, np.log(20)], (proteins, 3)).T[:, :, None]
    noise = 0.5 * rng.standard_t(np.exp(log_nu), (proteins, tumours))
    protein = _standardised(slope * mrna + tau * rng.normal(size=(proteins, mirnas)) @ mirna / mirnas**0.5 + noise)
    genes = tuple(f"SIM{i}" for i in range(1, proteins + 1))
    return Cohort(genes, tuple(f"simulated {i}" for i in range(1, tumours + 1)), protein, mrna, mirna, simulated=True)
