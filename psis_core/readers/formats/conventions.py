"""Applies the CF conventions of NetCDF and Zarr: packing, fill values and dates. xarray does the decoding."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

NETCDF_FILL = 9.969209968386869e36
"""The value that NetCDF leaves where nothing was written. No attribute names it, so xarray does not mask it."""
_VALUE_ATTRIBUTES = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")
_DATE_ATTRIBUTES = ("units", "calendar")


def relevant_attributes(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the attributes that affect decoding, with HDF5's bytes as text and its one-element arrays as scalars."""
    relevant = {}
    for key in (key for key in (*_VALUE_ATTRIBUTES, *_DATE_ATTRIBUTES, "coordinates") if key in attributes):
        value = attributes[key]
        value = np.ravel(value)[0] if np.size(value) == 1 and isinstance(value, np.ndarray | list) else value
        relevant[key] = value.decode(errors="replace") if isinstance(value, bytes) else value
    return relevant


def decoder(attributes: Mapping[str, Any], *, dates: bool = False) -> Callable[[np.ndarray], np.ndarray] | None:
    """Return a function that decodes the stored values, or None in the usual case that they need no decoding."""
    used = {key: value for key, value in attributes.items() if key in _VALUE_ATTRIBUTES and not _is_nan(value)}
    if dates and " since " in str(attributes.get("units")):
        used |= {key: attributes[key] for key in _DATE_ATTRIBUTES if key in attributes}
    return partial(_decoded, used) if used else None


def decode_coordinate(values: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """Return the labels that a stored coordinate stands for."""
    if values.dtype.kind in "iuf" and (decode := decoder(attributes, dates=True)):
        with suppress(ValueError, OverflowError, ImportError):  # NumPy may not have this calendar.
            return decode(values)
    return values


def coordinate_names(attributes: Iterable[Mapping[str, Any]]) -> set[str]:
    """Return the variables that a group or its members name as coordinates."""
    return {name for own in attributes for name in str(own.get("coordinates", "")).split()}


def _is_nan(value: Any) -> bool:
    return value is None or (isinstance(value, float | np.floating) and bool(np.isnan(value)))


def _decoded(attributes: dict[str, Any], values: np.ndarray) -> np.ndarray:
    import xarray as xr

    stored = xr.Dataset({"values": ([f"axis {axis}" for axis in range(values.ndim)], values, attributes)})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        return xr.decode_cf(stored, decode_timedelta=False)["values"].to_numpy()
