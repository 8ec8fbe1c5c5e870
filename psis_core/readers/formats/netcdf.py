"""NetCDF and plain HDF5. Only what is stored in the file itself is read: no link out of it is followed.

So h5py walks the file, rather than xarray, which would follow links; xarray decodes what it finds.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ...base.errors import InputError
from ..record import Contents, Context, Variable
from ..stored import StoredArray
from . import conventions
from .inference_data import READ, group_contents, labelled
from .numpy_files import array_contents
from .objects import object_contents

_LINKED = "{} is a link to other data, which is not followed: save the values in the file itself."
_DEEPEST, _MOST_GROUPS = 6, 500


def read_netcdf3(stream: BinaryIO, context: Context) -> Contents:
    import xarray as xr

    # Its values are not compressed, so none can be larger than the file.
    with xr.open_dataset(stream, engine="scipy", decode_timedelta=False) as stored:
        context.allow(sum(each.size * 8 for each in stored.variables.values()))
        dataset = stored.load()
    for name, each in dataset.data_vars.items():
        if each.dtype.kind == "f" and "_FillValue" not in each.encoding:
            dataset[name] = each.where(each != each.dtype.type(conventions.NETCDF_FILL))
    return replace(object_contents(dataset), format="NetCDF-3")


def read_hdf5(stream: BinaryIO, size: int, path: Path | None, context: Context) -> Contents:
    """With a `path`, the arrays stay in the file."""
    import h5py

    with h5py.File(stream, "r") as file:
        own = {name: _own(file, name) for name in file}
        if own.get("log_likelihood", file) is None:
            raise InputError(_LINKED.format("Its log_likelihood"))
        groups = {name: own[name] for name in READ if isinstance(own.get(name), h5py.Group)}
        read = partial(_variables, size=size, path=path, context=context)
        variables = {name: read(group, name) for name, group in groups.items()} | {"": read(file, "")}
        if not groups:
            for group in _groups_below(file):
                role = "log-lik" if group.name.endswith("/log_likelihood") else None
                variables[""] |= {
                    f"{group.name[1:]}/{key}": replace(each, role=role) for key, each in read(group, "").items()
                }
            tables = [
                each for each in own.values() if isinstance(each, h5py.Dataset) and each.dtype.names and each.ndim == 1
            ]
            if len(tables) == 1 and not variables[""]:
                context.allow(tables[0].nbytes, size)
                return array_contents(tables[0][()], "HDF5 table")
        is_netcdf = "_NCProperties" in file.attrs or bool(groups)
        attributes = dict(groups["posterior"].attrs) if "posterior" in groups else {}
        return group_contents(variables, "NetCDF" if is_netcdf else "HDF5", list(file), attributes)


def _own(group: Any, name: str) -> Any:
    """The member, or None if it is a link or keeps its values elsewhere."""
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        return None
    member = group[name]
    return None if isinstance(member, h5py.Dataset) and (member.is_virtual or member.external) else member


def _groups_below(top: Any) -> list[Any]:
    import h5py

    found = [top]
    for group in found:
        if group.name.count("/") < _DEEPEST and len(found) < _MOST_GROUPS:
            members = (_own(group, name) for name in group if not name.startswith("#"))  # MATLAB's #refs#
            found += [each for each in members if isinstance(each, h5py.Group) and each not in found]
    return found[1:]


def _variables(group: Any, role: str, size: int, path: Path | None, context: Context) -> dict[str, Variable]:
    """`role` is the group's name, if it is one of ArviZ's."""
    import h5py

    members = {name: _own(group, name) for name in group}
    found = {
        name: Variable(np.empty((0, 0)), problem=_LINKED.format("The variable"))
        for name, each in members.items()
        if each is None
    }
    datasets = {name: each for name, each in members.items() if isinstance(each, h5py.Dataset) and each.shape}
    attributes = {name: conventions.plain(each.attrs) for name, each in datasets.items()}
    coordinates = conventions.coordinate_names([conventions.plain(group.attrs), *attributes.values()])

    def along(scales: dict[str, Any], dim: str) -> dict[str, Any]:
        others = (name for name in sorted(coordinates & datasets.keys()) if list(_scales(datasets[name])) == [dim])
        ticks = {}
        for name, scale in ({dim: scales[dim]} | {name: datasets[name] for name in others}).items():
            placeholder = "not a netCDF variable" in str(scale.attrs.get("NAME", ""))
            if not (placeholder or scale.is_virtual or scale.external or scale.ndim != 1):
                context.allow(scale.nbytes, size)
                ticks[name] = conventions.coordinate(_read(scale), conventions.plain(scale.attrs))
        return ticks

    for name, dataset in datasets.items():
        if dataset.is_scale or name in coordinates - {"chain"} or dataset.dtype.kind not in "biuf":
            continue
        try:
            context.allow(math.prod(dataset.shape) * 8, size, streamed=path is not None)
            context.allow(math.prod(dataset.chunks or (1,)) * 8, size)
            _require_filters(dataset)
        except InputError as error:
            found[name] = Variable(np.empty((0, 0)), problem=str(error))
            continue
        if dataset.dtype.kind == "f" and math.isclose(dataset.fillvalue, conventions.NETCDF_FILL):
            attributes[name].setdefault("_FillValue", dataset.fillvalue)
        source = partial(_open, path.resolve() if path else dataset, dataset.name)
        values: Any = StoredArray(
            source, dataset.shape, dataset.dtype, dataset.chunks, conventions.decoder(attributes[name])
        )
        if "MATLAB_class" in dataset.attrs:  # which stores its axes in reverse
            context.allow(math.prod(dataset.shape) * 8)
            found[name] = Variable(np.squeeze(values[()].T))
            continue
        scales = _scales(dataset)
        dims = list(scales) or [each.label for each in dataset.dims]
        found[name] = labelled(
            values if path else values[()], dims, partial(along, scales) if scales else lambda dim: {}, role
        )
    return {name: each for name, each in found.items() if each.values.shape}


def _scales(dataset: Any) -> dict[str, Any]:
    return {dim[0].name.rpartition("/")[2]: dim[0] for dim in dataset.dims if len(dim)}


def _read(dataset: Any) -> np.ndarray:
    _require_filters(dataset)
    return dataset[()]


def _require_filters(dataset: Any) -> None:
    """HDF5 itself knows only gzip and a few more; importing hdf5plugin adds zstd, blosc, bzip2 and others."""
    import h5py

    pipeline = dataset.id.get_create_plist()
    for number, *_ in map(pipeline.get_filter, range(pipeline.get_nfilters())):
        if not h5py.h5z.filter_avail(number):
            import hdf5plugin  # noqa: F401
        if not h5py.h5z.filter_avail(number):
            raise InputError(
                f"It is compressed with HDF5 filter {number}, which is not installed: save it with zlib or zstd."
            )


@contextmanager
def _open(source: Any, name: str) -> Iterator[Any]:
    import h5py

    if isinstance(source, Path):
        with ExitStack() as stack:
            try:
                file = stack.enter_context(h5py.File(source, "r", locking=False))
            except OSError:  # this process has it open in another way, as after ArviZ's from_netcdf
                file = stack.enter_context(h5py.File(stack.enter_context(source.open("rb")), "r"))
            _require_filters(file[name])  # again, since this may be another process
            yield file[name]
    else:
        yield source
