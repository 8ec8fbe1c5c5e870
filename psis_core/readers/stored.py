"""Arrays that stay in their file until a slice is asked for, so that a large log-likelihood can be streamed."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.draws import Draws
from ..base.errors import InputError
from ..base.labels import GridLabels
from ..base.types import Ints

# Pickles of version 0.1.0 look for GridLabels here.
__all__ = ["GridLabels", "JoinedArray", "PickedArray", "StoredArray"]


@dataclass(frozen=True)
class StoredArray:
    """An array in a file. The file is opened for each read, so this object can be sent to another process."""

    open: Callable[[], AbstractContextManager[Any]]
    shape: tuple[int, ...]
    dtype: np.dtype
    chunks: tuple[int, ...] | None = None
    decode: Callable[[np.ndarray], np.ndarray] | None = None
    """Converts the stored values, such as packed integers, to the values that they stand for."""

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, index: Any) -> np.ndarray:
        try:
            with self.open() as array:
                values = np.asarray(array[index])
        except (MemoryError, InputError):
            raise
        except Exception as error:  # Each codec raises its own kinds of error.
            raise InputError(
                "Part of the stored array is damaged or missing. Save the file again.", code="damaged-file"
            ) from error
        return self.decode(values) if self.decode else values


@dataclass(frozen=True)
class JoinedArray:
    """The chains of several files as one (chain, draw, ...) array, which can be sliced only by observation."""

    parts: tuple[Draws, ...]
    length: int | None = None
    """The number of draws to keep of each chain. By default, all are cut to the shortest."""
    dtype = np.dtype(float)

    @property
    def shape(self) -> tuple[int, ...]:
        shortest = self.length or min(part.draws // part.chains for part in self.parts)
        return sum(part.chains for part in self.parts), shortest, *self.parts[0].observation_shape

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        joined = np.concatenate([part.read(index[2:])[:, : self.shape[1]] for part in self.parts])
        return joined.reshape(*joined.shape[:2], *(span.stop - span.start for span in index[2:]))


@dataclass(frozen=True)
class PickedArray:
    """Chosen observations from several arrays of the same draws, as one (chain, draw, N) or (draw, N) array."""

    parts: tuple[Draws, ...]
    kept: Ints
    """The indices of the chosen observations, in ascending order, as if the parts were laid side by side."""
    dtype = np.dtype(float)

    @classmethod
    def draws(cls, parts: Sequence[Draws], kept: Ints | None = None) -> Draws:
        """Return the chosen observations, or all of them, as `Draws`."""
        array = cls(tuple(parts), np.arange(sum(part.observations for part in parts)) if kept is None else kept)
        return Draws(array, None, 0) if parts[0].chain_axis is None else Draws(array, 0, 1)

    @property
    def shape(self) -> tuple[int, ...]:
        first = self.parts[0]
        chain_shape = first.draws // first.chains, self.kept.size
        return chain_shape if first.chain_axis is None else (first.chains, *chain_shape)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, index: tuple[slice, ...]) -> np.ndarray:
        wanted, pieces = self.kept[index[-1]], []
        for part in self.parts:
            if (own := wanted[(wanted >= 0) & (wanted < part.observations)]).size:
                pieces.append(part.take(own))
            wanted = wanted - part.observations
        return np.concatenate(pieces, axis=2).reshape(*self.shape[:-1], -1)[index[:-1]]
