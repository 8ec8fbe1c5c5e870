"""NetCDF-4, which is HDF5. Only what is stored in the file itself is read: no link out of it is followed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...errors import InputError
from ..record import Contents, Context, Variable
from ..stored import StoredArray
from .inference_data import DATA, GROUPS, as_dates, group_contents, labelled

_LINKED = "{} is a link to other data, which is not followed: save the values in the file itself."


def read_netcdf(stream: BinaryIO, size: int, path: Path | None, context: Context) -> Contents:
    """With a `path`, the arrays stay in the file."""
    import h5py

    groups = {}
    with h5py.File(stream, "r") as file:
        for name in (*GROUPS, DATA):
            group = _own(file, name) if name else file
            if name == "log_likelihood" and group is None and name in file.keys():  # noqa: SIM118
                raise InputError(_LINKED.format("Its log_likelihood"))
            if isinstance(group, h5py.Group):
                found = ((key, _variable(group, key, size, path, context)) for key in group)
                groups[name] = {key: variable for key, variable in found if variable}
        library = file["posterior"].attrs.get("inference_library") if "posterior" in groups else None
        return group_contents(groups, "NetCDF", list(file), library)


def _own(group: Any, name: str) -> Any:
    """The member, or None if it is a link or keeps its values elsewhere."""
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        return None
    member = group[name]
    return None if isinstance(member, h5py.Dataset) and (member.is_virtual or member.external) else member


def _variable(group: Any, name: str, size: int, path: Path | None, context: Context) -> Variable | None:
    import h5py

    dataset = _own(group, name)
    if dataset is None:
        return Variable(np.empty((0, 0)), problem=_LINKED.format("The variable"))
    if (
        not isinstance(dataset, h5py.Dataset)
        or dataset.is_scale
        or not dataset.shape
        or dataset.dtype.kind not in "biuf"
    ):
        return None
    try:
        context.allow(math.prod(dataset.shape) * 8, size, streamed=path is not None)
        context.allow(math.prod(dataset.chunks or (1,)) * 8, size)
    except InputError as error:
        return Variable(np.empty((0, 0)), problem=str(error))

    def attribute(key: str, default: Any) -> Any:
        return float(np.ravel(dataset.attrs[key])[0]) if key in dataset.attrs else default

    values: Any = StoredArray(
        partial(_open, path.resolve() if path else dataset, dataset.name),
        dataset.shape,
        dataset.dtype,
        dataset.chunks,
        attribute("_FillValue", attribute("missing_value", None)),
        attribute("scale_factor", 1.0),
        attribute("add_offset", 0.0),
    )
    scales = {dim[0].name.rpartition("/")[2]: dim[0] for dim in dataset.dims if len(dim)}

    def coordinate(dim: str) -> Any:
        scale = scales[dim]
        placeholder = "not a netCDF variable" in str(scale.attrs.get("NAME", ""))
        if placeholder or scale.is_virtual or scale.external or scale.ndim != 1 or scale.size not in dataset.shape:
            return None
        context.allow(scale.nbytes, size)
        return as_dates(scale[()], scale.attrs.get("units"))

    return labelled(values if path else values[()], list(scales), coordinate, group.name.strip("/"))


@contextmanager
def _open(source: Any, name: str) -> Iterator[Any]:
    import h5py

    if isinstance(source, Path):
        with h5py.File(source, "r", locking=False) as file:
            yield file[name]
    else:
        yield source
