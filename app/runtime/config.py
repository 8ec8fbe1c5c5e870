"""How one server is set up: its limits, and what it opens with."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from psis_core.diagnosis.repairing import Adapter
from psis_core.readers import Options
from psis_core.readers.record import DECODED_LIMIT


@dataclass(frozen=True)
class Limits:
    """For one visitor, unless they say otherwise."""

    tabs: int = 200
    """Open on the whole server."""
    upload: int = 2 * 10**9
    """Bytes in one drop."""
    decoded: int = DECODED_LIMIT
    models: int = 12
    sample: float = 1_000_000 * 1024
    """Draws times dimensions on the Explore page."""
    drawn: int = 700 * 10**6
    """Bytes of that sample that are kept for the next move of a slider."""
    drawn_by_all: int = 1500 * 10**6
    """The same for all visitors together."""
    experiment: float = 2e11
    """Replications times `Study.cost`; about 15 ns each."""
    keep_minutes: float = 60
    """How long a tab's models outlive it, for a reload to find."""
    kept: int = 4 * 10**9
    """Bytes of such models, for all visitors together. The oldest go first."""


CLASSROOM = Limits(
    upload=50 * 10**6,
    decoded=200 * 10**6,
    models=4,
    sample=1.1e8,
    drawn=150 * 10**6,
    drawn_by_all=600 * 10**6,
    experiment=6e10,
    keep_minutes=15,
    kept=10**9,
)


def _lessons_from_environment() -> Path | None:
    folder = os.environ.get("PSIS_EXPLORER_LESSONS")
    return Path(folder) if folder else None


@dataclass(frozen=True)
class Config:
    limits: Limits = Limits()
    files: tuple[Path, ...] = ()
    """Opened for every visitor. They come from the command line only: the page takes no path."""
    options: Options = field(default_factory=Options)
    lessons: Path | None = field(default_factory=_lessons_from_environment)
    """A folder of further lessons."""
    spread: bool = False
    """Whether experiments run on the Dask scheduler."""
    data: Path | None = None
    adapter: Adapter | None = None
    """The data and the model of `files`. No model ever comes from a visitor."""
