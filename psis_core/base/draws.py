"""A (chain, draw, observation) view of an array that may be far larger than memory."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .arguments import as_array, shape_error
from .errors import InputError
from .types import Floats, Ints

Tile = tuple[slice, ...]
"""A box of observations, with one slice for each axis of observations."""


@dataclass(frozen=True)
class Draws:
    """Draws of some observations, read a part at a time so that they need not fit in memory.

    `array` is anything that slices into NumPy arrays: an array in memory, a memory map, or an HDF5, Zarr or Dask array.
    Every axis except those of the chains and the draws indexes observations, which are numbered in C order.
    """

    array: Any
    chain_axis: int | None
    draw_axis: int

    @classmethod
    def of(cls, values: Any, what: str = "log-likelihood") -> "Draws":
        """Return a view of a plain (S, N) or (chain, draw, N, ...) array."""
        if isinstance(values, cls):
            return values
        values = as_array(values, what)
        if values.dtype.names:
            raise InputError(
                f"The {what} is an array with named fields. Pass a plain array or a data frame.", code="not-numbers"
            )
        if 0 in values.shape:
            raise InputError(f"The {what} is empty. Pass one value for each draw and observation.", code="empty")
        if len(values.shape) < 2:
            expected = "(draws, observations) or (chains, draws, observations), without summing over the observations"
            raise shape_error(what, values.shape, expected)
        return cls(values, None, 0) if len(values.shape) == 2 else cls(values, 0, 1)

    @classmethod
    def placeholder(cls, draws: int, observations: int) -> "Draws":
        """Return a placeholder that has only a shape, for a result whose draws are not available."""
        return cls(np.broadcast_to(np.nan, (draws, observations)), None, 0)

    @property
    def chains(self) -> int:
        return 1 if self.chain_axis is None else int(self.array.shape[self.chain_axis])

    @property
    def draws(self) -> int:
        """The number of draws in all the chains together."""
        return self.chains * int(self.array.shape[self.draw_axis])

    @property
    def observation_axes(self) -> list[int]:
        return [axis for axis in range(len(self.array.shape)) if axis not in (self.chain_axis, self.draw_axis)]

    @property
    def observation_shape(self) -> tuple[int, ...]:
        return tuple(int(self.array.shape[axis]) for axis in self.observation_axes)

    @property
    def observations(self) -> int:
        return math.prod(self.observation_shape)

    def column(self, index: int) -> Floats:
        """Read the values of one observation, with shape (chain, draw)."""
        position = np.unravel_index(index, self.observation_shape) if self.observation_shape else ()
        return self.read(tuple(slice(int(i), int(i) + 1) for i in position))[..., 0].astype(np.float64)

    def take(self, indices: Ints) -> np.ndarray:
        """Read some observations, as (chain, draw, observation). All those between the first and last are read too."""
        shape = self.observation_shape
        row_size = math.prod(shape[1:])
        rows = slice(int(indices.min()) // row_size, int(indices.max()) // row_size + 1)
        values = self.read((rows, *(slice(0, size) for size in shape[1:]))[: len(shape)])
        all_are_wanted = values.shape[2] == indices.size and (np.diff(indices) == 1).all()
        return values if all_are_wanted else values[..., indices - rows.start * row_size]

    def first_values(self, draws: int = 100, columns: int = 32, chains: int = 16) -> Floats:
        """Read the first few values, as (chain, draw, observation). This is cheap however the array is stored."""
        sizes = {self.chain_axis: chains, self.draw_axis: draws} | dict.fromkeys(self.observation_axes[-1:], columns)
        corner = tuple(slice(0, sizes.get(axis, 1)) for axis in range(len(self.array.shape)))
        return replace(self, array=np.asarray(self.array[corner], dtype=np.float64)).load()

    def load(self) -> Floats:
        """Read everything, as (chain, draw, observation)."""
        return self.read(tuple(slice(0, n) for n in self.observation_shape)).astype(np.float64, copy=False)

    def read(self, tile: Tile) -> np.ndarray:
        """Read the observations of one tile, as (chain, draw, observation) and in their stored type."""
        index = [slice(None)] * len(self.array.shape)
        for axis, part in zip(self.observation_axes, tile, strict=True):
            index[axis] = part
        return self.arrange(np.asarray(self.array[tuple(index)]))

    def arrange(self, values: Any) -> Any:
        """Put a NumPy or Dask array with the axes of `array` into (chain, draw, observation) order."""
        leading = [self.draw_axis] if self.chain_axis is None else [self.chain_axis, self.draw_axis]
        ordered = values.transpose(leading + self.observation_axes)
        return ordered.reshape(self.chains, self.draws // self.chains, -1)
