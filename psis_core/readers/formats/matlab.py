"""Reads MATLAB's .mat files up to version 7, through SciPy. Version 7.3 is HDF5, which `netcdf` reads."""

import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from ..record import Contents, Variable
from .file import File

_COMPRESSED = 15


def read_matlab(file: File) -> Contents:
    from scipy.io import loadmat, whosmat

    file.allow(_unpacked_size(file.stream, file.size))
    file.stream.seek(0)
    shapes = [shape for _, shape, kind in whosmat(file.stream) if kind != "sparse"]
    file.allow(sum(8 * int(np.prod(shape, dtype=float)) for shape in shapes))
    file.stream.seek(0)
    variables = {name: Variable(values) for name, values in _arrays(loadmat(file.stream, simplify_cells=True), "")}
    return Contents("MATLAB", variables, words=" ".join(variables))


def _arrays(members: dict[str, Any], prefix: str) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the numeric arrays, including those inside structs, which are named like ``fit/log_lik``."""
    for name, value in members.items():
        if isinstance(value, dict):
            yield from _arrays(value, f"{prefix}{name}/")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.ndim and not name.startswith("__"):
            yield prefix + name, value


def _unpacked_size(stream: BinaryIO, size: int) -> int:
    """Return the size after decompression. Each element begins with its type and length, even when nested."""
    stream.seek(126)
    tag, total = struct.Struct("<II" if stream.read(2) == b"IM" else ">II"), 0
    while (start := stream.tell() + tag.size) <= size:
        kind, length = tag.unpack(stream.read(tag.size))
        packed = stream.read(min(length, 4096)) if kind == _COMPRESSED else b""
        inner = zlib.decompressobj().decompress(packed, tag.size)
        total += tag.unpack(inner)[1] if inner else length
        stream.seek(start + length)
    return total
