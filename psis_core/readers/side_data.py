"""A file of data beside a fit, such as Stan's data JSON or a column of group labels."""

import csv
import io
import json
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import InputError, about
from ..base.formatting import listing, shorten
from .meaning import names as naming
from .meaning.extras import as_grouping, stem
from .record import Reading
from .text.decoding import open_text

Columns = dict[str, np.ndarray]
_LARGEST = 500 * 10**6


def is_stan_data(source: Path | bytes) -> bool:
    """A JSON object with a size among its entries, as Stan's data have, and no name of anything to diagnose."""
    with suppress(InputError, ValueError, RecursionError):
        if not text_of(source, 200).lstrip().startswith("{"):
            return False
        document = json.loads(text_of(source))
        values = [value for key, value in document.items() if not naming.is_known(key) and key != "k_hat"]
        plain = all(isinstance(each, int | float | list) for each in values)
        return (
            len(values) == len(document)
            and plain
            and any(type(each) is int for each in values)
            and "inv_metric" not in document
        )
    return False


def as_json(data: Any) -> str:
    """Stan's data, from a dict of arrays or the path of a file."""
    if isinstance(data, Mapping):
        return json.dumps(dict(data), default=lambda value: np.asarray(value).tolist())
    if not isinstance(data, str | os.PathLike):
        raise InputError(f"The data must be a dict or the path of a JSON file, and not a {type(data).__name__}.")
    with about(str(data)):
        return text_of(Path(data)).strip()


def read_columns(source: Path | bytes, count: int) -> Columns:
    """The arrays of a JSON object, or the columns of delimited text with `count` rows under any header."""
    text = text_of(source)
    if text.lstrip().startswith(("{", "[")):
        try:
            document = json.loads(text)
        except (ValueError, RecursionError):
            raise InputError("It is not whole, valid JSON: save it again.") from None
        entries = document.items() if isinstance(document, dict) else [("", document)]
        return {name: array for name, value in entries if (array := _array(value)) is not None}
    lines = text.splitlines()
    if lines and (named := re.fullmatch(r"(?i)sep=(.)", lines[0])):
        delimiter, text = named[1], text.partition("\n")[2]
    else:
        delimiter = max(
            "\t;,", key=lambda mark: min((mark in line for line in lines[:50] if line.strip()), default=False)
        )
    try:
        rows = [row for row in csv.reader(io.StringIO(text), delimiter=delimiter) if any(map(str.strip, row))]
    except csv.Error as error:
        raise InputError(f"It cannot be read as a table ({error}): save it as CSV.") from None
    if len(rows) not in (count, count + 1):
        raise InputError(
            f"It has {len(rows):,} rows for {count:,} observations: bring one row for each, in their order."
        )
    if len(widths := {len(row) for row in rows[-count:]}) > 1:
        raise InputError("Its rows differ in length: give each observation a value in every column.")
    if len(rows) == count and any(map(_is_heading, zip(*rows, strict=True))):
        raise InputError(
            f"Its first row ({shorten(delimiter.join(rows[0]))}) looks like a header, which leaves "
            f"{count - 1:,} rows for "
            f"{count:,} observations: add the missing row, or a header if that row is data."
        )
    width = widths.pop()
    header = rows[0] if len(rows) > count else []
    header = ([""] * (width - len(header)) + header)[:width]  # R leaves the column of row names unnamed
    names = [name.strip() or (f"column {j + 1}" if width > 1 else "") for j, name in enumerate(header)]
    return {name: _cells([row[j].strip() for row in rows[-count:]], delimiter) for j, name in enumerate(names)}


def _is_heading(cells: Sequence[str]) -> bool:
    """A word that comes only once, above numbers or above labels that repeat."""
    numeric = [bool(re.fullmatch(r"\s*[-+]?[0-9.,]+([eE][-+]?[0-9]+)?\s*", each)) for each in cells]
    return not numeric[0] and cells[0] not in cells[1:] and (all(numeric[1:]) or len(set(cells)) < len(cells))


def with_data(
    reading: Reading, name: str, source: Path | bytes, observed: str | None = None, *, needed: bool = True
) -> Reading:
    """The reading, with the data that its model predicts and any groups, as far as the file has them.

    A file that is not `needed` may have nothing for each observation.
    """
    count, shown = reading.values.observations, shorten(name, 80)
    try:
        if reading.kind != "log-lik":
            raise InputError("Data go with a pointwise log-likelihood, and these are weights.")
        arrays = read_columns(source, count)
        columns = {
            key or Path(name).stem: _ordered(each, reading) for key, each in arrays.items() if each.size == count
        }
        if needed and not columns:
            raise InputError(f"Nothing in it has {count:,} values, one for each observation: bring this fit's data.")
        outcome = _outcome(columns, reading, observed)
    except InputError as error:
        raise InputError(f"{shown}: {error}") from None
    provenance, fit_extras = reading.provenance, reading.provenance.extras
    groupings = {
        key: labels for key, each in columns.items() if key != outcome and (labels := as_grouping(each)) is not None
    }
    numeric = [*fit_extras.offered.get("y", ()), *(key for key, each in columns.items() if each.dtype.kind in "iuf")]
    fit_extras = replace(
        fit_extras, groupings={**fit_extras.groupings, **groupings}, offered={**fit_extras.offered, "y": numeric}
    )
    taken = [f"groups by {listing(list(groupings))}"] * bool(groupings)
    if outcome:
        other = provenance.observed is not None and not np.allclose(provenance.observed, columns[outcome])
        provenance = replace(provenance, observed=columns[outcome].astype(float))
        taken.insert(0, f"the data {shorten(outcome)}" + ", in the place of other values" * other)
    note = (
        f"From {shown}: {', and '.join(taken)}."
        if taken
        else f"{shown} has no groups, and no name in it says which the model predicts: name that with --y."
    )
    return replace(reading, notes=(*reading.notes, note), provenance=replace(provenance, extras=fit_extras))


def _outcome(columns: Mapping[str, np.ndarray], reading: Reading, asked: str | None) -> str | None:
    numeric = [key for key, each in columns.items() if each.dtype.kind in "iuf" and np.isfinite(each).all()]
    if asked:
        if asked not in numeric:
            raise InputError(f"It has no numbers named {shorten(asked)} for --y: name one of {listing(numeric)}.")
        return asked
    replicates = reading.provenance.extras.replicates
    stems = [key for key in numeric if replicates and key.casefold() == stem(replicates.name).casefold()]
    return next(iter(stems or filter(naming.is_outcome, numeric)), None)


def _ordered(values: np.ndarray, reading: Reading) -> np.ndarray:
    """Stan's JSON lays a matrix out by rows, and its CSV by columns."""
    found = [re.search(r"\[([0-9,]+)\]$", label) for label in reading.labels or ()] if values.ndim > 1 else []
    places = [tuple(int(i) - 1 for i in each[1].split(",")) for each in found if each]
    whole = len(places) == values.size and {len(each) for each in places} == {values.ndim}
    if whole and (np.max(places, axis=0) + 1 == values.shape).all():
        return values[tuple(np.transpose(places))]
    return values.ravel()


def text_of(source: Path | bytes, most: int = -1) -> str:
    try:
        if (len(source) if isinstance(source, bytes) else source.stat().st_size) > _LARGEST:
            raise InputError(f"It is over {_LARGEST / 1e6:,.0f} MB: bring the observed data and the groups alone.")
        with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as stream:
            try:
                return open_text(stream).read(most)
            except InputError:
                raise InputError("It is no text: bring the data as JSON or CSV.") from None
    except OSError as error:
        raise InputError(f"It cannot be opened ({error.strerror}): check the name.") from None


def _array(value: Any) -> np.ndarray | None:
    with suppress(ValueError):
        if isinstance(value, list) and (array := np.array(value)).dtype.kind in "biufU":
            return array
    return None


def _cells(cells: list[str], delimiter: str) -> np.ndarray:
    """Numbers, unless that would merge two labels such as 1.1 and 1.10."""
    with suppress(ValueError):
        numbers = np.array([cell if delimiter == "," else cell.replace(",", ".") for cell in cells], dtype=float)
        if np.unique(numbers).size == len(set(cells)) or len(set(cells)) > len(cells) / 2:
            return numbers
    return np.array(cells)
