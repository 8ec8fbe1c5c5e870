"""Reads a data file that accompanies a fit, such as Stan's data JSON or a column of group labels."""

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
from ..base.formatting import counted, listing, shorten
from ..base.messages import Message, Remedy
from .formats.json_file import parse_json
from .meaning import names as naming
from .meaning.extras import groupings_among, replicated_name
from .record import Reading
from .text.cells import plain_numbers
from .text.decoding import read_whole_text
from .text.rows import pad_header, read_rows

Columns = dict[str, np.ndarray]


def with_data(
    reading: Reading, name: str, source: Path | bytes, observed: str | None = None, *, needed: bool = True
) -> Reading:
    """Return the reading with the observed data and the groupings that a data file contains.

    `observed` names the variable that the model predicts. Unless the file is `needed`, it may contain nothing usable.
    """
    count = reading.values.observations
    with about(name):
        if reading.kind != "log-lik":
            raise InputError(
                "A data file can only accompany a pointwise log-likelihood, but the other input contains weights. "
                "Leave the data file out.",
                code="needs-log-lik",
            )
        columns = {
            key or Path(name).stem: _in_observation_order(values, reading)
            for key, values in read_columns(source, count).items()
            if values.size == count
        }
        if needed and not columns:
            raise InputError(
                f"No variable in the file has {count:,} values, one for each observation. Provide the data that this "
                "model was fitted to.",
                code="data-mismatch",
            )
        numeric = [key for key, values in columns.items() if values.dtype.kind in "iuf"]
        outcome = _outcome([key for key in numeric if np.isfinite(columns[key]).all()], reading, observed)

    groupings = groupings_among({key: values for key, values in columns.items() if key != outcome})
    provenance, extras = reading.provenance, reading.provenance.extras
    offered = {**extras.option_choices, "y": [*extras.option_choices.get("y", ()), *numeric]}
    extras = replace(extras, groupings={**extras.groupings, **groupings}, option_choices=offered)
    provided = [f"group labels ({listing(list(groupings))})"] if groupings else []
    if outcome:
        differs = provenance.observed is not None and not np.allclose(provenance.observed, columns[outcome])
        provenance = replace(provenance, observed=columns[outcome].astype(float))
        provided.insert(0, f"the observed data {shorten(outcome)}" + (" (replacing other values)" if differs else ""))
    if provided:
        note = Message(f"{shorten(name, 80)} provided {' and '.join(provided)}.", code="data-file-read")
    else:
        note = Message(
            f"{shorten(name, 80)} contains no groups, and its names do not say which variable the model predicts.",
            Remedy("To name that variable", "y"),
            code="no-observed-data",
        )
    return replace(reading, notes=(*reading.notes, note), provenance=replace(provenance, extras=extras))


def _outcome(candidates: list[str], reading: Reading, requested: str | None) -> str | None:
    """Return the name of the observed data: the requested one, the one that the replicates share, or a usual one."""
    if requested:
        if requested not in candidates:
            raise InputError(
                f"The file has no complete numeric variable named {shorten(requested)}.",
                Remedy("To choose the observed data", "y", candidates),
                code="unknown-variable",
            )
        return requested
    replicates = reading.provenance.extras.replicates
    replicated = replicated_name(replicates.name).casefold() if replicates else None
    like_replicates = [key for key in candidates if key.casefold() == replicated]
    return next(iter(like_replicates or filter(naming.is_outcome, candidates)), None)


def _in_observation_order(values: np.ndarray, reading: Reading) -> np.ndarray:
    """Flatten an array in the order of the reading's labels. Stan's JSON goes by rows, but its CSV by columns."""
    matches = [re.search(r"\[([0-9,]+)\]$", label) for label in reading.labels or ()] if values.ndim > 1 else []
    indices = [tuple(int(i) - 1 for i in match[1].split(",")) for match in matches if match]
    labels_every_value = len(indices) == values.size and set(map(len, indices)) == {values.ndim}
    if labels_every_value and (np.max(indices, axis=0) + 1 == values.shape).all():
        return values[tuple(np.transpose(indices))]
    return values.ravel()


def read_columns(source: Path | bytes, count: int) -> Columns:
    """Return the arrays of a JSON file, or the columns of a text table that has `count` rows below any header."""
    text = read_whole_text(source)
    if text.lstrip().startswith(("{", "[")):
        document = parse_json(text)
        entries = document.items() if isinstance(document, dict) else [("", document)]
        return {name: array for name, value in entries if (array := _json_array(value)) is not None}
    rows, delimiter = read_rows(text)
    if len(rows) not in (count, count + 1):
        raise InputError(
            f"The file has {counted(len(rows), 'row')} for {counted(count, 'observation')}. Provide one row for each "
            "observation, in the same order.",
            code="data-mismatch",
        )
    header, body = rows[0] if len(rows) > count else [], rows[-count:]
    if len(set(map(len, body))) > 1:
        raise InputError(
            "The rows differ in length. Give each observation a value in every column.", code="uneven-rows"
        )
    columns = [[row[j] for row in body] for j in range(len(body[0]))]
    if not header and any(map(_starts_with_name, columns)):
        raise InputError(
            f"The first row ({shorten(', '.join(rows[0]))}) looks like a header, which leaves {count - 1:,} rows for "
            f"{count:,} observations. Add the missing row, or add a header if the first row is data.",
            code="data-mismatch",
        )
    return {
        name or (f"column {j + 1}" if len(columns) > 1 else ""): _numbers_or_labels(columns[j], delimiter)
        for j, name in enumerate(pad_header(header, len(columns)))
    }


def _starts_with_name(cells: Sequence[str]) -> bool:
    """Return whether the first cell is a word that occurs only once, above numbers or above labels that repeat."""
    is_numeric = [bool(re.fullmatch(r"[-+]?[0-9.,]+([eE][-+]?[0-9]+)?", cell)) for cell in cells]
    return not is_numeric[0] and cells[0] not in cells[1:] and (all(is_numeric[1:]) or len(set(cells)) < len(cells))


def _numbers_or_labels(cells: Sequence[str], delimiter: str) -> np.ndarray:
    """Return a column as numbers, unless it is text or that would merge two labels such as 1.1 and 1.10."""
    numbers = plain_numbers(cells, decimal_comma=delimiter != ",")
    if numbers is not None and ((distinct := len(set(cells))) > len(cells) / 2 or np.unique(numbers).size == distinct):
        return numbers
    return np.array(cells)


def _json_array(value: Any) -> np.ndarray | None:
    with suppress(ValueError):
        if isinstance(value, list) and (array := np.array(value)).dtype.kind in "biufU":
            return array
    return None


def is_stan_data(source: Path | bytes) -> bool:
    """Return whether a file is Stan's data: a JSON object of numbers, with a size such as N and nothing to diagnose."""
    with suppress(InputError):
        if read_whole_text(source, 200).lstrip().startswith("{"):
            document = parse_json(read_whole_text(source))
            return (
                isinstance(document, dict)
                and not any(naming.is_weight_or_density(key) or key in ("k_hat", "inv_metric") for key in document)
                and all(isinstance(value, int | float | list) for value in document.values())
                and any(type(value) is int for value in document.values())
            )
    return False


def stan_data_as_json(data: Any) -> str:
    """Return Stan's data as JSON text, from a dict of arrays or from the path of a file."""
    if isinstance(data, Mapping):
        return json.dumps(dict(data), default=lambda value: np.asarray(value).tolist())
    if not isinstance(data, str | os.PathLike):
        raise InputError(
            f"The data cannot be of type {type(data).__name__}. Pass a dict or the path of a JSON file.",
            code="invalid-type",
        )
    with about(str(data)):
        return read_whole_text(Path(data)).strip()
