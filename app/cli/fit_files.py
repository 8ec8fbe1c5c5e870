"""Finds and reads each fit that is given to `psis-explorer compare` as a file, a folder or a pattern."""

import glob
from dataclasses import replace
from pathlib import Path
from typing import Any

from psis_core import InputError
from psis_core.base.messages import Message
from psis_core.readers import AmbiguousInput, Options, Reading, read
from psis_core.readers.formats.zarr_store import ZARR_METADATA_FILES
from psis_core.readers.meaning.names import role

_NOT_DRAWS = (".md", ".log", ".stan", ".py", ".r", ".html", ".pdf", ".png", "stdout.txt", "data.json")


def files_of(fit: str) -> list[Path]:
    """Return the files that contain the draws of one fit."""
    path = Path(fit).expanduser()
    if not path.exists():
        if not (matches := sorted(glob.glob(str(path)))):
            raise InputError(f"No file has the name or matches the pattern {fit}. Check the name.", code="no-such-file")
        return list(map(Path, matches))
    if not path.is_dir() or any((path / name).is_file() for name in ZARR_METADATA_FILES):
        return [path]
    files = [file for file in sorted(path.iterdir()) if file.is_file() and not file.name.startswith(".")]
    # Stan's interfaces leave data, logs, profiles and diagnostic files beside the draws.
    chains = [file for file in files if _is_stan_csv(file) and "diagnostic" not in file.name]
    if not (files := chains or [file for file in files if not file.name.lower().endswith(_NOT_DRAWS)]):
        raise InputError(
            f"The folder {fit} contains no draws. Name a folder with the chains of a fit.", code="no-draws"
        )
    return files


def names_of(fits: list[str]) -> list[str]:
    """Name each fit by the last part of its path, or by the whole path if those parts are not distinct."""
    if len(set(fits)) < len(fits):
        raise InputError(f"{max(fits, key=fits.count)} is given twice. Name each fit once.", code="usage")
    short = [Path(fit).name or fit for fit in fits]
    return short if len(set(short)) == len(short) else fits


def read_fit(name: str, files: list[Any], options: Options) -> Reading:
    """Read a fit's log-likelihood, even from a file that would otherwise be read as weights."""
    try:
        reading = read(files, options)
    except AmbiguousInput as question:
        if question.option != "kind":
            raise
        reading = read(files, replace(options, kind="log-lik"))
        note = Message("The values have no name, so they were read as a log-likelihood.", code="assumed-log-lik")
        reading = replace(reading, notes=(*reading.notes, note))
    if reading.kind == "log-lik":
        return reading
    if not any(role(variable) == "log-lik" for variable in reading.variables):
        raise InputError(
            f"{name} contains weights, but a comparison needs a pointwise log-likelihood. Save one with the fit.",
            code="not-a-log-likelihood",
        )
    return read(files, replace(options, kind="log-lik"))


def _is_stan_csv(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(2000)
    except OSError:
        return False
    return path.suffix.lower() == ".csv" and start.startswith(b"#") and b"stan_version_major" in start
