"""Cut columns into blocks that fit the processor's cache, and run the blocks on threads."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from ..base.arguments import as_count
from ..base.types import Floats

T = TypeVar("T")
R = TypeVar("R")

_BLOCK_VALUES = 800_000
_MOST_THREADS = 4  # each holds a few blocks' worth of memory, and more of them mostly wait for the GIL
_TILE_ROWS = 500


def column_blocks(draws: int, columns: int, block_size: int | None = None) -> list[slice]:
    size = max(1, _BLOCK_VALUES // draws) if block_size is None else as_count(block_size, "block_size")
    return [slice(start, min(start + size, columns)) for start in range(0, columns, size)]


def thread_count(threads: int | None) -> int:
    if threads is not None:
        return as_count(threads, "threads")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


def keep_freed_memory() -> None:
    """glibc gives memory back to the system after every block, and faults it in again for the next, until it has once
    seen a larger allocation freed. This one is never touched, so it costs nothing."""
    np.empty(24 << 20, dtype=np.uint8)


def map_threads(function: Callable[[T], R], items: list[T], threads: int | None = None) -> Iterator[R]:
    """`map`, in order. Closing the iterator drops the items that have not started."""
    if len(items) > 2:
        keep_freed_memory()
    workers = min(thread_count(threads), len(items))
    if workers <= 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(workers) as pool:
        yield from pool.map(function, items)


def together(work: Callable[[], None], threads: int) -> None:
    """Call `work` on this thread and on others, `threads` in all.

    For work of a few milliseconds this beats `map_threads`, whose caller idles while its threads start.
    """
    if threads <= 1:
        work()
        return
    with ThreadPoolExecutor(threads - 1) as pool:
        helpers = [pool.submit(work) for _ in range(threads - 1)]
        work()
        drain(each.result() for each in helpers)


def drain(results: Iterable[Any]) -> None:
    for _ in results:
        pass


def copy_as_rows(columns: np.ndarray, out: Floats) -> Floats:
    """Copy (S, B) of any real type into (B, S), in tiles small enough to be transposed in cache."""
    if abs(columns.strides[0]) <= abs(columns.strides[1]) or columns.shape[1] == 1:
        out[...] = columns.T
        return out
    # Rows that lie a whole number of pages apart evict one another from the cache, unless gathered first.
    aliased = columns.strides[0] % 2048 == 0
    for start in range(0, len(columns), _TILE_ROWS):
        tile = columns[start : start + _TILE_ROWS]
        out[:, start : start + _TILE_ROWS] = (tile.copy() if aliased else tile).T
    return out


def chains_as_rows(values: np.ndarray) -> Floats:
    """Copy (chain, draw, B) into (B, S), one chain after another."""
    chains, length, count = values.shape
    rows = np.empty((count, chains * length))
    for chain in range(chains):
        copy_as_rows(values[chain], rows[:, chain * length : (chain + 1) * length])
    return rows


def sum_of_squares(rows: Floats) -> Floats:
    """Along the last axis, in pieces too short for BLAS to spread over threads, which would reorder the sum."""
    pieces = (rows[..., start : start + 8192] for start in range(0, rows.shape[-1], 8192))
    return np.asarray(sum(np.vecdot(piece, piece) for piece in pieces))


def sum_of_products(*factors: Floats) -> Floats:
    """Of each row, or the plain sum of one factor. Unlike `vecdot`, this lets other threads run meanwhile."""
    terms, starts = ",".join(["ij"] * len(factors)), range(0, factors[0].shape[1], 8192)
    return np.asarray(sum(np.einsum(f"{terms}->i", *(each[:, at : at + 8192] for each in factors)) for at in starts))
