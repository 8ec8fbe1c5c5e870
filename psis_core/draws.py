"""A (chain, draw, observation) view of an array that may be far larger than memory."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arguments import as_floats
from .errors import InputError
from .typedefs import Floats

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
        """View (S, N) or (chain, draw, N, ...). Axes named "chain" and "draw" may stand anywhere."""
        if isinstance(values, cls):
            return values
        names = list(getattr(values, "dims", ())) if hasattr(values, "coords") else []
        if names:  # xarray: keep a Dask array or a lazily read file as it is
            values = values.variable if values.chunks is None else values.data
        elif hasattr(values, "iloc") or np.ma.isMaskedArray(values) or not hasattr(values, "dtype"):
            values = as_floats(values, what)
        if np.dtype(values.dtype).kind not in "biuf":
            values = as_floats(values, what)
        if 0 in values.shape:
            raise InputError(f"The {what} is empty: pass one value for each draw and observation.")
        if "chain" in names and "draw" in names:
            return cls(values, names.index("chain"), names.index("draw"))
        if len(values.shape) < 2:
            raise InputError(
                f"The {what} has shape {values.shape}: pass (draws, observations) or (chains, draws, "
                "observations), with one value for each observation and not their sum."
            )
        return cls(values, None, 0) if len(values.shape) == 2 else cls(values, 0, 1)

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

    def corner(self, size: int = 48) -> Floats:
        """A few of the values, from the start of every axis, which is cheap however they are stored."""
        axes = self.observation_axes
        index = [slice(0, 1)] * len(self.array.shape)
        for axis in (self.draw_axis, *axes[-1:]):
            index[axis] = slice(0, size if axes else size**2)
        return np.asarray(self.array[tuple(index)], dtype=np.float64).ravel()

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
