"""Reads NetCDF and plain HDF5 files, without following any link to data outside the file.

xarray would follow such links, so h5py walks the file, and xarray only decodes the values.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.formatting import shorten
from ..record import Contents, Variable
from ..stored import StoredArray
from . import conventions
from .file import File, unreadable_variable
from .inference_data import ALL_GROUPS, group_contents, labelled_variable
from .numpy_files import array_contents
from .objects import object_contents

_DEEPEST_GROUP, _MOST_GROUPS = 6, 500


def read_netcdf3(file: File) -> Contents:
    import xarray as xr

    # NetCDF-3 is not compressed, so no variable can be larger than the file.
    with xr.open_dataset(file.stream, engine="scipy", decode_timedelta=False) as stored:
        file.context.allow(sum(variable.size * 8 for variable in stored.variables.values()))
        dataset = stored.load()
    for name, array in dataset.data_vars.items():
        if array.dtype.kind == "f" and "_FillValue" not in array.encoding:
            dataset[name] = array.where(array != array.dtype.type(conventions.NETCDF_FILL))
    return replace(object_contents(dataset), format="NetCDF-3")


def is_hdf5(file: File) -> bool:
    """Return whether the file has HDF5's signature, which may follow a header such as MATLAB's."""
    return any(file.start.startswith(b"\x89HDF", offset) for offset in (0, 512, 1024, 2048))


def read_hdf5(file: File) -> Contents:
    """Read NetCDF-4, HDF5 or MATLAB 7.3. If the file has a path, its arrays stay on disk."""
    import h5py

    with h5py.File(file.stream, "r") as root:
        members = {name: _local_member(root, name) for name in root}
        if "log_likelihood" in members and members["log_likelihood"] is None:
            raise _link_error("log_likelihood")
        groups = {name: members[name] for name in ALL_GROUPS if isinstance(members.get(name), h5py.Group)}
        variables = {name: _variables(group, name, file) for name, group in (groups | {"": root}).items()}
        if not groups:  # This is not ArviZ's layout, so the arrays may be anywhere.
            for group in _subgroups(root):
                role = "log-lik" if group.name.endswith("/log_likelihood") else None
                for name, variable in _variables(group, "", file).items():
                    variables[""][f"{group.name[1:]}/{name}"] = replace(variable, role=role)
            datasets = [member for member in members.values() if isinstance(member, h5py.Dataset)]
            tables = [dataset for dataset in datasets if dataset.dtype.names and dataset.ndim == 1]
            if len(tables) == 1 and not variables[""]:
                file.allow(tables[0].nbytes)
                return array_contents(tables[0][()], "HDF5 table")
        is_netcdf = "_NCProperties" in root.attrs or bool(groups)
        attributes = dict(groups["posterior"].attrs) if "posterior" in groups else {}
        return group_contents(variables, "NetCDF" if is_netcdf else "HDF5", list(root), attributes)


def _local_member(group: Any, name: str) -> Any:
    """Return a member of a group, or None if it is a link or keeps its values elsewhere."""
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        return None
    member = group[name]
    return None if isinstance(member, h5py.Dataset) and (member.is_virtual or member.external) else member


def _link_error(name: str) -> InputError:
    return InputError(
        f"{shorten(name)} is a link to other data, and links are not followed. Save the values in the file itself.",
        code="external-link",
    )


def _subgroups(root: Any) -> list[Any]:
    """Return the nested groups, breadth first, without cycles or MATLAB's internal ``#refs#``."""
    import h5py

    groups = [root]
    for group in groups:
        if group.name.count("/") < _DEEPEST_GROUP and len(groups) < _MOST_GROUPS:
            members = (_local_member(group, name) for name in group if not name.startswith("#"))
            groups += [member for member in members if isinstance(member, h5py.Group) and member not in groups]
    return groups[1:]


def _variables(group: Any, arviz_group: str, file: File) -> dict[str, Variable]:
    """Return the numeric arrays of one group. `arviz_group` is its name if it is one of ArviZ's, or else empty."""
    import h5py

    members = {name: _local_member(group, name) for name in group}
    variables = {name: unreadable_variable(_link_error(name)) for name, member in members.items() if member is None}
    datasets = {name: member for name, member in members.items() if isinstance(member, h5py.Dataset) and member.shape}
    attributes = {name: conventions.relevant_attributes(dataset.attrs) for name, dataset in datasets.items()}
    coordinates = conventions.coordinate_names([conventions.relevant_attributes(group.attrs), *attributes.values()])

    def coordinates_along(scales: dict[str, Any], dim: str) -> dict[str, Any]:
        if not scales:
            return {}
        others = (name for name in sorted(coordinates & datasets.keys()) if list(_scales(datasets[name])) == [dim])
        labels = {}
        for name, scale in ({dim: scales[dim]} | {name: datasets[name] for name in others}).items():
            is_placeholder = "not a netCDF variable" in str(scale.attrs.get("NAME", ""))
            if not (is_placeholder or scale.is_virtual or scale.external or scale.ndim != 1):
                file.allow(scale.nbytes)
                _require_filters(scale)
                labels[name] = conventions.decode_coordinate(scale[()], conventions.relevant_attributes(scale.attrs))
        return labels

    for name, dataset in datasets.items():
        if dataset.is_scale or name in coordinates - {"chain"} or dataset.dtype.kind not in "biuf":
            continue
        try:
            file.allow(math.prod(dataset.shape) * 8, streamed=file.path is not None)
            file.allow(math.prod(dataset.chunks or (1,)) * 8)
            _require_filters(dataset)
        except InputError as error:
            variables[name] = unreadable_variable(error)
            continue
        if dataset.dtype.kind == "f" and math.isclose(dataset.fillvalue, conventions.NETCDF_FILL):
            attributes[name].setdefault("_FillValue", dataset.fillvalue)
        opener = partial(_open, file.path.resolve() if file.path else dataset, dataset.name)
        decode = conventions.decoder(attributes[name])
        stored = StoredArray(opener, dataset.shape, dataset.dtype, dataset.chunks, decode)
        if "MATLAB_class" in dataset.attrs:  # MATLAB stores the axes in reverse.
            file.context.allow(math.prod(dataset.shape) * 8)
            variables[name] = Variable(np.squeeze(stored[()].T))
            continue
        scales = _scales(dataset)
        dims = list(scales) or [dim.label for dim in dataset.dims]
        values = stored if file.path else stored[()]
        variables[name] = labelled_variable(values, dims, partial(coordinates_along, scales), arviz_group)
    return {name: variable for name, variable in variables.items() if variable.values.shape}


def _scales(dataset: Any) -> dict[str, Any]:
    """Return the coordinate that is attached to each dimension of a dataset, by the dimension's name."""
    return {dim[0].name.rpartition("/")[2]: dim[0] for dim in dataset.dims if len(dim)}


def _require_filters(dataset: Any) -> None:
    """Make sure that the dataset can be decompressed. Importing hdf5plugin adds zstd, blosc, bzip2 and others."""
    import h5py

    pipeline = dataset.id.get_create_plist()
    for number, *_ in map(pipeline.get_filter, range(pipeline.get_nfilters())):
        if not h5py.h5z.filter_avail(number):
            import hdf5plugin  # noqa: F401
        if not h5py.h5z.filter_avail(number):
            raise InputError(
                f"The values are compressed with HDF5 filter {number}, which is not installed. Save them with zlib or "
                "zstd compression.",
                code="missing-library",
            )


@contextmanager
def _open(source: Any, name: str) -> Iterator[Any]:
    """Yield a dataset, given the path of its file or the open dataset itself. Users' pickles name this function."""
    import h5py

    if isinstance(source, Path):
        with ExitStack() as stack:
            try:
                file = stack.enter_context(h5py.File(source, "r", locking=False))
            except OSError:  # This process has the file open in another mode, as after ArviZ's from_netcdf.
                file = stack.enter_context(h5py.File(stack.enter_context(source.open("rb")), "r"))
            _require_filters(file[name])  # This may be another process, which has not imported the filters yet.
            yield file[name]
    else:
        yield source
