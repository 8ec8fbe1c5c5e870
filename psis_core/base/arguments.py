"""Convert the arguments that callers pass to float64 arrays, or raise an error that says what is wrong with them.

In every function, `what` names the argument as it should appear in the error, such as "log ratios".
"""

import operator
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError
from .types import Floats, Ints

_ENTRIES_NAMED = 3


def as_floats(values: Any, what: str) -> Floats:
    """Return the values as a float64 array, which is a copy only if it has to be. Masked entries become NaN."""
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        elif hasattr(values, "detach"):  # A PyTorch tensor may have a gradient, or be on another device.
            values = values.detach().cpu().double()
        array = np.asarray(values)
        if values is None or (array.dtype.kind not in "biufO" and "float" not in array.dtype.name):
            raise TypeError
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError, RuntimeError):
        is_sequence = isinstance(values, np.ndarray | list | tuple)
        given = "" if is_sequence else f" (its type is {type(values).__name__})"
        raise InputError(
            f"What was passed as the {what} is not an array of numbers{given}. "
            "Pass real numbers, in rows of equal length.",
            code="not-numbers",
        ) from None


def as_array(values: Any, what: str) -> Any:
    """Convert the values as `as_floats` does, unless they already slice as NumPy arrays do and so may be on disk."""
    dtype = getattr(values, "dtype", None)
    is_array = isinstance(dtype, np.dtype) and (dtype.kind in "biuf" or dtype.names) and hasattr(values, "shape")
    is_masked_sparse_or_jax = any(hasattr(values, attribute) for attribute in ("mask", "nnz", "at"))
    return values if is_array and not is_masked_sparse_or_jax else as_floats(values, what)


def as_draws(values: ArrayLike, what: str, *, matrix: bool = True) -> Floats:
    """Return the values as a vector (S,) or, if `matrix` allows it, a matrix (S, N). They must not be empty."""
    array = as_floats(values, what)
    if array.size == 0:
        raise InputError(f"The {what} are empty. Pass one value for each draw.", code="empty")
    if array.ndim not in ((1, 2) if matrix else (1,)):
        raise shape_error(what, array.shape, "(draws,) or (draws, columns)" if matrix else "(draws,)")
    return array


def shape_error(what: str, shape: tuple[int, ...], expected: str) -> InputError:
    """Return the error for an array whose shape is not the `expected` one."""
    return InputError(
        f"The shape of the {what} is {shape}. Pass an array of shape {expected}.", code="wrong-shape", shape=shape
    )


def require_choice(value: str, choices: Collection[str], what: str) -> None:
    if value not in choices:
        listed = ", ".join(f'"{choice}"' for choice in choices)
        raise InputError(f"There is no {what} called {value!r}. Use one of {listed}.", code="unknown-choice")


def require_finite(values: Floats, what: str) -> None:
    finite = np.isfinite(values)
    if not finite.all():
        raise InputError(
            f"The {what} must be finite, but there is {_describe_entries(values, ~finite)}. "
            "Check how those values were computed.",
            code="not-finite",
        )


def log_ratios_error(values: Floats) -> InputError:
    """Return the error for log ratios in which the maximum of some column is not finite."""
    invalid = np.isnan(values) | (values == np.inf)
    if invalid.any():
        return InputError(
            f"The log ratios contain {_describe_entries(values, invalid)}. A log ratio must be finite, or -inf for a "
            "weight of zero. Check the densities of the target and the proposal at those draws.",
            code="not-finite",
        )
    column = "" if values.ndim == 1 else f" in the column at index {np.argmin(values.max(axis=0))}"
    return InputError(
        f"Every log ratio{column} is -inf, so every weight is zero. No draw fell where the target has any probability. "
        "Use a proposal that overlaps the target.",
        code="all-weights-zero",
    )


def _describe_entries(values: Floats, selected: NDArray[np.bool_]) -> str:
    """Name the first few of the selected entries, as in ``NaN at index 3, +inf at index 7``."""
    positions = np.flatnonzero(selected)
    entries = []
    for index in np.transpose(np.unravel_index(positions[:_ENTRIES_NAMED], selected.shape)).tolist():
        value = values[tuple(index)]
        value_text = "NaN" if np.isnan(value) else f"{value:+g}"
        entries.append(f"{value_text} at index {index[0] if len(index) == 1 else tuple(index)}")
    others = positions.size - len(entries)
    return ", ".join(entries) + (f" and {others:,} more" if others else "")


def _one_per_column(values: Any, columns: int, what: str) -> Floats:
    array = as_floats(values, f"argument {what}")
    if array.ndim > 1 or array.size not in (1, columns):
        alternative = f", or a vector with a number for each of the {columns:,} columns" if columns > 1 else ""
        given = f"shape {array.shape}" if array.ndim > 1 else f"{array.size:,} values"
        raise InputError(f"{what} has {given}. Pass a single number{alternative}.", code="wrong-shape")
    return np.broadcast_to(array, (columns,))


def as_r_eff(r_eff: ArrayLike, columns: int) -> Floats:
    """Return a relative efficiency for each column."""
    values = _one_per_column(r_eff, columns, "r_eff")
    invalid = ~((values > 0) & (values < np.inf))
    if invalid.any():
        given = _describe_entries(values, invalid) if np.ndim(r_eff) else str(r_eff)
        raise InputError(
            f"r_eff must be positive and finite, but it is {given}. Use 1 for independent draws.", code="out-of-range"
        )
    return values


def as_tail_lengths(tail_length: ArrayLike, columns: int, draws: int) -> Ints:
    """Return a tail length for each column."""
    values = _one_per_column(tail_length, columns, "tail_length")
    if not ((values >= 1) & (values < draws) & (values == np.floor(values))).all():
        raise InputError(
            f"tail_length must be a whole number from 1 to {draws - 1:,}, which is one less than the number of draws.",
            code="out-of-range",
        )
    return values.astype(np.intp)


def as_count(value: Any, what: str, least: int = 1) -> int:
    """Return the value as a whole number of at least `least`. A float such as ``1e4`` is accepted."""
    try:
        count = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    except TypeError:
        count = None
    if count is None or count < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value!r}.", code="out-of-range")
    return count
