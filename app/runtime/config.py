"""How one server is set up: its limits, and what it opens with."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from psis_core.diagnosis.repairing import Adapter
from psis_core.readers import Options
from psis_core.readers.record import DECODED_LIMIT


@dataclass(frozen=True)
class Limits:
    """What a server allows. Each limit is for one visitor, unless its description says otherwise."""

    tabs: int = 200
    """The number of tabs that may be open on the whole server."""
    upload: int = 2 * 10**9
    """The bytes in one upload."""
    decoded: int = DECODED_LIMIT
    """The bytes of memory that an upload may take once it is decoded."""
    models: int = 12
    sample: float = 1_000_000 * 1024
    """The number of draws times the number of dimensions on the Explore page."""
    drawn: int = 700 * 10**6
    """The bytes of that sample that are cached for the next move of a slider."""
    drawn_by_all: int = 1500 * 10**6
    """The same for all visitors together."""
    experiment: float = 2e11
    """The number of replications times `Study.cost`. One unit takes about 15 ns."""
    keep_minutes: float = 60
    """How long the server keeps the models of a closed tab, so that a reload can find them."""
    kept: int = 4 * 10**9
    """The bytes of such models for all visitors together. The oldest are removed first."""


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
    """The files that open for every visitor. They come only from the command line, since the page accepts no path."""
    options: Options = field(default_factory=Options)
    lessons: Path | None = field(default_factory=_lessons_from_environment)
    """A folder of further lessons."""
    spread: bool = False
    """Whether experiments run on the Dask scheduler."""
    data: Path | None = None
    adapter: Adapter | None = None
    """`data` and `adapter` are the data and the model of `files`. A visitor can never provide a model."""
