"""Run a function of a block of columns over all of a `Draws`: on threads, from a stream, or on Dask."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..base.draws import Draws
from ..base.types import Floats, Ints, Progress, no_progress
from .blocks import column_blocks, map_threads
from .streaming import by_columns, stream

BlockFunction = Callable[..., Floats]
"""Takes (chain, draw, column) values, then each setting of those columns; gives (field, column)."""
Settings = tuple[np.ndarray | None, ...]
"""Each has one entry a column, or is None."""


def map_columns(
    function: BlockFunction,
    source: Draws,
    settings: Settings = (),
    *,
    threads: int | None = None,
    block_size: int | None = None,
    progress: Progress = no_progress,
) -> Iterator[tuple[Ints, Floats]]:
    """The indices of each block's columns, and what `function` found for them."""
    if hasattr(source.array, "to_delayed"):
        from .cluster import map_columns_on_dask

        yield from map_columns_on_dask(function, source, settings, progress)
        return
    for places, values, advance in stream(source, progress):
        blocks = column_blocks(source.draws, places.size, block_size)
        work = partial(run_block, function, values, settings_at(places, settings))
        for block, found in zip(blocks, map_threads(work, blocks, threads), strict=True):
            yield places[block], found
            advance(block.stop / places.size)
        del values, work  # or two tiles are in memory while the next is read


def map_pairs(
    function: BlockFunction, source: Draws, beside: Draws, settings: Settings = (), *, progress: Progress = no_progress
) -> Iterator[tuple[Ints, Floats]]:
    """`map_columns` of two arrays with the same draws and columns. `function` takes a block of each."""
    swapped = isinstance(source.array, np.ndarray)  # the one that is not in memory sets the size of the tiles
    leading, following = (beside, source) if swapped else (source, beside)
    with by_columns(following, lambda share: progress(0.0)) as following:
        for places, values, advance in stream(leading, progress):
            pair = (following.take(places), values) if swapped else (values, following.take(places))
            blocks = column_blocks(source.draws, places.size)
            work = partial(_run_pair, function, pair, settings_at(places, settings))
            for block, found in zip(blocks, map_threads(work, blocks), strict=True):
                yield places[block], found
                advance(block.stop / places.size)
            del values, pair, work


def _run_pair(function: BlockFunction, pair: tuple[np.ndarray, ...], settings: Settings, block: slice) -> Floats:
    with np.errstate():  # which restores the buffer size too
        np.setbufsize(1024)  # as in loo_block
        return function(*(each[..., block] for each in pair), *settings_at(block, settings))


def run_block(function: BlockFunction, values: np.ndarray, settings: Settings, block: slice) -> Floats:
    return function(values[..., block], *settings_at(block, settings))


def settings_at(at: slice | Ints, settings: Settings) -> Settings:
    return tuple(None if each is None else each[at] for each in settings)
