"""Match the observations of several fits by their labels, allowing for the ways in which programs spell them."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from .types import Ints

Labels = Sequence[str] | None
_POINT_ZERO = re.compile(r"(?<=[0-9])\.0(?=,|$)")  # The labels 1800.0 and 1800 are the same.
_NUMBERED = re.compile(r"[^\[\]]*\[([0-9, ]+)\]|(?:[VX]|column |log_?lik[._]?)?([0-9]{1,12}(?:, [0-9]{1,12})*)")


@dataclass(frozen=True)
class _Keys:
    """One fit's labels, in a form that can be compared with another fit's."""

    keys: list[Hashable]
    """The labels, or just their numbers if they are all like ``3``, ``V3`` or ``log_lik[3]``."""
    positional: bool
    """Whether the labels only count from 0 or from 1, and so do not identify the observations."""


def match_observations(labels: Sequence[Labels], count: int) -> list[Ints | None]:
    """Return, for each fit, the indices that put its `count` observations in the order of the first fit's.

    The entry is None for a fit whose labels name other observations. A fit with no labels, or with labels that only
    count, is matched by position.
    """
    unchanged = np.arange(count)
    fits = [None if fit_labels is None else _keys(fit_labels) for fit_labels in labels]
    if not any(fits):
        return [unchanged] * len(fits)
    reference = min(filter(None, fits), key=lambda fit: fit.positional)
    orders = [unchanged if fit is None else _order(fit, reference) for fit in fits]
    if orders[0] is None:  # The first fit differs from the reference, so the reference is reported as different.
        return [None if fit is reference else unchanged for fit in fits]
    to_first_fit = np.argsort(orders[0])
    return [None if order is None else order[to_first_fit] for order in orders]


def _keys(given: Sequence[str]) -> _Keys:
    labels = [_POINT_ZERO.sub("", str(label)) for label in given]
    variables = {label.partition("[")[0] for label in labels}
    if len(variables) > 1 and any("[" in label for label in labels):
        return _Keys(list(labels), positional=False)
    if not any(map(_NUMBERED.fullmatch, labels)) and all(label.endswith("]") for label in labels):
        labels = [label.partition("[")[2][:-1] or label for label in labels]  # This turns y[Oslo] into Oslo.
    matches = filter(None, map(_NUMBERED.fullmatch, labels))
    numbers = [tuple(map(int, re.findall("[0-9]{1,12}", numbered[1] or numbered[2]))) for numbered in matches]
    if len(numbers) < len(labels) or len(set(map(len, numbers))) != 1 or not numbers[0]:
        return _Keys(list(labels), positional=False)
    indices = np.array(numbers)
    first = int(indices.min())
    shape = indices.max(axis=0) - first + 1
    fills_a_grid = first <= 1 and np.prod(shape, dtype=float) == len(labels) == len(set(numbers))
    if not fills_a_grid:
        return _Keys(list(numbers), positional=False)
    indices -= first
    # NumPy lays a matrix out by rows, and Stan by columns.
    layouts = (np.ravel_multi_index(indices.T, shape), np.ravel_multi_index(indices.T, shape, order="F"))
    return _Keys(list(map(tuple, indices.tolist())), any((np.diff(layout) == 1).all() for layout in layouts))


def _order(fit: _Keys, reference: _Keys) -> Ints | None:
    unchanged = np.arange(len(fit.keys))
    if fit.keys == reference.keys:
        return unchanged
    for normalise in (lambda key: key, _with_sorted_dimensions):
        index_of = {normalise(key): index for index, key in enumerate(fit.keys)}
        wanted = list(map(normalise, reference.keys))
        if len(index_of) == len(wanted) and index_of.keys() == set(wanted):
            return np.array([index_of[key] for key in wanted])
    # Labels that count, but share only some numbers with the reference, are the rows of another subset of one table.
    matches_by_position = fit.positional and (reference.positional or set(fit.keys).isdisjoint(reference.keys))
    return unchanged if matches_by_position else None


def _with_sorted_dimensions(key: Hashable) -> Hashable:
    """Make "Oslo, May" equal to "May, Oslo", since two files may order the dimensions of a grid differently."""
    return tuple(sorted(key.split(", "))) if isinstance(key, str) else key
