"""MATLAB's .mat up to version 7, through SciPy. Version 7.3 is HDF5."""

import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from ..record import Contents, Context, Variable

_COMPRESSED = 15


def read_matlab(stream: BinaryIO, size: int, context: Context) -> Contents:
    from scipy.io import loadmat, whosmat

    context.allow(_unpacked_size(stream, size), size)
    stream.seek(0)
    context.allow(
        sum(8 * int(np.prod(shape, dtype=float)) for _, shape, kind in whosmat(stream) if kind != "sparse"), size
    )
    stream.seek(0)
    variables = {name: Variable(values) for name, values in _arrays(loadmat(stream, simplify_cells=True), "")}
    return Contents("MATLAB", variables, words=" ".join(variables))


def _arrays(members: dict[str, Any], prefix: str) -> Iterator[tuple[str, np.ndarray]]:
    for name, value in members.items():
        if isinstance(value, dict):
            yield from _arrays(value, f"{prefix}{name}/")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.ndim and not name.startswith("__"):
            yield prefix + name, value


def _unpacked_size(stream: BinaryIO, size: int) -> int:
    """Each top-level element begins with its type and length, and a compressed one holds another such."""
    stream.seek(126)
    tag, total = struct.Struct("<II" if stream.read(2) == b"IM" else ">II"), 0
    while (start := stream.tell() + tag.size) <= size:
        kind, length = tag.unpack(stream.read(tag.size))
        inner = (
            zlib.decompressobj().decompress(stream.read(min(length, 4096)), tag.size) if kind == _COMPRESSED else b""
        )
        total += tag.unpack(inner)[1] if inner else length
        stream.seek(start + length)
    return total
