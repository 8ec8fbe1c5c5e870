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
    """Yield each tile's observation indices, its (chain, draw, observation) values, and a `Progress` for its work."""
    start = copy_fraction = 0.5 if _needs_scratch_copy(source) else 0.0
    with by_columns(source, part_of(progress, 0.0, 0.5)) as source:
        for tile in tiles(source):
            indices = _observation_indices(source, tile)
            stop = start + indices.size / source.observations * (1.0 - copy_fraction)
            yield indices, source.read(tile), part_of(progress, start, min(stop, 1.0))
            start = stop


@contextmanager
def by_columns(source: Draws, progress: Progress = no_progress) -> Iterator[Draws]:
    """Provide the same draws in a form in which a few columns are cheap to read. This may need a scratch file."""
    if not _needs_scratch_copy(source):
        yield source
        return
    with tempfile.TemporaryFile() as scratch:
        yield _copy_to_scratch(source, scratch, progress)


def tiles(source: Draws) -> list[Tile]:
    """Return boxes of observations that fit in `TILE_BYTES`. They consist of whole stored chunks if those fit."""
    capacity, axes = observations_in_a_tile(source), source.observation_axes
    if isinstance(source.array, np.ndarray) and len(axes) == 1:
        capacity = max(capacity, 1 << 16)  # Reading such an array only makes a view, so its tiles can be larger.
    unit, chunks = [1] * len(axes), _chunks(source)
    if chunks and math.prod(chunks[axis] for axis in axes) <= capacity:
        unit = [chunks[axis] for axis in axes]
    return _boxes(source.observation_shape, unit, capacity)


def observations_in_a_tile(source: Draws) -> int:
    return max(1, TILE_BYTES // (source.draws * source.array.dtype.itemsize))


def _observation_indices(source: Draws, tile: Tile) -> Ints:
    indices = np.zeros(1, dtype=np.intp)
    for part, size in zip(tile, source.observation_shape, strict=True):
        indices = (indices[:, None] * size + np.arange(part.start, part.stop)).ravel()
    return indices


def _chunks(source: Draws) -> tuple[int, ...] | None:
    chunks = getattr(source.array, "chunks", None)
    if not chunks or not all(isinstance(size, int) for size in chunks):
        return None
    return tuple(min(pair) for pair in zip(chunks, source.array.shape, strict=True))


def _needs_scratch_copy(source: Draws) -> bool:
    """Return whether the file is chunked by draws, so that every tile would decompress every chunk again."""
    if not (chunks := _chunks(source)):
        return False
    width = math.prod(chunks[axis] for axis in source.observation_axes)
    return width * source.draws * source.array.dtype.itemsize > 2 * TILE_BYTES


def _copy_to_scratch(source: Draws, scratch: Any, progress: Progress) -> Draws:
    """Copy the array, reading each chunk once, into a memory-mapped scratch file."""
    shape, dtype = tuple(source.array.shape), source.array.dtype
    copy = np.memmap(scratch, dtype=dtype, mode="w+", shape=shape)
    boxes = _boxes(shape, list(_chunks(source) or shape), TILE_BYTES // dtype.itemsize)
    for done, box in enumerate(boxes, 1):
        copy[box] = source.array[box]
        progress(done / len(boxes))
    return replace(source, array=copy)


def _boxes(shape: tuple[int, ...], unit: list[int], capacity: int) -> list[Tile]:
    """Cover `shape` with boxes of whole units. They grow from the last axis until they have about `capacity` cells."""
    box = list(unit)
    for axis in reversed(range(len(shape))):
        box[axis] = min(shape[axis], box[axis] * max(1, capacity // math.prod(box)))
    parts = [
        [slice(start, min(start + step, size)) for start in range(0, size, step)]
        for size, step in zip(shape, box, strict=True)
    ]
    return list(itertools.product(*parts))
