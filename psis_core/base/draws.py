"""A (chain, draw, observation) view of an array that may be far larger than memory."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .arguments import as_array
from .errors import InputError
from .types import Floats, Ints

Tile = tuple[slice, ...]


@dataclass(frozen=True)
class Draws:
    """`array` is anything that slices into NumPy arrays: in memory, memory-mapped, HDF5, Zarr or Dask.

    Every axis but those of the chains and the draws counts observations, in C order.
    """

    array: Any
    chain_axis: int | None
    draw_axis: int

    @classmethod
    def of(cls, values: Any, what: str = "log-likelihood") -> "Draws":
        """View a plain (S, N) or (chain, draw, N, ...) array."""
        if isinstance(values, cls):
            return values
        values = as_array(values, what)
        if values.dtype.names:
            raise InputError(f"The {what} has named fields: pass a plain array or a data frame.")
        if 0 in values.shape:
            raise InputError(f"The {what} is empty: pass one value for each draw and observation.")
        if len(values.shape) < 2:
            raise InputError(
                f"The {what} has shape {values.shape}: pass (draws, observations) or (chains, draws, "
                "observations), with one value for each observation and not their sum."
            )
        return cls(values, None, 0) if len(values.shape) == 2 else cls(values, 0, 1)

    @classmethod
    def absent(cls, draws: int, observations: int) -> "Draws":
        """A shape alone, for a result whose draws are not at hand."""
        return cls(np.broadcast_to(np.nan, (draws, observations)), None, 0)

    @property
    def chains(self) -> int:
        return 1 if self.chain_axis is None else int(self.array.shape[self.chain_axis])

    @property
    def draws(self) -> int:
        """In all chains together."""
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
        """One observation's values, (chain, draw)."""
        at = np.unravel_index(index, self.observation_shape) if self.observation_shape else ()
        return self.read(tuple(slice(int(i), int(i) + 1) for i in at))[..., 0].astype(np.float64)

    def take(self, places: Ints) -> np.ndarray:
        """Some observations, (chain, draw, observation). Everything between the first and the last is read."""
        shape = self.observation_shape
        row = math.prod(shape[1:])
        rows = slice(int(places.min()) // row, int(places.max()) // row + 1)
        values = self.read((rows, *(slice(0, size) for size in shape[1:]))[: len(shape)])
        whole = values.shape[2] == places.size and (np.diff(places) == 1).all()
        return values if whole else values[..., places - rows.start * row]

    def start(self, draws: int = 100, columns: int = 32, chains: int = 16) -> Floats:
        """The first values, (chain, draw, observation), which are cheap to read however they are stored."""
        index = [slice(0, 1)] * len(self.array.shape)
        for axis, size in (
            (self.chain_axis, chains),
            (self.draw_axis, draws),
            *((each, columns) for each in self.observation_axes[-1:]),
        ):
            if axis is not None:
                index[axis] = slice(0, size)
        values = np.asarray(self.array[tuple(index)], dtype=np.float64)
        return replace(self, array=values).load()

    def load(self) -> Floats:
        """Everything, (chain, draw, observation)."""
        return self.read(tuple(slice(0, n) for n in self.observation_shape)).astype(np.float64, copy=False)

    def read(self, tile: Tile) -> np.ndarray:
        """The observations of one tile, (chain, draw, observation), in their stored type."""
        index = [slice(None)] * len(self.array.shape)
        for axis, part in zip(self.observation_axes, tile, strict=True):
            index[axis] = part
        return self.arrange(np.asarray(self.array[tuple(index)]))

    def arrange(self, values: Any) -> Any:
        """Put a NumPy or Dask array with the axes of `array` into (chain, draw, observation) order."""
        leading = [self.draw_axis] if self.chain_axis is None else [self.chain_axis, self.draw_axis]
        ordered = values.transpose(leading + self.observation_axes)
        return ordered.reshape(self.chains, self.draws // self.chains, -1)
