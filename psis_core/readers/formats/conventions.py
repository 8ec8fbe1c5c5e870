"""What NetCDF's and Zarr's attributes say of stored values. xarray does the decoding, a piece at a time."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

NETCDF_FILL = 9.969209968386869e36
"""What NetCDF leaves where nothing was written. It has no attribute, so xarray does not know it."""
_OF_VALUES = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")
_OF_DATES = ("units", "calendar")


def plain(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Those that matter here, with HDF5's bytes and arrays of one as text and scalars."""
    found = {}
    for key in (key for key in (*_OF_VALUES, *_OF_DATES, "coordinates") if key in attributes):
        value = attributes[key]
        value = np.ravel(value)[0] if np.size(value) == 1 and isinstance(value, np.ndarray | list) else value
        found[key] = value.decode(errors="replace") if isinstance(value, bytes) else value
    return found


def decoder(attributes: Mapping[str, Any], *, dates: bool = False) -> Callable[[np.ndarray], np.ndarray] | None:
    """None if the values are what they stand for, as they nearly always are."""
    used = {key: each for key, each in attributes.items() if key in _OF_VALUES and not _is_nan(each)}
    if dates and " since " in str(attributes.get("units")):
        used |= {key: attributes[key] for key in _OF_DATES if key in attributes}
    return partial(_decoded, used) if used else None


def coordinate(values: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """The labels that a stored coordinate stands for."""
    if values.dtype.kind not in "iuf" or not (decode := decoder(attributes, dates=True)):
        return values
    try:
        return decode(values)
    except (ValueError, OverflowError, ImportError):  # a calendar that NumPy does not have
        return values


def coordinate_names(attributes: Iterable[Mapping[str, Any]]) -> set[str]:
    """The variables that a group, or its members, name as coordinates."""
    return {name for each in attributes for name in str(each.get("coordinates", "")).split()}


def _is_nan(value: Any) -> bool:
    return value is None or (isinstance(value, float | np.floating) and bool(np.isnan(value)))


def _decoded(attributes: dict[str, Any], values: np.ndarray) -> np.ndarray:
    import xarray as xr

    stored = xr.Dataset({"values": ([f"axis {axis}" for axis in range(values.ndim)], values, attributes)})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        return xr.decode_cf(stored, decode_timedelta=False)["values"].to_numpy()
