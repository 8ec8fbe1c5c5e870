"""Turn what callers pass into float64 arrays, or say what is wrong with it."""

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError
from .types import Floats, Ints


def as_floats(values: Any, what: str) -> Floats:
    """`values` as float64, without a copy where it already is. Masked entries become NaN."""
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        elif hasattr(values, "detach"):  # PyTorch, perhaps with a gradient or on another device
            values = values.detach().cpu().double()
        array = np.asarray(values)
        if values is None or (array.dtype.kind not in "biufO" and "float" not in array.dtype.name):
            raise TypeError
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        given = "" if isinstance(values, np.ndarray | list | tuple) else f", and not a {type(values).__name__}"
        raise InputError(f"The {what} must be real numbers, in rows of equal length{given}.") from None


def as_array(values: Any, what: str) -> Any:
    """An array that slices as NumPy's do is left as it is, since it may be far larger than memory."""
    dtype = getattr(values, "dtype", None)
    real = isinstance(dtype, np.dtype) and (dtype.kind in "biuf" or dtype.names) and hasattr(values, "shape")
    # Masked, sparse and JAX arrays only look like one.
    return (
        values if real and not any(hasattr(values, each) for each in ("mask", "nnz", "at")) else as_floats(values, what)
    )


def as_draws(values: ArrayLike, what: str, *, matrix: bool = True) -> Floats:
    """A vector (S,) or, if allowed, a matrix (S, N) that is not empty."""
    array = as_floats(values, what)
    if array.size == 0:
        raise InputError(f"The {what} are empty: pass one value for each draw.")
    if not 1 <= array.ndim <= 1 + matrix:
        shapes = "(draws,) or (draws, columns)" if matrix else "(draws,)"
        raise InputError(f"The {what} have shape {array.shape}: pass an array of shape {shapes}.")
    return array


def first_places(values: Floats, bad: NDArray[np.bool_]) -> str:
    """The first few bad entries, as in ``nan at index 3, inf at index 7``."""
    flat = np.flatnonzero(bad)
    named = []
    for at in zip(*np.unravel_index(flat[:3], bad.shape), strict=True):
        index = ", ".join(map(str, at))
        value = "NaN" if np.isnan(values[at]) else f"{values[at]:+g}"
        named.append(f"{value} at index {index if len(at) == 1 else f'({index})'}")
    return ", ".join(named) + (f" and {flat.size - 3:,} more" if flat.size > 3 else "")


def require_finite(values: Floats, what: str) -> None:
    finite = np.isfinite(values)
    if not finite.all():
        raise InputError(f"The {what} must be finite, but hold {first_places(values, ~finite)}.")


def refuse_log_ratios(values: Floats) -> InputError:
    """The error for log ratios in which some column's maximum is not finite."""
    bad = np.isnan(values) | (values == np.inf)
    if bad.any():
        return InputError(
            f"The log ratios hold {first_places(values, bad)}: each must be finite, or -inf for a weight "
            "of zero. Check the densities at those draws."
        )
    where = "" if values.ndim == 1 else f" in column {np.argmin(values.max(axis=0))}"
    return InputError(
        f"Every log ratio{where} is -inf, so every weight is zero: no draw fell where the target has mass. "
        "Move the proposal onto the target."
    )


def _one_per_column(values: Any, columns: int, what: str) -> Floats:
    array = as_floats(values, what)
    if array.ndim > 1 or array.size not in (1, columns):
        raise InputError(f"{what} has {array.size} values: pass one number, or one for each of {columns}.")
    return np.broadcast_to(array, (columns,))


def as_r_eff(r_eff: ArrayLike, columns: int) -> Floats:
    values = _one_per_column(r_eff, columns, "r_eff")
    bad = ~((values > 0) & (values < np.inf))
    if bad.any():
        found = first_places(values, bad) if np.ndim(r_eff) else str(r_eff)
        raise InputError(f"r_eff must be positive and finite (1 for independent draws), but is {found}.")
    return values


def as_tail_lengths(tail_length: ArrayLike, columns: int, draws: int) -> Ints:
    values = _one_per_column(tail_length, columns, "tail_length")
    if not ((values >= 1) & (values < draws) & (values == np.floor(values))).all():
        raise InputError(
            f"tail_length must be a whole number from 1 to {draws - 1:,}, one less than the number of draws."
        )
    return values.astype(np.intp)


def as_count(value: Any, what: str, least: int = 1) -> int:
    """A whole number of at least `least`; ``1e4`` counts as one."""
    try:
        count = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    except TypeError:
        count = least - 1
    if count < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    return count
