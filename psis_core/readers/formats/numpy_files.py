"""Reads NumPy's .npy and .npz files. Arrays of objects are refused, since loading one means unpickling it."""

import math
import zipfile
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...base.errors import InputError
from ...base.messages import Message
from ..record import Contents, Context, Variable
from ..stored import StoredArray
from .file import CUT_SHORT, PICKLED, File
from .frames import matrix_contents

_PICKLES_SKIPPED = Message("The file's arrays of pickled Python objects were not loaded.", code="pickles-skipped")


def read_npy(file: File) -> Contents:
    """Read one array. If the file has a path, a plain array stays on disk and is memory-mapped."""
    shape, dtype = _read_header(file.stream, file.size)
    if dtype.hasobject:
        raise InputError(PICKLED)
    mapped_path = file.path if not dtype.names and math.prod(shape) > 0 else None
    file.context.allow(math.prod(shape) * max(dtype.itemsize, 8), streamed=mapped_path is not None)
    array = StoredArray(partial(_map, mapped_path.resolve()), shape, dtype) if mapped_path else _load(file.stream)
    return array_contents(array, "NumPy array")


def array_contents(array: Any, format_name: str) -> Contents:
    """Return one unnamed variable, or the columns of a structured array."""
    if array.dtype.names and len(array.shape) == 1:
        names = [name for name in array.dtype.names if array.dtype[name].kind in "biuf"]
        return matrix_contents(names, np.array([array[name] for name in names], dtype=float).T, format_name)
    if array.dtype.kind not in "biuf":
        raise InputError(
            f"The array contains values of type {array.dtype.name}, not real numbers. Provide an array of floats.",
            code="no-numbers",
        )
    return Contents(format_name, {"": Variable(array)})


def read_npz(archive: zipfile.ZipFile, context: Context) -> Contents:
    variables, has_pickles = {}, False
    for member in archive.infolist():
        with archive.open(member) as stream:
            shape, dtype = _read_header(stream, member.file_size)
            has_pickles |= dtype.hasobject
            if dtype.kind in "biuf" and shape:
                context.allow(math.prod(shape) * 8)
                variables[member.filename.removesuffix(".npy")] = Variable(_load(stream))
    if has_pickles and not variables:
        raise InputError(PICKLED)
    return Contents("NumPy archive", variables, [_PICKLES_SKIPPED] if has_pickles else [], words=" ".join(variables))


def _read_header(stream: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype]:
    """Return an array's shape and type, after checking that the file is long enough to contain its values."""
    version = np.lib.format.read_magic(stream)
    read = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(stream)
    fits = min(shape, default=0) >= 0 and math.prod(shape) * dtype.itemsize <= size - stream.tell()
    if not (fits or dtype.hasobject):
        raise InputError(CUT_SHORT)
    return shape, dtype


def _load(stream: IO[bytes]) -> np.ndarray:
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def _map(path: Path) -> nullcontext[np.ndarray]:
    return nullcontext(np.load(path, mmap_mode="r", allow_pickle=False))
