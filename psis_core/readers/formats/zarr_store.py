"""Zarr, as a folder or a zip of one. A store that names the pickle codec is refused unopened."""

import math
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from ...errors import InputError
from ..record import Contents, Context, Variable
from ..stored import StoredArray
from .inference_data import DATA, GROUPS, as_dates, group_contents, labelled

METADATA = ("zarr.json", ".zgroup", ".zarray")


def read_zarr(path: Path, context: Context) -> Contents:
    import zarr

    if path.is_dir():
        files = [file for file in path.rglob("*") if file.is_file()]
        _refuse_pickles(file.read_bytes() for file in files if file.name in METADATA)
        size, root = sum(file.stat().st_size for file in files), ""
    else:
        with zipfile.ZipFile(path) as archive:
            found = [PurePosixPath(name) for name in archive.namelist() if PurePosixPath(name).name in METADATA]
            _refuse_pickles(archive.read(str(name)) for name in found)
        size, root = path.stat().st_size, "/".join(min(found, key=lambda name: len(name.parts)).parts[:-1])

    def variable(array: Any, group: Any, name: str) -> Variable:
        try:
            context.allow(math.prod(array.shape) * 8, size, streamed=True)
            context.allow(math.prod(array.chunks) * 8, size)
        except InputError as error:
            return Variable(np.empty((0, 0)), problem=str(error))

        def coordinate(dim: str) -> Any:
            scale = group.get(dim) if group is not None else None
            if not isinstance(scale, zarr.Array) or scale.ndim != 1 or scale.size not in array.shape:
                return None
            context.allow(max(scale.size, scale.chunks[0]) * scale.dtype.itemsize, size)
            return as_dates(scale[:], scale.attrs.get("units"))

        values = StoredArray(partial(_open, path.resolve(), array.path), array.shape, array.dtype, array.chunks)
        return labelled(values, _dims(array), coordinate, name)

    with _open(path, root) as top:
        if isinstance(top, zarr.Array):
            return group_contents({"": {"": variable(top, None, "")}}, "Zarr")
        groups = {name: top.get(name) if name else top for name in (*GROUPS, DATA)}
        variables = {
            name: {
                key: variable(array, group, name)
                for key, array in sorted(group.arrays())
                if array.dtype.kind in "biuf" and array.ndim and _dims(array) != [key]
            }
            for name, group in groups.items()
            if isinstance(group, zarr.Group)
        }
        library = groups["posterior"].attrs.get("inference_library") if "posterior" in variables else None
        return group_contents(variables, "Zarr", list(top.keys()), library)


def _dims(array: Any) -> list[str]:
    return list(getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS", []))


def _refuse_pickles(documents: Iterable[bytes]) -> None:
    import json

    for document in documents:
        metadata = json.loads(document)
        if "pickle" in json.dumps([metadata.get(key) for key in ("codecs", "filters", "compressor")]).lower():
            raise InputError("It holds pickled Python objects, which are never loaded: save plain numbers.")


@contextmanager
def _open(path: Path, inside: str) -> Iterator[Any]:
    import zarr

    store = zarr.storage.LocalStore(path, read_only=True) if path.is_dir() else zarr.storage.ZipStore(path, mode="r")
    with store:
        try:  # consolidated metadata could name other codecs than the files that were checked
            node: Any = zarr.open_group(store, path=inside, mode="r", use_consolidated=False)
        except (ValueError, FileNotFoundError):
            node = zarr.open_array(store, path=inside, mode="r")
        yield node
