"""Arrays that stay in their file until a piece is asked for."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..draws import Draws
from ..errors import InputError
from ..labels import GridLabels

__all__ = ["GridLabels", "JoinedArray", "StoredArray"]  # pickles of version 0.1.0 look for GridLabels here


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


@dataclass(frozen=True)
class JoinedArray:
    """The chains of several files as one (chain, draw, ...) array, of which only whole columns can be asked for."""

    parts: tuple[Draws, ...]
    dtype = np.dtype(float)

    @property
    def shape(self) -> tuple[int, ...]:
        first = self.parts[0]
        return sum(each.chains for each in self.parts), first.draws // first.chains, *first.observation_shape

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        joined = np.concatenate([each.read(index[2:]) for each in self.parts])
        return joined.reshape(*joined.shape[:2], *(part.stop - part.start for part in index[2:]))
