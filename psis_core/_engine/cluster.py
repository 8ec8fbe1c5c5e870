"""Run the core's block functions on Dask. Needs the `dask` extra."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.draws import Draws
from ..base.errors import InputError
from ..base.types import Floats, Ints, Progress
from .blocks import column_blocks
from .columns import BlockFunction, Settings, run_block, settings_at
from .streaming import observations_in_a_tile, tiles

_NO_DASK = 'A scheduler needs Dask: in a checkout, run pip install ".[dask]".'

try:
    import dask
    import dask.array
except ImportError:
    raise InputError(_NO_DASK) from None


@contextmanager
def connect(scheduler: str) -> Iterator[None]:
    """Make `scheduler` the default: "threads", "processes" (a local cluster) or a scheduler's address."""
    if scheduler == "threads":
        with dask.config.set(scheduler="threads"):
            yield
        return
    try:
        import distributed
    except ImportError:
        raise InputError(_NO_DASK) from None
    try:
        if scheduler == "processes":
            client = distributed.Client(host="127.0.0.1", dashboard_address=None, threads_per_worker=1)
        else:
            client = distributed.Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}): give its address, threads or processes."
        ) from None
    with client:
        yield


def as_dask(source: Draws) -> Draws:
    """The same draws as a Dask array with one chunk a tile. Workers open a stored array by its path."""
    chunks = list(source.array.shape)
    for axis, part in zip(source.observation_axes, tiles(source)[0], strict=True):
        chunks[axis] = part.stop
    meta = np.empty((0,) * len(chunks), dtype=source.array.dtype)
    return replace(source, array=dask.array.from_array(source.array, tuple(chunks), name=False, meta=meta))


def map_tasks(function: Callable[..., Any], arguments: Sequence[tuple[Any, ...]]) -> Iterator[Any]:
    """Results in order from the default scheduler. Closing the iterator cancels what is left."""
    tasks = [dask.delayed(function)(*each) for each in arguments]
    try:
        import distributed

        client = None if dask.config.get("scheduler", None) == "threads" else distributed.get_client()
    except (ImportError, ValueError):
        client = None
    if client is None:
        yield from dask.compute(*tasks)
        return
    futures = client.compute(tasks)
    try:
        for future in futures:
            yield future.result()
    finally:
        client.cancel(futures)


def map_columns_on_dask(
    function: BlockFunction, source: Draws, settings: Settings, progress: Progress
) -> Iterator[tuple[Ints, Floats]]:
    """`map_columns` of a Dask-backed array, rechunked so that each column's draws lie together."""
    array, room = source.arrange(source.array), observations_in_a_tile(source)
    array = array.rechunk((-1, -1, array.chunks[2] if max(array.chunks[2]) <= room else room))
    places = np.split(np.arange(source.observations), np.cumsum(array.chunks[2])[:-1])
    arguments = [
        (function, tile, settings_at(at, settings)) for tile, at in zip(array.to_delayed().ravel(), places, strict=True)
    ]
    for done, found in enumerate(map_tasks(_run_tile, arguments)):
        yield places[done], found
        progress((done + 1) / len(places))


def _run_tile(function: BlockFunction, tile: np.ndarray, settings: Settings) -> Floats:
    tile = np.asarray(tile)
    blocks = column_blocks(tile[..., 0].size, tile.shape[2])
    return np.concatenate([run_block(function, tile, settings, block) for block in blocks], axis=1)
