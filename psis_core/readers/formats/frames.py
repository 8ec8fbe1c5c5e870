"""Data frames: those of pandas and polars in memory, and Parquet and Feather files."""

from typing import Any, BinaryIO

import numpy as np

from ...base.errors import InputError
from ...base.formatting import shorten
from ...base.labels import as_text
from ..meaning import names as naming
from ..meaning.reshaping import one_row_a_draw
from ..record import Contents, Context
from ..table import Table, table_contents


def is_frame(data: Any) -> bool:
    return any(each.__name__ in ("DataFrame", "Series") for each in type(data).__mro__)


def frame_contents(frame: Any, description: str) -> Contents:
    frame = frame if hasattr(type(frame), "columns") else frame.to_frame()
    if not hasattr(frame, "iloc"):  # polars
        return columns_contents([(name, frame[name].to_numpy()) for name in frame.columns], description)
    named = [(name, frame.index.get_level_values(i).to_numpy()) for i, name in enumerate(frame.index.names) if name]
    names = [_column_name(name, list(frame.columns.names)) for name in frame.columns.to_numpy()]
    # An index is bookkeeping, unless it says which chain, draw and observation a row is of.
    if len(named) < 2 and not any(naming.is_chain(str(name)) for name, _ in named):
        named = []
    if not named and all(isinstance(each, np.dtype) and each.kind == "f" for each in frame.dtypes):
        return table_contents(one_row_a_draw(Table(list(map(as_text, names)), frame.to_numpy(float))), description)
    cells = (
        each.to_numpy(float, na_value=np.nan) if each.dtype.kind in "biuf" else each.to_numpy()
        for _, each in frame.items()
    )
    return columns_contents([*named, *zip(names, cells, strict=True)], description)


def _column_name(name: Any, levels: list[Any]) -> Any:
    """Several levels are spelt as R would, as in chain:1.log_lik[3]."""
    parts = list(name) if isinstance(name, tuple) and len(levels) > 1 else [name]
    chain = next((f"chain:{parts.pop(i)}." for i, level in enumerate(levels) if naming.is_chain(str(level))), "")
    if len(parts) == 1 and not chain:
        return parts[0]
    first, *rest = map(as_text, parts or ["value"])
    return chain + first + (f"[{', '.join(rest)}]" if any(rest) else "")


def columns_contents(columns: list[tuple[Any, np.ndarray]], description: str) -> Contents:
    """From names and vectors of one length, of numbers or not."""
    if not columns:
        raise InputError("It has no columns: bring one value for each draw.")
    table = Table([as_text(name) for name, _ in columns], np.full((len(columns[0][1]), len(columns)), np.nan))
    for j, (name, cells) in enumerate(columns):
        if cells.ndim != 1 or (cells.size and isinstance(cells[0], np.ndarray | list | dict)):
            raise InputError(f"Its column {shorten(str(name))} holds lists: spread them over columns of their own.")
        try:
            if cells.dtype.kind not in "biufO" or (cells.size and isinstance(cells[0], str)):
                raise TypeError
            table.values[:, j] = cells
        except (TypeError, ValueError):
            table.text_columns.add(j)
            table.texts[j] = np.datetime_as_string(cells, unit="auto") if cells.dtype.kind == "M" else cells
    return table_contents(one_row_a_draw(table), description)


def read_arrow(stream: BinaryIO, size: int, context: Context, name: str) -> Contents:
    """`name` is "Parquet", "Feather", or "Arrow" for a stream."""
    try:
        from pyarrow import ipc, parquet
    except ImportError:
        raise InputError(f"It is a {name} file, which takes an optional library: run pip install pyarrow.") from None
    if name == "Parquet":
        file = parquet.ParquetFile(stream)
        about = file.metadata
        stored = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        context.allow(max(stored, about.num_rows * about.num_columns * 8), size)
        return frame_contents(file.read().to_pandas(), name)
    import pyarrow

    reader, batches, decoded = (ipc.open_stream if name == "Arrow" else ipc.open_file)(stream), [], 0
    for batch in reader if name == "Arrow" else map(reader.get_batch, range(reader.num_record_batches)):
        decoded += max(batch.nbytes, batch.num_rows * batch.num_columns * 8)  # no total is stated
        context.allow(decoded, size)
        batches.append(batch)
    return frame_contents(pyarrow.Table.from_batches(batches, reader.schema).to_pandas(), name)
