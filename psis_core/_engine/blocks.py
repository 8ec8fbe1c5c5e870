"""Cut columns into blocks that fit the processor's cache, and run the blocks on threads."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from ..base.arguments import as_count
from ..base.types import Floats

T = TypeVar("T")
R = TypeVar("R")

_BLOCK_VALUES = 800_000
_MOST_THREADS = 4  # Each thread needs memory for a few blocks, and further threads mostly wait for the GIL.
_DRAWS_PER_COPY = 500
_TERMS_PER_SUM = 8192  # BLAS would spread a longer sum over threads, which would change its order and so its rounding.


def column_blocks(draws: int, columns: int, block_size: int | None = None) -> list[slice]:
    """Return the slices that cut the columns into blocks."""
    size = max(1, _BLOCK_VALUES // draws) if block_size is None else as_count(block_size, "block_size")
    return [slice(start, min(start + size, columns)) for start in range(0, columns, size)]


def thread_count(threads: int | None) -> int:
    """Return the number of threads that was asked for, or else a default for this machine."""
    if threads is not None:
        return as_count(threads, "threads")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


def keep_freed_memory() -> None:
    """Stop glibc from returning memory to the system after every block, only to request it again for the next.

    It stops once it has seen a larger allocation freed. This allocation is never touched, so it costs nothing.
    """
    np.empty(24 << 20, dtype=np.uint8)


def map_threads(function: Callable[[T], R], items: list[T], threads: int | None = None) -> Iterator[R]:
    """Map a function over the items on threads, in order. Closing the iterator cancels those that have not started."""
    if len(items) > 2:
        keep_freed_memory()
    workers = min(thread_count(threads), len(items))
    if workers <= 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(workers) as pool:
        yield from pool.map(function, items)


def run_on_threads(work: Callable[[], None], threads: int) -> None:
    """Call `work` on this thread and on others, `threads` in all.

    For work of a few milliseconds this is faster than `map_threads`, whose caller is idle while its threads start.
    """
    if threads <= 1:
        work()
        return
    with ThreadPoolExecutor(threads - 1) as pool:
        helpers = [pool.submit(work) for _ in range(threads - 1)]
        work()
        drain(helper.result() for helper in helpers)


def drain(results: Iterable[Any]) -> None:
    """Run an iterator to its end, for its side effects."""
    for _ in results:
        pass


@contextmanager
def small_buffer() -> Iterator[None]:
    """Shorten NumPy's buffer. If it is longer than a row, NumPy wastes time on copying each row's constant into it."""
    with np.errstate():  # Leaving this restores the size of the buffer too.
        np.setbufsize(1024)
        yield


def copy_as_rows(columns: np.ndarray, out: Floats) -> Floats:
    """Copy an (S, B) block of any real type into (B, S), in pieces small enough to be transposed in the cache."""
    if abs(columns.strides[0]) <= abs(columns.strides[1]) or columns.shape[1] == 1:
        out[...] = columns.T
        return out
    # Rows that lie a whole number of pages apart evict one another from the cache, unless they are copied first.
    aliased = columns.strides[0] % 2048 == 0
    for start in range(0, len(columns), _DRAWS_PER_COPY):
        piece = columns[start : start + _DRAWS_PER_COPY]
        out[:, start : start + _DRAWS_PER_COPY] = (piece.copy() if aliased else piece).T
    return out


def chains_as_rows(values: np.ndarray) -> Floats:
    """Return a (chain, draw, B) block as a new (B, S) array, with one chain after another in each row."""
    chains, length, count = values.shape
    rows = np.empty((count, chains * length))
    for chain in range(chains):
        copy_as_rows(values[chain], rows[:, chain * length : (chain + 1) * length])
    return rows


def sum_of_squares(rows: Floats) -> Floats:
    """Return the sum of squares along the last axis, with the same rounding on any number of threads."""
    pieces = (rows[..., start : start + _TERMS_PER_SUM] for start in range(0, rows.shape[-1], _TERMS_PER_SUM))
    return np.asarray(sum(np.vecdot(piece, piece) for piece in pieces))


def sum_of_products(*factors: Floats) -> Floats:
    """Multiply one or more matrices elementwise, and sum each row. Unlike `np.vecdot`, this releases the GIL."""
    subscripts = ",".join(["ij"] * len(factors)) + "->i"
    pieces = (slice(start, start + _TERMS_PER_SUM) for start in range(0, factors[0].shape[1], _TERMS_PER_SUM))
    return np.asarray(sum(np.einsum(subscripts, *(factor[:, piece] for factor in factors)) for piece in pieces))
