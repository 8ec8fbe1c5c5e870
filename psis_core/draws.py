"""A (chain, draw, observation) view of an array that may be far larger than memory."""

import itertools
import math
import tempfile
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._arguments import as_floats
from .errors import InputError
from .typedefs import Floats, Ints, Progress, no_progress, part_of

TILE_BYTES = 48 << 20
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

    def places(self, tile: Tile) -> Ints:
        """The indices of a tile's observations."""
        places = np.zeros(1, dtype=np.intp)
        for part, size in zip(tile, self.observation_shape, strict=True):
            places = (places[:, None] * size + np.arange(part.start, part.stop)).ravel()
        return places

    def tiles(self) -> list[Tile]:
        """Boxes of observations that fit `TILE_BYTES`, made of whole stored chunks where those fit."""
        room = max(1, TILE_BYTES // (self.draws * self.array.dtype.itemsize))
        if isinstance(self.array, np.ndarray) and len(self.observation_axes) == 1:
            room = max(room, 1 << 16)  # reading is only a view
        unit = [1] * len(self.observation_axes)
        if self._chunks and math.prod(self._chunks[axis] for axis in self.observation_axes) <= room:
            unit = [self._chunks[axis] for axis in self.observation_axes]
        return _boxes(self.observation_shape, unit, room)

    def stream(self, progress: Progress = no_progress) -> Iterator[tuple[Ints, np.ndarray, Progress]]:
        """Each tile's indices and values, and a `Progress` for the work on it."""
        source, start = self, 0.0
        with tempfile.TemporaryFile() if self._needs_spilling else nullcontext() as scratch:
            if scratch is not None:
                source, start = self._spill(scratch, part_of(progress, 0.0, 0.5)), 0.5
            for tile in source.tiles():
                places = source.places(tile)
                stop = start + places.size / self.observations * (1.0 if scratch is None else 0.5)
                yield places, source.read(tile), part_of(progress, start, min(stop, 1.0))
                start = stop

    @property
    def _chunks(self) -> tuple[int, ...] | None:
        chunks = getattr(self.array, "chunks", None)
        if not chunks or not all(isinstance(size, int) for size in chunks):
            return None
        return tuple(min(pair) for pair in zip(chunks, self.array.shape, strict=True))

    @property
    def _needs_spilling(self) -> bool:
        """A file chunked by draws would have every chunk decompressed again for every tile."""
        if not self._chunks:
            return False
        width = math.prod(self._chunks[axis] for axis in self.observation_axes)
        return width * self.draws * self.array.dtype.itemsize > 2 * TILE_BYTES

    def _spill(self, scratch: Any, progress: Progress) -> "Draws":
        """Copy the array, reading each chunk once, into a memory-mapped scratch file."""
        shape, dtype = tuple(self.array.shape), self.array.dtype
        copy = np.memmap(scratch, dtype=dtype, mode="w+", shape=shape)
        boxes = _boxes(shape, list(self._chunks or shape), TILE_BYTES // dtype.itemsize)
        for done, box in enumerate(boxes, 1):
            copy[box] = self.array[box]
            progress(done / len(boxes))
        return replace(self, array=copy)


def _boxes(shape: tuple[int, ...], unit: list[int], room: int) -> list[Tile]:
    """Cover `shape` with boxes of whole units, grown from the last axis to hold about `room` cells."""
    box = list(unit)
    for axis in reversed(range(len(shape))):
        box[axis] = min(shape[axis], box[axis] * max(1, room // math.prod(box)))
    parts = [
        [slice(start, min(start + step, size)) for start in range(0, size, step)]
        for size, step in zip(shape, box, strict=True)
    ]
    return list(itertools.product(*parts))
