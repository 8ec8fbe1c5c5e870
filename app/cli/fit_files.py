"""One FIT of `psis-explorer compare`: a file, a folder or a pattern of chains, read as a log-likelihood."""

import glob
from dataclasses import replace
from pathlib import Path
from typing import Any

from psis_core import InputError
from psis_core.readers import AmbiguousInput, Options, Reading, read
from psis_core.readers.formats.zarr_store import METADATA
from psis_core.readers.meaning.names import role

_NOT_DRAWS = (".md", ".log", ".stan", ".py", ".r", ".html", ".pdf", ".png", "stdout.txt", "data.json")


def files_of(fit: str) -> list[Path]:
    path = Path(fit).expanduser()
    if not path.exists():
        if not (matches := sorted(glob.glob(str(path)))):
            raise InputError(f"No file is named {fit}, or matches it as a pattern: check the name.")
        return list(map(Path, matches))
    if not path.is_dir() or any((path / name).is_file() for name in METADATA):
        return [path]
    files = [each for each in sorted(path.iterdir()) if each.is_file() and not each.name.startswith(".")]
    # Stan's interfaces leave data, logs, profiles and diagnostic files beside the draws.
    chains = [each for each in files if _is_stan_csv(each) and "diagnostic" not in each.name]
    if not (files := chains or [each for each in files if not each.name.lower().endswith(_NOT_DRAWS)]):
        raise InputError(f"The folder {fit} holds no draws: name the folder with a fit's chains.")
    return files


def names_of(fits: list[str]) -> list[str]:
    """The last part of each path, or all as they were typed if those are not distinct."""
    if len(set(fits)) < len(fits):
        raise InputError(f"{max(fits, key=fits.count)} is named twice: name each fit once.")
    short = [Path(fit).name or fit for fit in fits]
    return short if len(set(short)) == len(short) else fits


def read_fit(name: str, files: list[Any], options: Options) -> Reading:
    """An approximation's file is about its weights first, but may hold a log-likelihood too."""
    try:
        reading = read(files, options)
    except AmbiguousInput as question:
        if question.option != "kind":
            raise
        reading = read(files, replace(options, kind="log-lik"))
        reading = replace(
            reading, notes=(*reading.notes, "No name says so, but only a log-likelihood can be compared.")
        )
    if reading.kind == "log-lik":
        return reading
    if not any(role(each) == "log-lik" for each in reading.variables):
        raise InputError(f"{name} holds weights, and a comparison takes a pointwise log-likelihood: save one.")
    return read(files, replace(options, kind="log-lik"))


def _is_stan_csv(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(2000)
    except OSError:
        return False
    return path.suffix.lower() == ".csv" and start.startswith(b"#") and b"stan_version_major" in start
