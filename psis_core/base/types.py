"""The types that the whole core shares."""

from collections.abc import Callable, Collection, Iterator
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]

Item = TypeVar("Item")

PerColumn: TypeAlias = Any
"""A Python scalar if the input was a vector of draws, or an array with an entry for each column if it was a matrix."""

Progress: TypeAlias = Callable[[float], None]
"""A callback that is given the fraction of the work that is done. It runs on the caller's thread, and can raise an
exception to cancel the work."""


class Distribution(Protocol):
    """A target or a proposal. Importance sampling needs only these two methods."""

    def log_density(self, theta: Floats) -> Floats:
        """Return the log density at each value of theta."""

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Return `size` independent draws."""


def no_progress(fraction: float) -> None:
    """Ignore the progress. This is the default `Progress`."""


def part_of(progress: Progress, start: float, stop: float) -> Progress:
    """Return the `Progress` of one step of some work, which takes the whole from fraction `start` to `stop`."""
    return lambda fraction: progress(start + (stop - start) * fraction)


def in_steps(items: Collection[Item], progress: Progress) -> Iterator[tuple[Item, Progress]]:
    """Yield each item with the `Progress` of its equal share of the work."""
    for done, item in enumerate(items):
        yield item, part_of(progress, done / len(items), (done + 1) / len(items))
