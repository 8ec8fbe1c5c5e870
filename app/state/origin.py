"""Where a diagnosis came from, so that it can be read again in another way."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from psis_core.base.errors import about
from psis_core.base.types import Progress, part_of
from psis_core.diagnosis.examine import examine
from psis_core.diagnosis.repairing import Adapter
from psis_core.diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis
from psis_core.readers import Options, Reading, named, read, read_object
from psis_core.readers.side_data import with_data

from ..runtime.config import Limits


@dataclass(frozen=True, eq=False)
class Origin:
    files: list[Any]
    local: bool = False
    """The files are the server's own, and no upload."""
    keep: object = None
    """An object in memory to read instead of files, or else the upload whose folder must stay."""
    data: tuple[Any, ...] = ()
    """Files of the data or the groups."""
    adapter: Adapter | None = None
    parts: tuple["Origin", ...] = ()
    """Those that this one was put together from. It takes the place of the first."""

    def read(self, options: Options, limits: Limits, progress: Progress) -> Reading:
        if self.files:
            reading = read(self.files, options, limit=limits.decoded, stream=self.local, progress=progress)
        else:
            reading = read_object(self.keep, options, name=type(self.keep).__name__)
        for file in self.data if reading.kind == "log-lik" else ():
            reading = with_data(reading, *named(file), options.y, needed=self.adapter is None)
        return reading

    def load(self, options: Options, limits: Limits, progress: Progress) -> "Loaded":
        reading = self.read(options, limits, part_of(progress, 0.0, 0.5))
        with about(reading.name):
            return Loaded(self, options, reading, examine(reading, progress=part_of(progress, 0.5, 1.0)))

    def with_data(self, dropped: "Origin") -> "Origin":
        return replace(self, data=(*self.data, *dropped.files), parts=(self, dropped))

    def with_chains(self, dropped: "Origin") -> "Origin":
        return replace(self, files=[*self.files, *dropped.files], local=False, parts=(self, dropped))


@dataclass(frozen=True, eq=False)
class Loaded:
    origin: Origin | None
    """None for a built-in example."""
    options: Options
    reading: Reading
    diagnosis: WeightsDiagnosis | PointwiseDiagnosis


Load = Callable[[Origin, Options], Loaded]
