"""A fit's draws of a model's parameter, in the shape that the model gives it."""

import math
import re
from collections.abc import Iterable

import numpy as np

from ..base.errors import InputError
from ..base.formatting import listing, shorten
from ..base.labels import GridLabels
from ..base.types import Floats
from ..readers import Reading
from ..readers.meaning.extras import in_step


def draws_of(reading: Reading, name: str, shape: tuple[int, ...]) -> Floats:
    """(S, *shape), on the constrained scale."""
    saved = next((each for each in reading.provenance.parameters if each.name == name), None)
    if saved is None:
        have = listing([each.name for each in reading.provenance.parameters]) or "none"
        raise InputError(
            f"The fit has no draws of the model's parameter {shorten(name)} (it has {have}): pass the model that "
            "was sampled, and a fit with all its parameters."
        )
    if (source := in_step(reading, saved.values)) is None:
        raise InputError(f"{shorten(name)} has other draws than the log-likelihood: bring chains of one length.")
    if source.observations != math.prod(shape):
        raise InputError(
            f"{shorten(name)} has {source.observations:,} elements in the fit and {math.prod(shape):,} in the model: "
            "pass the model and the data that were sampled."
        )
    values = source.load().reshape(source.draws, -1)
    if len(shape) > 1 and saved.labels and not isinstance(saved.labels, GridLabels):  # a table's columns, in any order
        values = values[:, sorted(range(source.observations), key=lambda j: _indices(saved.element(j)))]
    return values.reshape(source.draws, *shape)


def _indices(label: str) -> list[int]:
    return list(map(int, re.findall("[0-9]+", label.rpartition("[")[2])))


def refuse_discrete(names: Iterable[str]) -> None:
    if found := list(names):
        raise InputError(
            f"The parameter {listing(found)} is discrete, and moment matching can only move continuous ones: "
            "sum it out of the model, or use exact refits with loo_plus."
        )


def unrounded(values: Floats) -> Floats:
    """Restore the sums that rounding has spoilt, as of a simplex, which Stan checks to eight digits."""
    if values.ndim > 2 and values.shape[-1] == values.shape[-2] and np.allclose(np.diagonal(values, 0, -2, -1), 1):
        return values
    for axis in reversed(range(1, values.ndim)):
        total, size = values.sum(axis, keepdims=True), np.sqrt(np.square(values).sum(axis, keepdims=True))
        if np.allclose(total, 1, atol=1e-4):
            values = values / total
        elif np.allclose(size, 1, atol=1e-4):
            values = values / size
        elif values.shape[axis] > 1 and (np.abs(total) <= 1e-4 * size).all():
            values = values - total / values.shape[axis]
    return values
