"""Zarr, as a folder or a zip of one. A store that names the pickle codec is refused unopened."""

import math
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from ...base.errors import InputError
from ..record import Contents, Context, Variable
from ..stored import StoredArray
from . import conventions
from .inference_data import READ, group_contents, labelled

METADATA = ("zarr.json", ".zgroup", ".zarray")


def read_zarr(path: Path, context: Context) -> Contents:
    import zarr

    if path.is_dir():
        files = [file for file in path.rglob("*") if file.is_file()]
        _refuse_pickles(file.read_bytes() for file in files if file.name in METADATA)
        size, root = sum(file.stat().st_size for file in files), ""
    else:
        with zipfile.ZipFile(path) as archive:
            documents = [PurePosixPath(name) for name in archive.namelist() if PurePosixPath(name).name in METADATA]
            _refuse_pickles(archive.read(str(name)) for name in documents)
        size, root = path.stat().st_size, "/".join(min(documents, key=lambda name: len(name.parts)).parts[:-1])

    def variable(array: Any, others: dict[str, Any], attributes: dict[str, dict[str, Any]], name: str) -> Variable:
        """`others` are the group's coordinates, and `name` is the group's."""
        try:
            context.allow(math.prod(array.shape) * 8, size, streamed=True)
            context.allow(math.prod(array.chunks) * 8, size)
        except InputError as error:
            return Variable(np.empty((0, 0)), problem=str(error))

        def along(dim: str) -> dict[str, Any]:
            ticks = {}
            for key in sorted(others, key=lambda key: key != dim):
                if _dims(scale := others[key]) == [dim] and scale.size in array.shape:
                    context.allow(max(scale.size, scale.chunks[0]) * scale.dtype.itemsize, size)
                    ticks[key] = conventions.coordinate(scale[:], attributes.get(key, {}))
            return ticks

        decode = conventions.decoder(attributes.get(array.basename, {}))
        values = StoredArray(partial(_open, path.resolve(), array.path), array.shape, array.dtype, array.chunks, decode)
        return labelled(values, _dims(array), along, name)

    def variables(group: Any, name: str) -> dict[str, Variable]:
        arrays = dict(sorted(group.arrays()))
        attributes = _attributes(group, arrays)
        named = conventions.coordinate_names([group.attrs, *attributes.values()])
        others = {key: each for key, each in arrays.items() if key in named - {"chain"} or _dims(each) == [key]}
        return {
            key: variable(each, others, attributes, name)
            for key, each in arrays.items()
            if each.dtype.kind in "biuf" and each.ndim and key not in others
        }

    with _open(path, root) as top:
        if isinstance(top, zarr.Array):
            return group_contents(
                {"": {"": variable(top, {}, {top.basename: conventions.plain(top.attrs)}, "")}}, "Zarr"
            )
        groups = {name: top.get(name) if name else top for name in READ}
        found = {name: variables(group, name) for name, group in groups.items() if isinstance(group, zarr.Group)}
        return group_contents(
            found, "Zarr", list(top.keys()), dict(groups["posterior"].attrs) if "posterior" in found else {}
        )


def _attributes(group: Any, arrays: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """As xarray reads them, where it wrote them: each version of Zarr has its own place for the fill value."""
    if not arrays or not all(len(_dims(each)) == each.ndim and all(_dims(each)) for each in arrays.values()):
        return {key: conventions.plain(each.attrs) for key, each in arrays.items()}
    from xarray.backends import ZarrStore

    store = ZarrStore.open_group(group.store, mode="r", group=group.path or None, consolidated=False)
    return {key: conventions.plain(each.attrs) for key, each in store.get_variables().items()}


def _dims(array: Any) -> list[str]:
    return [
        dim or ""
        for dim in getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS", [])
    ]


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
