"""Reads data frames: those of pandas and polars in memory, and Parquet, Feather and Arrow files."""

from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.formatting import shorten
from ...base.labels import as_text
from ..meaning import names as naming
from ..meaning.reshaping import one_row_per_draw
from ..record import Contents
from ..table import Table, table_contents
from .file import File


def is_frame(data: Any) -> bool:
    return any(base.__name__ in ("DataFrame", "Series") for base in type(data).__mro__)


def frame_contents(frame: Any, format_name: str) -> Contents:
    """Return the variables of a pandas or polars data frame or series."""
    frame = frame if hasattr(type(frame), "columns") else frame.to_frame()
    if not hasattr(frame, "iloc"):  # This is a polars frame.
        return columns_contents([(name, frame[name].to_numpy()) for name in frame.columns], format_name)
    index = frame.index
    index_columns = [(name, index.get_level_values(i).to_numpy()) for i, name in enumerate(index.names) if name]
    names = [_column_name(name, list(frame.columns.names)) for name in frame.columns.to_numpy()]
    # An index is bookkeeping, unless it says which chain, draw and observation a row belongs to.
    if len(index_columns) < 2 and not any(naming.is_chain(str(name)) for name, _ in index_columns):
        index_columns = []
    if not index_columns and all(isinstance(dtype, np.dtype) and dtype.kind == "f" for dtype in frame.dtypes):
        return matrix_contents(list(map(as_text, names)), frame.to_numpy(float), format_name)
    cells = (
        column.to_numpy(float, na_value=np.nan) if column.dtype.kind in "biuf" else column.to_numpy()
        for _, column in frame.items()
    )
    return columns_contents([*index_columns, *zip(names, cells, strict=True)], format_name)


def _column_name(name: Any, levels: list[Any]) -> Any:
    """Return a column's name. A name with several levels is spelt as R would, such as chain:1.log_lik[3]."""
    parts = list(name) if isinstance(name, tuple) and len(levels) > 1 else [name]
    chain = next((f"chain:{parts.pop(i)}." for i, level in enumerate(levels) if naming.is_chain(str(level))), "")
    if len(parts) == 1 and not chain:
        return parts[0]
    first, *rest = map(as_text, parts or ["value"])
    return chain + first + (f"[{', '.join(rest)}]" if any(rest) else "")


def matrix_contents(names: list[str], values: np.ndarray, format_name: str) -> Contents:
    """Return the variables of a matrix of numbers whose columns have these names."""
    return table_contents(one_row_per_draw(Table(names, values)), format_name)


def columns_contents(columns: list[tuple[Any, np.ndarray]], format_name: str) -> Contents:
    """Return the variables of named columns of equal length, which may contain numbers or labels."""
    if not columns:
        raise InputError("The table has no columns. Provide one value for each draw.", code="no-numbers")
    table = Table([as_text(name) for name, _ in columns], np.full((len(columns[0][1]), len(columns)), np.nan))
    for j, (name, cells) in enumerate(columns):
        if cells.ndim != 1 or (cells.size and isinstance(cells[0], np.ndarray | list | dict)):
            raise InputError(
                f"The column {shorten(str(name))} contains lists. Give each element a column of its own.",
                code="nested-column",
            )
        try:
            if cells.dtype.kind not in "biufO" or (cells.size and isinstance(cells[0], str)):
                raise TypeError
            table.values[:, j] = cells
        except (TypeError, ValueError):
            table.text_columns.add(j)
            table.texts[j] = np.datetime_as_string(cells, unit="auto") if cells.dtype.kind == "M" else cells
    return table_contents(one_row_per_draw(table), format_name)


def read_parquet(file: File) -> Contents:
    _import_pyarrow("Parquet")
    from pyarrow.parquet import ParquetFile

    parquet = ParquetFile(file.stream)
    metadata = parquet.metadata
    stated_size = sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups))
    file.allow(max(stated_size, metadata.num_rows * metadata.num_columns * 8))
    return frame_contents(parquet.read().to_pandas(), "Parquet")


def read_arrow(file: File, *, is_stream: bool = False) -> Contents:
    """Read a Feather file or an Arrow stream. Neither states its decoded size, so each batch is counted in turn."""
    format_name = "Arrow" if is_stream else "Feather"
    pyarrow = _import_pyarrow(format_name)
    reader = (pyarrow.ipc.open_stream if is_stream else pyarrow.ipc.open_file)(file.stream)
    batches, decoded = [], 0
    for batch in reader if is_stream else map(reader.get_batch, range(reader.num_record_batches)):
        decoded += max(batch.nbytes, batch.num_rows * batch.num_columns * 8)
        file.allow(decoded)
        batches.append(batch)
    return frame_contents(pyarrow.Table.from_batches(batches, reader.schema).to_pandas(), format_name)


def _import_pyarrow(format_name: str) -> Any:
    try:
        import pyarrow
    except ImportError:
        raise InputError(
            f"Reading {format_name} files needs an optional library. Run pip install pyarrow.", code="missing-library"
        ) from None
    return pyarrow
