"""Arrays that stay in their file until a piece is asked for."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.draws import Draws
from ..base.errors import InputError
from ..base.labels import GridLabels
from ..base.types import Ints

__all__ = [
    "GridLabels",
    "JoinedArray",
    "PickedArray",
    "StoredArray",
]  # pickles of version 0.1.0 look for GridLabels here


@dataclass(frozen=True)
class StoredArray:
    """Opens its file for each read, so it holds no handle and can be sent to another process."""

    open: Callable[[], AbstractContextManager[Any]]
    shape: tuple[int, ...]
    dtype: np.dtype
    chunks: tuple[int, ...] | None = None
    decode: Callable[[np.ndarray], np.ndarray] | None = None
    """From the stored values to the ones that they stand for."""

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, index: Any) -> np.ndarray:
        try:
            with self.open() as array:
                values = np.asarray(array[index])
        except (MemoryError, InputError):
            raise
        except Exception as error:  # each codec has errors of its own
            raise InputError("Part of the stored array is damaged or gone: save the file again.") from error
        return self.decode(values) if self.decode else values


@dataclass(frozen=True)
class JoinedArray:
    """The chains of several files, up to the shortest, as one (chain, draw, ...) array that gives whole columns."""

    parts: tuple[Draws, ...]
    length: int | None = None
    """Of each chain, if it is to be shorter still."""
    dtype = np.dtype(float)

    @property
    def shape(self) -> tuple[int, ...]:
        shortest = self.length or min(each.draws // each.chains for each in self.parts)
        return sum(each.chains for each in self.parts), shortest, *self.parts[0].observation_shape

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        joined = np.concatenate([each.read(index[2:])[:, : self.shape[1]] for each in self.parts])
        return joined.reshape(*joined.shape[:2], *(part.stop - part.start for part in index[2:]))


@dataclass(frozen=True)
class PickedArray:
    """Some observations of several arrays of the same draws, side by side: (chain, draw, N) or (draw, N)."""

    parts: tuple[Draws, ...]
    kept: Ints
    """Ascending, and counted through all the parts."""
    dtype = np.dtype(float)

    @classmethod
    def draws(cls, parts: Sequence[Draws], kept: Ints | None = None) -> Draws:
        array = cls(tuple(parts), np.arange(sum(each.observations for each in parts)) if kept is None else kept)
        return Draws(array, None, 0) if parts[0].chain_axis is None else Draws(array, 0, 1)

    @property
    def shape(self) -> tuple[int, ...]:
        first = self.parts[0]
        return *[first.chains] * (first.chain_axis is not None), first.draws // first.chains, self.kept.size

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        wanted, found = self.kept[index[-1]], []
        for part in self.parts:
            if (own := wanted[(wanted >= 0) & (wanted < part.observations)]).size:
                found.append(part.take(own))
            wanted = wanted - part.observations
        return np.concatenate(found, axis=2).reshape(*self.shape[:-1], -1)[index[:-1]]
