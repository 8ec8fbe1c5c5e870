"""The protein, mRNA and microRNA tables of a cohort of tumours, read from a user's files or simulated."""

import hashlib
import os
import re
import zipfile
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError, about
from ...base.formatting import counted, shorten
from ...base.messages import Message
from ...base.types import Floats
from ...readers.formats.spreadsheet import open_sheets, sheet_rows
from ...readers.text.cells import plain_numbers
from ...readers.text.decoding import read_whole_text
from ...readers.text.rows import pad_header, read_rows

TABLES = {"microRNA": r"mi(cro)?[-_ ]?rna", "mRNA": r"m[-_ ]?rna", "protein": r"prot"}
"""For each kind of table, the pattern that its file's name must contain."""
_TABLE_NAMES = "prot, mRNA and miRNA"
_SUFFIXES = (".txt", ".tsv", ".csv", ".tab", ".xlsx")
_FEWEST_TUMOURS, _MOST_TUMOURS, _MOST_BYTES = 20, 1000, 50 * 10**6
_NOT_A_TUMOUR = re.compile(r"(?i)mean|average|median|sum|total|sd|std|var|variance|min|max|entrez.*|(gene\W?_?)?id")
_SUSPICIOUS_DISTANCE, _REFUSED_DISTANCE = 20, 1e4  # These count standard deviations of the rest of a cell's row.
_EXPECTED_LAYOUT = (
    f"Provide a header that names {_FEWEST_TUMOURS} to {_MOST_TUMOURS:,} tumours, and below it a row for each gene or "
    "microRNA that starts with its name."
)


@dataclass(frozen=True, eq=False)
class Cohort:
    """Standardised measurements, with a row for each gene or microRNA and a column for each tumour."""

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
        """A hash of the measurements, which identifies the cohort in a cache."""
        return hashlib.sha256(b"".join(table.tobytes() for table in (self.protein, self.mrna, self.mirna))).hexdigest()

    @cached_property
    def axes(self) -> tuple[Floats, Floats]:
        """The eigenvectors and positive eigenvalues of X X', where X has a column for each microRNA.

        The microRNAs' coefficients affect the likelihood only along these directions.
        """
        values, vectors = np.linalg.eigh(self.mirna.T @ self.mirna)
        kept = values > 1e-8 * values[-1]
        vectors = vectors[:, kept]
        # Signs are fixed so that a seed gives the same draws with any LAPACK.
        return np.ascontiguousarray(vectors * np.sign(np.cos(np.arange(len(vectors))) @ vectors)), values[kept]

    def index(self, gene: str) -> int:
        if gene not in self.genes:
            raise InputError(
                f"There is no protein {shorten(str(gene))!r} in {self}. Choose one of its proteins, such as "
                f"{', '.join(self.genes[:3])}.",
                code="unknown-protein",
            )
        return self.genes.index(gene)


def cohort_of(data: "str | os.PathLike[str] | Cohort | None") -> Cohort:
    """Return the cohort whose three tables are in a folder. None gives the simulated cohort."""
    if data is None or isinstance(data, Cohort):
        return data or simulated()
    if not isinstance(data, str | os.PathLike) or not Path(data).is_dir():
        raise InputError(
            f"{shorten(str(data))} is not a folder. Name the folder that contains the tables {_TABLE_NAMES}.",
            code="not-a-folder",
        )
    paths = [path for path in sorted(Path(data).iterdir()) if path.suffix.lower() in _SUFFIXES]
    return assemble(read_tables([(path.name, path) for path in paths if _kind(path.name)]))


def _kind(name: str) -> str | None:
    return next((kind for kind, pattern in TABLES.items() if re.search(pattern, name, re.IGNORECASE)), None)


def read_tables(files: Sequence[tuple[str, Path]]) -> dict[str, Any]:
    """Return a data frame for each kind of table, given the name and the path of each file."""
    tables = {}
    for name, path in files:
        if (kind := _kind(name)) is None:
            raise InputError(
                f"The name {name} does not say which table the file contains. Put one of {_TABLE_NAMES} in its name.",
                code="unknown-table",
            )
        if kind in tables:
            raise InputError(f"{name} is a second {kind} table. Provide only one of each.", code="duplicate-table")
        with about(name):
            tables[kind] = _as_frame(_read_rows(path))
    return tables


def _read_rows(path: Path) -> list[list[str]]:
    """Return the rows of a text file, or of the one sheet of a workbook that contains a table."""
    try:
        with path.open("rb") as stream:
            archive = zipfile.ZipFile(stream) if stream.read(4) == b"PK\x03\x04" else None
            unpacked_size = sum(member.file_size for member in archive.infolist()) if archive else 0
            if max(path.stat().st_size, unpacked_size) > _MOST_BYTES:
                raise InputError(
                    f"The table is larger than {_MOST_BYTES / 1e6:.0f} MB. Keep fewer rows.", code="too-large"
                )
            if not archive:
                return read_rows(read_whole_text(path), fallback=" ")[0]
            sheets = [list(filter(any, sheet_rows(sheet))) for sheet in open_sheets(stream).values()]
    except InputError:
        raise
    except Exception as error:  # The libraries raise many kinds of error for a damaged workbook.
        reason = shorten(str(error), 80)
        raise InputError(
            f"The file cannot be read as a table ({reason}). Save it again.", code="damaged-file"
        ) from None
    filled = [rows for rows in sheets if len(rows) > 1 and any(any(row[1:]) for row in rows)]
    if len(filled) > 1:
        raise InputError("Several sheets contain a table. Save each table in its own file.", code="several-sheets")
    rows = filled[0] if filled else []
    width = max(map(len, rows), default=0)  # A sheet leaves out the empty cells at the end of a row.
    return [row + [""] * (width - len(row)) for row in rows]


def _as_frame(rows: list[list[str]]) -> Any:
    """Check a table's rows, and return its numbers as a data frame. Empty columns are dropped."""
    import pandas as pd

    header, *body = rows or [[]]
    width = max(map(len, rows), default=0)
    if width > len(header) + 1:
        raise InputError(f"Some rows have more cells than the header. {_EXPECTED_LAYOUT}", code="wrong-table-shape")
    header, body = pad_header(header, width), [row + [""] * (width - len(row)) for row in body]
    columns = [j for j in range(1, width) if header[j] or any(row[j] for row in body)]
    genes, tumours = [row[0] for row in body], _distinct([header[j] or f"Unnamed: {j}" for j in columns])
    if not (genes and _FEWEST_TUMOURS <= len(tumours) <= _MOST_TUMOURS):
        raise InputError(
            f"The table has {counted(len(genes), 'row')} and {counted(len(tumours), 'tumour')}. {_EXPECTED_LAYOUT}",
            code="wrong-table-shape",
        )
    gene, occurrences = Counter(genes).most_common(1)[0]
    if occurrences > 1:
        raise InputError(f"Two rows are named {shorten(gene)}. Keep only one of them.", code="duplicate-row")
    if name := next(filter(_NOT_A_TUMOUR.fullmatch, tumours), None):
        raise InputError(
            f"Column {shorten(name)} is not a tumour, to judge by its name. Remove or rename it.", code="not-a-tumour"
        )
    values = [_measurements(row[0], tumours, [row[j] for j in columns]) for row in body]
    return pd.DataFrame(np.array(values), genes, tumours)


def _distinct(names: list[str]) -> list[str]:
    """Number the repeats of a name, as in a, a.1, a.2."""
    return [f"{name}.{repeats}" if (repeats := names[:j].count(name)) else name for j, name in enumerate(names)]


def _measurements(gene: str, tumours: list[str], cells: list[str]) -> Floats:
    """Return the numbers in one row, which must be finite and must vary."""

    def finite_numbers(texts: list[str]) -> Floats | None:
        numbers = plain_numbers(texts)
        return numbers if numbers is not None and (np.abs(numbers) < 1e100).all() else None

    if (values := finite_numbers(cells)) is None:
        column = next(j for j, cell in enumerate(cells) if finite_numbers([cell]) is None)
        raise InputError(
            f"Row {shorten(gene)}, column {shorten(tumours[column])} contains {shorten(cells[column])!r}, which is not "
            "a usable number. Fill in the value, or remove that row.",
            code="not-a-number",
        )
    if np.ptp(values) == 0:
        raise InputError(f"Row {shorten(gene)} is the same in every tumour. Remove that row.", code="constant-row")
    return values


def assemble(tables: Mapping[str, Any]) -> Cohort:
    """Return the cohort that three data frames describe. Genes and tumours are matched by name."""
    if missing := [kind for kind in TABLES if kind not in tables]:
        raise InputError(
            f"There is no {' or '.join(missing)} table. Provide three files, with {_TABLE_NAMES} in their names.",
            code="missing-table",
        )
    genes, tumours = tables["protein"].index, tables["protein"].columns
    for kind, table in tables.items():
        if unmatched := set(table.columns) ^ set(tumours):
            raise InputError(
                f"Tumour {shorten(min(unmatched))} is in only one of the protein and {kind} tables. Give all three "
                "tables the same tumours.",
                code="mismatched-tumours",
            )
    if unmatched := set(genes) - set(tables["mRNA"].index):
        raise InputError(
            f"The mRNA table has no row {shorten(min(unmatched))}. Add a row for the gene of every protein.",
            code="missing-gene",
        )
    arrays, notes = [], []
    for kind in ("protein", "mRNA", "microRNA"):
        table = tables[kind].loc[genes] if kind == "mRNA" else tables[kind]
        values = np.ascontiguousarray(table[tumours].to_numpy())
        notes += _check_outliers(values, kind, table.index, tumours)
        if max(np.abs(values.mean(axis=1)).max(), np.abs(values.std(axis=1, ddof=1) - 1).max()) > 0.1:
            values = _standardised(values)
            statement = f"The rows of the {kind} table were standardised, as the priors assume."
            notes.append(Message(statement, code="rows-standardised"))
        arrays.append(values)
    protein, mrna, mirna = arrays
    correlation = np.vecdot(_standardised(protein), _standardised(mrna)) / (len(tumours) - 1)
    if len(copies := genes[correlation**2 > 1 - 1e-6]):
        raise InputError(
            f"The protein {shorten(copies[0])} is a copy of its mRNA. Check that the two tables differ.",
            code="copied-table",
        )
    return Cohort(tuple(genes), tuple(tumours), protein, mrna, mirna, notes=tuple(notes))


def _check_outliers(values: Floats, kind: str, rows: Sequence[str], columns: Sequence[str]) -> list[Message]:
    """Return a note if a cell looks like a code for a missing value, and refuse a whole column of such cells."""
    furthest_column = np.abs(values - np.median(values, axis=1, keepdims=True)).argmax(axis=1)
    is_furthest = np.arange(values.shape[1]) == furthest_column[:, None]
    rest = values[~is_furthest].reshape(len(values), -1)
    with np.errstate(divide="ignore"):
        distance = np.abs(values[is_furthest] - rest.mean(axis=1)) / rest.std(axis=1)
    if not (has_outlier := distance > _SUSPICIOUS_DISTANCE).any():
        return []
    if (counts := np.bincount(furthest_column[has_outlier])).max() > max(1, len(values) / 2):
        raise InputError(
            f"Column {shorten(columns[int(counts.argmax())])} of the {kind} table is far from the other columns in "
            "most rows, so it may contain identifiers or codes for missing values. Remove it from all three tables.",
            code="outlying-column",
        )
    row = int(distance.argmax())
    outlier = (
        f"Row {shorten(rows[row])}, column {shorten(columns[furthest_column[row]])} of the {kind} table contains "
        f"{values[row, furthest_column[row]]:g}, which is far from the rest of its row."
    )
    fix = "If it stands for a missing value, fill in the value or remove that row."
    if kind == "protein" and distance[row] > _REFUSED_DISTANCE:
        raise InputError(f"{outlier} {fix}", code="outlying-value")
    if other_rows := int(has_outlier.sum()) - 1:
        outlier += f" The same is true of a cell in {counted(other_rows, 'other row')}."
    return [Message(f"{outlier} The value was used as a measurement. {fix}", code="outlying-value")]


def _standardised(rows: Floats) -> Floats:
    return (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, ddof=1, keepdims=True)


@cache
def simulated(proteins: int = 100, mirnas: int = 421, tumours: int = 282) -> Cohort:
    """Return a cohort drawn from the Student-t model, with correlated microRNAs and from 2 to 20 degrees of freedom."""
    rng = np.random.default_rng(2015)
    factors = rng.normal(size=(12, tumours)) / np.arange(1, 13)[:, None] ** 0.6
    mirna = _standardised(rng.normal(size=(mirnas, 12)) @ factors + rng.normal(size=(mirnas, tumours)))
    mrna = _standardised(0.4 * rng.normal(size=(proteins, 12)) @ factors + rng.normal(size=(proteins, tumours)))
    slope, tau, log_nu = rng.uniform([0, 0.25, np.log(2)], [0.8, 0.7, np.log(20)], (proteins, 3)).T[:, :, None]
    noise = 0.5 * rng.standard_t(np.exp(log_nu), (proteins, tumours))
    protein = _standardised(slope * mrna + tau * rng.normal(size=(proteins, mirnas)) @ mirna / mirnas**0.5 + noise)
    genes = tuple(f"SIM{i}" for i in range(1, proteins + 1))
    return Cohort(genes, tuple(f"simulated {i}" for i in range(1, tumours + 1)), protein, mrna, mirna, simulated=True)
