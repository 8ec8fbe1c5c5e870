"""Run a function of a block of columns over all of a `Draws`: on threads, from a stream, or on Dask."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..draws import Draws
from ..typedefs import Floats, Ints, Progress, no_progress
from .blocks import column_blocks, map_threads
from .streaming import stream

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


def run_block(function: BlockFunction, values: np.ndarray, settings: Settings, block: slice) -> Floats:
    return function(values[..., block], *settings_at(block, settings))


def settings_at(at: slice | Ints, settings: Settings) -> Settings:
    return tuple(None if each is None else each[at] for each in settings)
