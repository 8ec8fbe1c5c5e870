"""NumPy's .npy and .npz. Arrays of objects are refused, since loading one means unpickling it."""

import math
import zipfile
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...base.errors import InputError
from ..meaning.reshaping import one_row_a_draw
from ..record import Contents, Context, Variable
from ..stored import StoredArray
from ..table import Table, table_contents

_PICKLED = "It holds pickled Python objects, which are never loaded: save a plain array of numbers."


def read_npy(stream: IO[bytes], size: int, path: Path | None, context: Context) -> Contents:
    """With a `path`, a plain array is memory-mapped."""
    shape, dtype = _header(stream, size)
    mapped = path is not None and not dtype.names and math.prod(shape) > 0
    context.allow(math.prod(shape) * max(dtype.itemsize, 8), streamed=mapped)
    if path is not None and mapped:
        return array_contents(StoredArray(partial(_map, path.resolve()), shape, dtype), "NumPy array")
    stream.seek(0)
    return array_contents(np.lib.format.read_array(stream, allow_pickle=False), "NumPy array")


def array_contents(array: Any, description: str) -> Contents:
    if array.dtype.names and len(array.shape) == 1:
        names = [name for name in array.dtype.names if array.dtype[name].kind in "biuf"]
        values = np.array([array[name] for name in names], dtype=float).T
        return table_contents(one_row_a_draw(Table(names, values)), description)
    if array.dtype.kind not in "biuf":
        raise InputError(f"It holds values of type {array.dtype.name}, not real numbers: save an array of floats.")
    return Contents(description, {"": Variable(array)})


def read_npz(archive: zipfile.ZipFile, context: Context) -> Contents:
    variables, pickled = {}, False
    for member in archive.infolist():
        with archive.open(member) as stream:
            try:
                shape, dtype = _header(stream, member.file_size)
            except InputError as error:
                if str(error) != _PICKLED:
                    raise
                pickled = True
                continue
            if dtype.kind in "biuf" and shape:
                context.allow(math.prod(shape) * 8)
                stream.seek(0)
                values = np.lib.format.read_array(stream, allow_pickle=False)
                variables[member.filename.removesuffix(".npy")] = Variable(values)
    if pickled and not variables:
        raise InputError(_PICKLED)
    notes = ["Arrays of pickled Python objects in it were not loaded."] * pickled
    return Contents("NumPy archive", variables, notes, words=" ".join(variables))


def _header(stream: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype]:
    version = np.lib.format.read_magic(stream)
    read = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(stream)
    if dtype.hasobject:
        raise InputError(_PICKLED)
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize > size - stream.tell():
        raise InputError(f"It is cut short of the {shape} values that it announces: save or copy it again.")
    return shape, dtype


def _map(path: Path) -> nullcontext[np.ndarray]:
    return nullcontext(np.load(path, mmap_mode="r", allow_pickle=False))
