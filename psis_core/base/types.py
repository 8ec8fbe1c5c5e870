"""Type aliases shared by the core."""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]

PerColumn: TypeAlias = Any
"""One Python scalar for a vector of draws; an array with one entry a column for a matrix."""

Progress: TypeAlias = Callable[[float], None]
"""Called on the caller's thread with the share done so far. Raising from it abandons the work."""


class Distribution(Protocol):
    """All that importance sampling needs of a target or a proposal."""

    def log_density(self, theta: Floats) -> Floats: ...

    def sample(self, rng: np.random.Generator, size: int) -> Floats: ...


def no_progress(share: float) -> None:
    """The default `Progress`: nobody is watching."""


def part_of(progress: Progress, start: float, stop: float) -> Progress:
    """A `Progress` for one step that takes `progress` from `start` to `stop`."""
    return lambda share: progress(start + (stop - start) * share)
