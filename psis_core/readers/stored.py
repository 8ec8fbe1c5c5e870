"""Arrays that stay in their file until a piece is asked for."""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from ..errors import InputError


@dataclass(frozen=True)
class StoredArray:
    """Opens its file for each read, so it holds no handle and can be sent to another process."""

    open: Callable[[], AbstractContextManager[Any]]
    shape: tuple[int, ...]
    dtype: np.dtype
    chunks: tuple[int, ...] | None = None
    missing: float | None = None
    """The stored value that stands for a missing one."""
    scale: float = 1.0
    offset: float = 0.0

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, index: Any) -> np.ndarray:
        try:
            with self.open() as array:
                values = np.asarray(array[index])
        except MemoryError:
            raise
        except Exception as error:  # each codec has errors of its own
            raise InputError("Part of the stored array is damaged or gone: save the file again.") from error
        if self.missing is not None and (values == self.missing).any():
            values = np.where(values == self.missing, np.nan, values)
        return values if (self.scale, self.offset) == (1.0, 0.0) else values * self.scale + self.offset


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
        return ", ".join(_text(axis[int(i)]) for axis, i in zip(self._axes, at, strict=True))

    def __iter__(self) -> Any:
        return map(", ".join, itertools.product(*([_text(item) for item in axis] for axis in self._axes)))


def _text(item: Any) -> str:
    return item.decode(errors="replace") if isinstance(item, bytes) else str(item)
