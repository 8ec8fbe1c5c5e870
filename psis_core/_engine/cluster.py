"""Run the core's block functions on Dask. Needs the `dask` extra."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..draws import TILE_BYTES, Draws
from ..errors import InputError
from ..typedefs import Floats, Ints, Progress
from .blocks import column_blocks
from .loo_block import loo_block, settings_at

try:
    import dask
    import dask.array
    import distributed
except ImportError:
    raise InputError('A scheduler needs Dask: in a checkout, run pip install ".[dask]".') from None


@contextmanager
def connect(scheduler: str) -> Iterator[None]:
    """Make `scheduler` the default: "threads", "processes" (a local cluster) or a scheduler's address."""
    if scheduler == "threads":
        with dask.config.set(scheduler="threads"):
            yield
        return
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
    for axis, part in zip(source.observation_axes, source.tiles()[0], strict=True):
        chunks[axis] = part.stop
    meta = np.empty((0,) * len(chunks), dtype=source.array.dtype)
    return replace(source, array=dask.array.from_array(source.array, tuple(chunks), name=False, meta=meta))


def map_tasks(function: Callable[..., Any], arguments: Sequence[tuple[Any, ...]]) -> Iterator[Any]:
    """Results in order from the default scheduler. Closing the iterator cancels what is left."""
    tasks = [dask.delayed(function)(*each) for each in arguments]
    try:
        client = None if dask.config.get("scheduler", None) == "threads" else distributed.get_client()
    except ValueError:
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


def loo_on_dask(source: Draws, r_eff: Floats | None, lengths: Ints | None, progress: Progress) -> Floats:
    """`loo_block` over a Dask-backed array, rechunked so that each observation's draws lie together."""
    array = source.arrange(source.array)
    room = max(1, TILE_BYTES // (source.draws * array.dtype.itemsize))
    array = array.rechunk((-1, -1, array.chunks[2] if max(array.chunks[2]) <= room else room))
    edges = np.cumsum([0, *array.chunks[2]])
    arguments = [
        (tile, *settings_at(slice(start, stop), r_eff, lengths))
        for tile, start, stop in zip(array.to_delayed().ravel(), edges[:-1], edges[1:], strict=True)
    ]
    found = []
    for table in map_tasks(_loo_tile, arguments):
        found.append(table)
        progress(len(found) / len(arguments))
    return np.concatenate(found, axis=1)


def _loo_tile(tile: np.ndarray, r_eff: Floats | None, lengths: Ints | None) -> Floats:
    tile = np.asarray(tile)
    blocks = column_blocks(tile[..., 0].size, tile.shape[2])
    return np.concatenate([loo_block(tile[..., at], *settings_at(at, r_eff, lengths)) for at in blocks], axis=1)
