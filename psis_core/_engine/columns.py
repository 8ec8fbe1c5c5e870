"""Run a function over every block of columns of a `Draws`, whether it is in memory, in a file or on Dask."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..base.draws import Draws
from ..base.types import Floats, Ints, Progress, no_progress
from .blocks import column_blocks, map_threads, small_buffer
from .streaming import by_columns, stream

BlockFunction = Callable[..., Floats]
"""Takes a (chain, draw, column) block and then the settings of its columns. Returns a (field, column) table."""
Settings = tuple[np.ndarray | None, ...]
"""Further arguments of a `BlockFunction`, such as r_eff. Each is None, or has an entry for each column."""


def map_columns(
    function: BlockFunction,
    source: Draws,
    settings: Settings = (),
    *,
    threads: int | None = None,
    block_size: int | None = None,
    progress: Progress = no_progress,
) -> Iterator[tuple[Ints, Floats]]:
    """Yield the indices of each block's columns, together with the table that `function` returns for the block."""
    if hasattr(source.array, "to_delayed"):
        from .cluster import map_columns_on_dask

        yield from map_columns_on_dask(function, source, settings, progress)
        return
    for indices, values, advance in stream(source, progress):
        blocks = column_blocks(source.draws, indices.size, block_size)
        work = partial(run_block, function, values, settings_at(indices, settings))
        for block, table in zip(blocks, map_threads(work, blocks, threads), strict=True):
            yield indices[block], table
            advance(block.stop / indices.size)
        del values, work  # Otherwise this tile would stay in memory while the next one is read.


def map_pairs(
    function: BlockFunction, source: Draws, other: Draws, settings: Settings = (), *, progress: Progress = no_progress
) -> Iterator[tuple[Ints, Floats]]:
    """Run `map_columns` on two arrays with the same draws and columns. `function` takes a block of each array."""
    swapped = isinstance(source.array, np.ndarray)  # An array that is not in memory sets the size of the tiles.
    leading, following = (other, source) if swapped else (source, other)
    with by_columns(following, lambda fraction: progress(0.0)) as following:
        for indices, values, advance in stream(leading, progress):
            pair = (following.take(indices), values) if swapped else (values, following.take(indices))
            blocks = column_blocks(source.draws, indices.size)
            work = partial(_run_pair, function, pair, settings_at(indices, settings))
            for block, table in zip(blocks, map_threads(work, blocks), strict=True):
                yield indices[block], table
                advance(block.stop / indices.size)
            del values, pair, work


def _run_pair(function: BlockFunction, pair: tuple[np.ndarray, ...], settings: Settings, block: slice) -> Floats:
    with small_buffer():
        return function(*(values[..., block] for values in pair), *settings_at(block, settings))


def run_block(function: BlockFunction, values: np.ndarray, settings: Settings, block: slice) -> Floats:
    return function(values[..., block], *settings_at(block, settings))


def settings_at(columns: slice | Ints, settings: Settings) -> Settings:
    """Return the settings of some of the columns."""
    return tuple(None if setting is None else setting[columns] for setting in settings)
