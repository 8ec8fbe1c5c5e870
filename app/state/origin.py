"""Where a diagnosis came from, so that the same input can be read again with other options."""

from dataclasses import dataclass, replace
from typing import Any

from psis_core.base.errors import about
from psis_core.base.types import Progress, part_of
from psis_core.diagnosis.examine import examine
from psis_core.diagnosis.repairing import Adapter
from psis_core.diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis
from psis_core.readers import Options, Reading, name_and_source, read, read_object
from psis_core.readers.side_data import with_data

from ..runtime.config import Limits


@dataclass(frozen=True, eq=False)
class Origin:
    """The files, or the Python object, that a user provided."""

    files: list[Any]
    local: bool = False
    """Whether the files were named on the server's command line, rather than uploaded."""
    keep: object = None
    """The object to read if there are no files. Otherwise it is the upload, whose folder lasts as long as it does."""
    data: tuple[Any, ...] = ()
    """The files that contain the observed data or the group labels."""
    adapter: Adapter | None = None
    """The model itself, if it is available for repairs."""
    parts: tuple["Origin", ...] = ()
    """The origins that were combined into this one. It replaces the first of them in the list of open models."""

    def read(self, options: Options, limits: Limits, progress: Progress) -> Reading:
        if self.files:
            reading = read(self.files, options, limit=limits.decoded, stream=self.local, progress=progress)
        else:
            reading = read_object(self.keep, options, name=type(self.keep).__name__)
        for file in self.data if reading.kind == "log-lik" else ():
            reading = with_data(reading, *name_and_source(file), options.y, needed=self.adapter is None)
        return reading

    def load(self, options: Options, limits: Limits, progress: Progress) -> "LoadedInput":
        """Read the input and diagnose it."""
        reading = self.read(options, limits, part_of(progress, 0.0, 0.5))
        with about(reading.name):
            return LoadedInput(self, options, reading, examine(reading, progress=part_of(progress, 0.5, 1.0)))

    def with_data(self, upload: "Origin") -> "Origin":
        return replace(self, data=(*self.data, *upload.files), parts=(self, upload))

    def with_chains(self, upload: "Origin") -> "Origin":
        return replace(self, files=[*self.files, *upload.files], local=False, parts=(self, upload))


@dataclass(frozen=True, eq=False)
class LoadedInput:
    """An input that has been read and diagnosed, with the options that were used to read it."""

    origin: Origin | None
    """None for a built-in example."""
    options: Options
    reading: Reading
    diagnosis: WeightsDiagnosis | PointwiseDiagnosis
