"""Read `Draws` in tiles of observations that fit in memory, along the chunks in which they are stored."""

import itertools
import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.draws import Draws, Tile
from ..base.types import Ints, Progress, no_progress, part_of

TILE_BYTES = 48 << 20


def stream(source: Draws, progress: Progress = no_progress) -> Iterator[tuple[Ints, np.ndarray, Progress]]:
    """Each tile's indices and values, and a `Progress` for the work on it."""
    spills = _needs_spilling(source)
    start = 0.5 * spills
    with by_columns(source, part_of(progress, 0.0, 0.5)) as source:
        for tile in tiles(source):
            places = _places(source, tile)
            stop = start + places.size / source.observations * (0.5 if spills else 1.0)
            yield places, source.read(tile), part_of(progress, start, min(stop, 1.0))
            start = stop


@contextmanager
def by_columns(source: Draws, progress: Progress = no_progress) -> Iterator[Draws]:
    """The same draws, stored so that a few columns at a time are cheap to read."""
    if not _needs_spilling(source):
        yield source
        return
    with tempfile.TemporaryFile() as scratch:
        yield _spill(source, scratch, progress)


def tiles(source: Draws) -> list[Tile]:
    """Boxes of observations that fit `TILE_BYTES`, made of whole stored chunks where those fit."""
    room, axes = observations_in_a_tile(source), source.observation_axes
    if isinstance(source.array, np.ndarray) and len(axes) == 1:
        room = max(room, 1 << 16)  # reading is only a view
    unit, chunks = [1] * len(axes), _chunks(source)
    if chunks and math.prod(chunks[axis] for axis in axes) <= room:
        unit = [chunks[axis] for axis in axes]
    return _boxes(source.observation_shape, unit, room)


def observations_in_a_tile(source: Draws) -> int:
    return max(1, TILE_BYTES // (source.draws * source.array.dtype.itemsize))


def _places(source: Draws, tile: Tile) -> Ints:
    """The indices of a tile's observations."""
    places = np.zeros(1, dtype=np.intp)
    for part, size in zip(tile, source.observation_shape, strict=True):
        places = (places[:, None] * size + np.arange(part.start, part.stop)).ravel()
    return places


def _chunks(source: Draws) -> tuple[int, ...] | None:
    chunks = getattr(source.array, "chunks", None)
    if not chunks or not all(isinstance(size, int) for size in chunks):
        return None
    return tuple(min(pair) for pair in zip(chunks, source.array.shape, strict=True))


def _needs_spilling(source: Draws) -> bool:
    """A file chunked by draws would have every chunk decompressed again for every tile."""
    if not (chunks := _chunks(source)):
        return False
    width = math.prod(chunks[axis] for axis in source.observation_axes)
    return width * source.draws * source.array.dtype.itemsize > 2 * TILE_BYTES


def _spill(source: Draws, scratch: Any, progress: Progress) -> Draws:
    """Copy the array, reading each chunk once, into a memory-mapped scratch file."""
    shape, dtype = tuple(source.array.shape), source.array.dtype
    copy = np.memmap(scratch, dtype=dtype, mode="w+", shape=shape)
    boxes = _boxes(shape, list(_chunks(source) or shape), TILE_BYTES // dtype.itemsize)
    for done, box in enumerate(boxes, 1):
        copy[box] = source.array[box]
        progress(done / len(boxes))
    return replace(source, array=copy)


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
