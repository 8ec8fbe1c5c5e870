"""Run functions of blocks on Dask. This module needs the `dask` extra."""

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

_NO_DASK = 'Using a scheduler needs Dask, which is not installed. In the project folder, run pip install ".[dask]".'

try:
    import dask
    import dask.array
except ImportError:
    raise InputError(_NO_DASK, code="missing-package") from None


@contextmanager
def connect(scheduler: str) -> Iterator[None]:
    """Make `scheduler` Dask's default. It is "threads", "processes" (a local cluster) or a scheduler's address."""
    if scheduler == "threads":
        with dask.config.set(scheduler="threads"):
            yield
        return
    try:
        import distributed
    except ImportError:
        raise InputError(_NO_DASK, code="missing-package") from None
    try:
        if scheduler == "processes":
            client = distributed.Client(host="127.0.0.1", dashboard_address=None, threads_per_worker=1)
        else:
            client = distributed.Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Give the address of a running scheduler, or use "
            '"threads" or "processes" to run on this machine.',
            code="no-scheduler",
        ) from None
    with client:
        yield


def as_dask(source: Draws) -> Draws:
    """Return the same draws as a Dask array with a chunk for each tile. Workers open a stored array by its path."""
    chunks = list(source.array.shape)
    for axis, part in zip(source.observation_axes, tiles(source)[0], strict=True):
        chunks[axis] = part.stop
    meta = np.empty((0,) * len(chunks), dtype=source.array.dtype)
    return replace(source, array=dask.array.from_array(source.array, tuple(chunks), name=False, meta=meta))


def map_tasks(function: Callable[..., Any], arguments: Sequence[tuple[Any, ...]]) -> Iterator[Any]:
    """Call a function with each tuple of arguments on the default scheduler. Closing the iterator cancels the rest."""
    tasks = [dask.delayed(function)(*task_arguments) for task_arguments in arguments]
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
    """Run `map_columns` on a Dask array, after rechunking it so that all the draws of a column are in one chunk."""
    array, max_columns = source.arrange(source.array), observations_in_a_tile(source)
    array = array.rechunk((-1, -1, array.chunks[2] if max(array.chunks[2]) <= max_columns else max_columns))
    tile_indices = np.split(np.arange(source.observations), np.cumsum(array.chunks[2])[:-1])
    arguments = [
        (function, tile, settings_at(indices, settings))
        for tile, indices in zip(array.to_delayed().ravel(), tile_indices, strict=True)
    ]
    for done, table in enumerate(map_tasks(_run_tile, arguments)):
        yield tile_indices[done], table
        progress((done + 1) / len(tile_indices))


def _run_tile(function: BlockFunction, tile: np.ndarray, settings: Settings) -> Floats:
    tile = np.asarray(tile)
    blocks = column_blocks(tile[..., 0].size, tile.shape[2])
    return np.concatenate([run_block(function, tile, settings, block) for block in blocks], axis=1)
