"""Reads a Zarr store, as a folder or a zip of one. A store that names the pickle codec is refused unopened."""

import json
import math
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from ...base.errors import InputError
from ..record import Contents, Context, Variable
from ..stored import StoredArray
from . import conventions
from .file import PICKLED, unreadable_variable
from .inference_data import ALL_GROUPS, group_contents, labelled_variable

ZARR_METADATA_FILES = ("zarr.json", ".zgroup", ".zarray")
"""The names of the files that mark a folder or an archive as a Zarr store."""


def read_zarr(path: Path, context: Context) -> Contents:
    """Read a store from a folder or a zip file. Its arrays stay on disk."""
    import zarr

    if path.is_dir():
        files = [file for file in path.rglob("*") if file.is_file()]
        _refuse_pickles(file.read_bytes() for file in files if file.name in ZARR_METADATA_FILES)
        size, root = sum(file.stat().st_size for file in files), ""
    else:
        with zipfile.ZipFile(path) as archive:
            documents = [name for name in map(PurePosixPath, archive.namelist()) if name.name in ZARR_METADATA_FILES]
            _refuse_pickles(archive.read(str(name)) for name in documents)
        size, root = path.stat().st_size, "/".join(min(documents, key=lambda name: len(name.parts)).parts[:-1])

    def read_array(array: Any, coordinates: dict[str, Any], attributes: dict[str, Any], name: str) -> Variable:
        """Return one array of the group called `name`, with its labels. The array stays on disk."""
        try:
            context.allow(math.prod(array.shape) * 8, size, streamed=True)
            context.allow(math.prod(array.chunks) * 8, size)
        except InputError as error:
            return unreadable_variable(error)

        def coordinates_along(dim: str) -> dict[str, Any]:
            labels = {}
            for key in sorted(coordinates, key=lambda key: key != dim):
                if _dims(scale := coordinates[key]) == [dim] and scale.size in array.shape:
                    context.allow(max(scale.size, scale.chunks[0]) * scale.dtype.itemsize, size)
                    labels[key] = conventions.decode_coordinate(scale[:], attributes.get(key, {}))
            return labels

        decode = conventions.decoder(attributes.get(array.basename, {}))
        values = StoredArray(partial(_open, path.resolve(), array.path), array.shape, array.dtype, array.chunks, decode)
        return labelled_variable(values, _dims(array), coordinates_along, name)

    def read_group(group: Any, name: str) -> dict[str, Variable]:
        arrays = dict(sorted(group.arrays()))
        attributes = _attributes(group, arrays)
        named = conventions.coordinate_names([group.attrs, *attributes.values()]) - {"chain"}
        coordinates = {key: array for key, array in arrays.items() if key in named or _dims(array) == [key]}
        return {
            key: read_array(array, coordinates, attributes, name)
            for key, array in arrays.items()
            if array.dtype.kind in "biuf" and array.ndim and key not in coordinates
        }

    with _open(path, root) as top:
        if isinstance(top, zarr.Array):
            attributes = {top.basename: conventions.relevant_attributes(top.attrs)}
            return group_contents({"": {"": read_array(top, {}, attributes, "")}}, "Zarr")
        groups = {name: top.get(name) if name else top for name in ALL_GROUPS}
        by_group = {name: read_group(group, name) for name, group in groups.items() if isinstance(group, zarr.Group)}
        posterior_attributes = dict(groups["posterior"].attrs) if "posterior" in by_group else {}
        return group_contents(by_group, "Zarr", list(top.keys()), posterior_attributes)


def _attributes(group: Any, arrays: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Return the attributes of every array. xarray reads those that it wrote, as their place varies by version."""
    if not arrays or not all(len(_dims(array)) == array.ndim and all(_dims(array)) for array in arrays.values()):
        return {key: conventions.relevant_attributes(array.attrs) for key, array in arrays.items()}
    from xarray.backends import ZarrStore

    store = ZarrStore.open_group(group.store, mode="r", group=group.path or None, consolidated=False)
    return {key: conventions.relevant_attributes(array.attrs) for key, array in store.get_variables().items()}


def _dims(array: Any) -> list[str]:
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS", [])
    return [name or "" for name in names]


def _refuse_pickles(documents: Iterable[bytes]) -> None:
    for document in documents:
        metadata = json.loads(document)
        if "pickle" in json.dumps([metadata.get(key) for key in ("codecs", "filters", "compressor")]).lower():
            raise InputError(PICKLED)


@contextmanager
def _open(path: Path, inside: str) -> Iterator[Any]:
    """Yield the group or the array at a place inside a store. Users' pickles name this function."""
    import zarr

    store = zarr.storage.LocalStore(path, read_only=True) if path.is_dir() else zarr.storage.ZipStore(path, mode="r")
    with store:
        try:  # Consolidated metadata is ignored, since it could name other codecs than the files that were checked.
            node: Any = zarr.open_group(store, path=inside, mode="r", use_consolidated=False)
        except (ValueError, FileNotFoundError):
            node = zarr.open_array(store, path=inside, mode="r")
        yield node
