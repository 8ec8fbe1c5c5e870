"""The observations' labels."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, overload

import numpy as np


class GridLabels(Sequence[str]):
    """Labels of observations that lie on a grid, in C order, each made when it is asked for."""

    def __init__(self, axes: Sequence[Sequence[Any]]) -> None:
        self._axes = axes

    def __len__(self) -> int:
        return math.prod(map(len, self._axes))

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        at = np.unravel_index(range(len(self))[index], [len(axis) for axis in self._axes])
        return ", ".join(as_text(axis[int(i)]) for axis, i in zip(self._axes, at, strict=True))

    def __iter__(self) -> Any:
        return map(", ".join, itertools.product(*([as_text(item) for item in axis] for axis in self._axes)))


def as_text(item: Any) -> str:
    if isinstance(item, np.datetime64):  # the same text whichever unit a library chose
        return str(np.datetime_as_string(item, unit="auto"))
    return item.decode(errors="replace") if isinstance(item, bytes) else str(item)
