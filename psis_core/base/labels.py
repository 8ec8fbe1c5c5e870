"""Turn the coordinates of observations into labels."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, overload

import numpy as np


class GridLabels(Sequence[str]):
    """The labels of a grid of observations, such as "Oslo, May", in C order. Each is made only when it is needed."""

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
        position = np.unravel_index(range(len(self))[index], [len(axis) for axis in self._axes])
        return ", ".join(as_text(axis[int(i)]) for axis, i in zip(self._axes, position, strict=True))

    def __iter__(self) -> Any:
        return map(", ".join, itertools.product(*([as_text(item) for item in axis] for axis in self._axes)))


def as_text(item: Any) -> str:
    """Return one coordinate as text. A date has the same text whichever unit of time it was stored in."""
    if isinstance(item, np.datetime64):
        return str(np.datetime_as_string(item, unit="auto"))
    return item.decode(errors="replace") if isinstance(item, bytes) else str(item)
