"""Match the observations of several fits by their labels."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from .types import Ints

Labels = Sequence[str] | None
_WHOLE = re.compile(r"(?<=[0-9])\.0(?=,|$)")  # 1800.0 is 1800
_NUMBERED = re.compile(r"[^\[\]]*\[([0-9, ]+)\]|(?:[VX]|column |log_?lik[._]?)?([0-9]{1,12}(?:, [0-9]{1,12})*)")


@dataclass(frozen=True)
class _Keys:
    keys: list[Hashable]
    """The labels, or their numbers where they are only numbered, as `3`, `V3` and `log_lik[3]` are."""
    by_place: bool
    """They only count the observations off, from 0 or from 1, so say nothing of which they are."""


def match(labels: Sequence[Labels], count: int) -> list[Ints | None]:
    """For each fit, the order that puts its observations as the first fit's; None if its labels are others.

    A fit with no labels, or with labels that only count, is matched by position.
    """
    if all(each is None for each in labels):
        return [np.arange(count)] * len(labels)
    keyed = [None if each is None else _keys([_WHOLE.sub("", str(label)) for label in each]) for each in labels]
    reference = min((each for each in keyed if each), key=lambda each: each.by_place)
    orders = [np.arange(count) if each is None else _order(each, reference) for each in keyed]
    if orders[0] is None:  # then it is the others that differ from the first
        return [np.arange(count), *(None if each is reference else np.arange(count) for each in keyed[1:])]
    back = np.argsort(orders[0])
    return [None if order is None else order[back] for order in orders]


def _keys(labels: list[str]) -> _Keys:
    if len({label.partition("[")[0] for label in labels}) > 1 and any("[" in label for label in labels):
        return _Keys(list(labels), False)  # several variables, taken together
    if not any(map(_NUMBERED.fullmatch, labels)) and all(label.endswith("]") for label in labels):
        labels = [label.partition("[")[2][:-1] or label for label in labels]
    found = [_NUMBERED.fullmatch(label) for label in labels]
    numbers = [tuple(map(int, re.findall("[0-9]{1,12}", each[1] or each[2]))) for each in found if each]
    if len(numbers) < len(labels) or len({len(each) for each in numbers}) != 1 or not numbers[0]:
        return _Keys(list(labels), False)
    table = np.array(numbers)
    first = int(table.min())
    sizes = table.max(axis=0) - first + 1
    if first > 1 or np.prod(sizes, dtype=float) != len(labels) or len(set(numbers)) < len(labels):
        return _Keys(list(numbers), False)
    table -= first
    # Stan lays a matrix out by columns, and NumPy by rows.
    layouts = (np.ravel_multi_index(table.T, sizes), np.ravel_multi_index(table.T, sizes, order="F"))
    return _Keys(list(map(tuple, table.tolist())), any((np.diff(each) == 1).all() for each in layouts))


def _order(own: _Keys, wanted: _Keys) -> Ints | None:
    same = np.arange(len(own.keys))
    if own.keys == wanted.keys:
        return same
    for spell in (lambda key: key, _in_any_order):
        place, asked = {spell(key): index for index, key in enumerate(own.keys)}, list(map(spell, wanted.keys))
        if len(place) == len(asked) and place.keys() == set(asked):
            return np.array([place[key] for key in asked])
    # Counting labels that share some numbers with the others are the rows of another subset of one table.
    return same if own.by_place and (wanted.by_place or not set(own.keys) & set(wanted.keys)) else None


def _in_any_order(key: Hashable) -> Hashable:
    """Two files may hold the dimensions of a grid of observations in different orders."""
    return tuple(sorted(key.split(", "))) if isinstance(key, str) else key
