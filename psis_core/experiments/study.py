"""What every experiment shares: the `Study` interface, the loop that runs one, and the curves of its charts."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._engine.blas import one_blas_thread
from ..base.types import Floats, Progress, no_progress, part_of
from ..distributions import Pair

METHODS = ("is", "tis", "psis", "psisa")
_RESAMPLES = 40
_BATCH_SECONDS = 0.25


@dataclass(frozen=True)
class Curve:
    """One line or set of points in a chart. `low` and `high` are usually a 90% interval for the simulation error.

    The name and the role appear in the exported CSV, so they keep their spelling. The page has its own legend labels.
    """

    name: str
    x: Floats
    y: Floats
    low: Floats | None = None
    high: Floats | None = None
    role: str = "simulation"
    """One of "simulation" (a statistic over replications), "theory" (a reference line), "estimate" (such as an MCSE),
    "run" (one replication), "data" (unconnected points) and "paths" (single runs, separated by NaN)."""
    group: str = ""
    """Curves of one group share a colour, as a method's RMSE and its MCSE do. The default is the name."""
    k_hat: float | None = None
    """The mean k-hat to print at the end of the line."""
    labels: tuple[str, ...] = ()
    """The name of each point, such as its protein."""

    @classmethod
    def simulated(
        cls,
        name: str,
        x: ArrayLike,
        band: Floats,
        role: str = "simulation",
        group: str = "",
        k_hat: float | None = None,
    ) -> "Curve":
        """Make a curve from the rows (value, low, high) that `with_interval` returns."""
        return cls(name, np.asarray(x, dtype=float), band[0], band[1], band[2], role, group, k_hat)

    @classmethod
    def reference(cls, name: str, x: ArrayLike, y: ArrayLike, group: str = "") -> "Curve":
        """Make a reference line, which is horizontal if `y` is a single number."""
        return cls(name, np.asarray(x, dtype=float), np.full(np.shape(x), y, dtype=float), role="theory", group=group)


Charts = dict[str, list[Curve]]


@dataclass(frozen=True)
class Study(ABC):
    """A simulation. Each replication depends only on the seed and its own number, so batching changes no result."""

    pair: Pair
    draws: int
    seed: int = 0

    @property
    def max_replications(self) -> float:
        """The largest possible number of replications."""
        return np.inf

    @abstractmethod
    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        """Return the results of these replications, along the first axis."""

    @abstractmethod
    def summarise(self, results: Floats) -> Charts:
        """Return the charts, which have the same curves in the same order for any number of replications."""

    @abstractmethod
    def cost(self) -> float:
        """Return the work of one replication, roughly as a count of random numbers drawn."""


def replication_seed(study: Study, number: int) -> int:
    return int(np.random.SeedSequence(study.seed, spawn_key=(number,)).generate_state(1, np.uint64)[0])


def run(study: Study, replications: int, *, spread: bool = False, progress: Progress = no_progress) -> Iterator[Floats]:
    """Yield all the results so far, after each batch. With `spread`, batches run on the Dask scheduler."""
    largest_batch = max(1, min(64, 400_000 // study.draws, int(1e9 // study.cost())))
    parts: list[Floats] = []
    replications = int(min(replications, study.max_replications))
    if spread:
        from .._engine.cluster import map_tasks

        size = max(1, min(largest_batch, replications // 8))
        batches = [(range(start, min(start + size, replications)),) for start in range(0, replications, size)]
        for (numbers,), part in zip(batches, map_tasks(study.replicate, batches), strict=True):
            parts.append(part)
            progress(numbers.stop / replications)
            yield np.concatenate(parts)
        return
    done, size = 0, 1
    while done < replications:
        numbers, began = range(done, min(done + size, replications)), time.perf_counter()
        with one_blas_thread():
            parts.append(study.replicate(numbers, part_of(progress, done / replications, numbers.stop / replications)))
        if time.perf_counter() - began < _BATCH_SECONDS / 2:
            size = min(2 * size, largest_batch)
        done, parts = numbers.stop, [np.concatenate(parts)]
        progress(done / replications)
        yield parts[0]


def sample_sizes(largest: int, smallest: int = 100, per_decade: int = 2) -> list[int]:
    """Return sample sizes that are evenly spaced on a log scale and end at `largest`."""
    sizes = np.round(smallest * 10 ** (np.arange(8 * per_decade) / per_decade)).astype(int)
    return [*sizes[sizes < largest / 1.3].tolist(), largest]


def mean(results: Floats) -> Floats:
    """Return the mean over the replications that have a finite value."""
    finite = np.isfinite(results)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(finite, results, 0.0).sum(axis=0) / finite.sum(axis=0)


def root_mean_square(errors: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.sqrt(mean(errors**2))


def with_interval(statistic: Callable[[Floats], Floats], results: Floats) -> Floats:
    """Return the statistic and the ends of its 90% bootstrap interval, along a new first axis."""
    picks = np.random.default_rng(0).integers(len(results), size=(_RESAMPLES, len(results)))
    with np.errstate(all="ignore"):
        value = statistic(results)
        resampled = np.sort([statistic(results[pick]) for pick in picks], axis=0)
    return np.stack([value, resampled[_RESAMPLES // 20], resampled[-1 - _RESAMPLES // 20]])


def curves_for(names: Iterable[str], x: ArrayLike, bands: Floats) -> list[Curve]:
    """Return a simulated curve for each name. The last axis of `bands` has an entry for each."""
    return [Curve.simulated(name, x, bands[..., j]) for j, name in enumerate(names)]


def single_runs(name: str, x: object, runs: Floats, count: int = 30) -> Curve:
    """Join the first rows of `runs` into one curve, with a NaN after each run."""
    y = np.column_stack([runs[:count], np.full(len(runs[:count]), np.nan)])
    return Curve(name, np.tile(np.append(np.asarray(x, dtype=float), np.nan), len(y)), y.ravel(), role="paths")
