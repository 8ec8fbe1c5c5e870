"""Arrays that are read in tiles, or computed on Dask, give the same digits as arrays in memory."""

import os
import signal
import time

import dask.array
import h5py
import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal
from support import log_lik

from psis_core import InputError, loo
from psis_core._engine import streaming
from psis_core._engine.cluster import as_dask
from psis_core.base.draws import Draws
from psis_core.distributions import PRESETS
from psis_core.experiments.error_studies import Methods
from psis_core.experiments.study import run
from psis_core.readers import Options, read

CUBE = log_lik(2, 200, 96)
EXPECTED = loo(CUBE)


def assert_same(result):
    for field in ("elpd_i", "mcse_i", "k_hat", "ess", "r_eff"):
        assert_array_equal(getattr(result, field), getattr(EXPECTED, field))


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(streaming, "TILE_BYTES", 400 * 8 * 20)


def test_memory_maps_hdf5_and_zarr_stream_to_the_same_answer(tmp_path, small_tiles):
    np.save(tmp_path / "x.npy", CUBE)
    assert_same(loo(np.load(tmp_path / "x.npy", mmap_mode="r")))
    assert_same(loo(read(tmp_path / "x.npy", Options(kind="log-lik"), limit=10_000).values))
    assert_same(loo(zarr.create_array(tmp_path / "z", data=CUBE, chunks=(1, 64, 7))))
    with h5py.File(tmp_path / "x.h5", "w") as file:
        assert_same(loo(file.create_dataset("y", data=CUBE.reshape(2, 200, 8, 12), chunks=(2, 50, 3, 5))))


class ArrayThatRecordsReads:
    def __init__(self, chunks):
        self.shape, self.dtype, self.chunks, self.reads = CUBE.shape, CUBE.dtype, chunks, []

    def __getitem__(self, index):
        self.reads.append(index)
        return CUBE[index]


@pytest.mark.parametrize("chunks", [(1, 50, 8), (1, 10, 96)], ids=["by observation", "by draw"])
def test_each_stored_chunk_is_read_once_in_bounded_pieces(chunks, small_tiles):
    array, fractions = ArrayThatRecordsReads(chunks), []
    assert_same(loo(array, progress=fractions.append))
    assert sum(CUBE[index].size for index in array.reads) == CUBE.size
    assert all(CUBE[index].nbytes <= streaming.TILE_BYTES for index in array.reads)
    assert all((part.start or 0) % size == 0 for index in array.reads for part, size in zip(index, chunks, strict=True))
    assert np.diff(fractions).min() >= 0
    assert fractions[-1] == pytest.approx(1)


def test_a_dask_array_on_the_default_scheduler():
    assert_same(loo(dask.array.from_array(CUBE, (1, 70, 11))))
    with pytest.raises(InputError, match="must be finite"):
        loo(dask.array.from_array(np.where(CUBE < -4, np.nan, CUBE), (1, 70, 11)))


@pytest.fixture(scope="class")
def client():
    import distributed

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        yield client


@pytest.mark.slow
class TestOnTwoWorkerProcesses:
    """These tests share one cluster, which is Dask's default scheduler for as long as they run."""

    def test_the_workers_read_a_file_and_share_replications(self, client, tmp_path, small_tiles):
        np.save(tmp_path / "x.npy", CUBE)
        assert_same(loo(as_dask(read(tmp_path / "x.npy", Options(kind="log-lik")).values)))
        assert_same(loo(as_dask(Draws.of(CUBE))))
        study = Methods(PRESETS["exponential"].pair, 300)
        assert_array_equal(list(run(study, 20, spread=True))[-1], list(run(study, 20))[-1])

    def test_the_answer_survives_a_worker_that_is_killed_midway(self, client):
        def slowly(block):
            time.sleep(0.1)
            return block

        worker_pids, killed_at = list(client.run(os.getpid).values()), []

        def kill_one(fraction):
            if not killed_at:
                killed_at.append(fraction)
                os.kill(worker_pids[0], signal.SIGKILL)

        slow_array = dask.array.from_array(CUBE, (-1, -1, 3)).map_blocks(slowly, dtype=float)
        assert_same(loo(slow_array, progress=kill_one))
        assert killed_at[0] < 0.5
        assert set(client.run(os.getpid).values()) != set(worker_pids)


@pytest.mark.parametrize("function", [np.exp, np.log, np.log1p, np.expm1])
def test_no_digit_depends_on_where_an_array_lies_in_memory(function):
    """Otherwise a seed could give other draws in another process. This is true from NumPy 2.0.2, our lower bound."""
    memory = np.random.default_rng(0).uniform(0.1, 3.0, 26_000)
    column, just_behind = memory[:25_000].reshape(-1, 25)[:, 4], memory[25_000:]
    assert_array_equal(function(column, out=just_behind), function(column.copy()))


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_file_that_this_process_has_open_is_streamed_too(tmp_path, mode):
    values = log_lik(2, 400, 12)
    with h5py.File(tmp_path / "fit.h5", "w") as file:
        file["log_lik"] = values
    with h5py.File(tmp_path / "fit.h5", mode):
        assert_array_equal(loo(tmp_path / "fit.h5").elpd_i, loo(values).elpd_i)
