"""Read weights or a log-likelihood from files as Stan, PyMC, R and people write them."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base.draws import Draws
from ..base.errors import AmbiguousInput, InputError, about
from ..base.types import Progress, no_progress, part_of
from .formats import read_contents
from .formats.frames import is_frame
from .formats.objects import is_labelled, object_contents
from .formats.stan_run import as_chains, files_of_fit
from .meaning.assembly import interpret
from .meaning.chains import join_chains
from .meaning.extras import in_step
from .record import CHOICES, DECODED_LIMIT, Contents, Context, Options, Reading
from .side_data import is_stan_data, with_data

__all__ = ["AmbiguousInput", "Options", "Reading", "read", "read_object"]

Source = str | os.PathLike[str] | tuple[str, Path | bytes]
"""A path, or a name to show with a path or the bytes themselves."""


def read(
    sources: Source | list[Source],
    options: Options | None = None,
    *,
    limit: int = DECODED_LIMIT,
    stream: bool = True,
    progress: Progress = no_progress,
) -> Reading:
    """Read one file, or a list of files that are chains of one fit. Formats are recognised by content.

    Raises `AmbiguousInput` where `options` must settle something. At most `limit` bytes are decoded;
    with `stream`, .npy, NetCDF and Zarr arrays, which stay on disk, may be larger.

    >>> read(("pasted", b"log_weight\\n-1.5\\n0.25")).description
    'log weights, 2 draws'
    """
    return _read(sources, Context(_checked(options), limit, stream, progress))


def _read(sources: Source | list[Source], context: Context) -> Reading:
    files: Sequence[Source] = sources if isinstance(sources, list) else [sources]
    if not files:
        raise InputError("No file was given: name at least one.")
    data = [file for file in files if len(files) > 1 and is_stan_data(named(file)[1])]
    if len(data) < len(files):
        files = [file for file in files if file not in data]
    else:
        data = []
    found = []
    for done, file in enumerate(files):
        name, source = named(file)
        part = replace(context, progress=part_of(context.progress, done / len(files), (done + 1) / len(files)))
        with about(name):
            found.append((name, read_contents(source, part)))
            if not isinstance(file, tuple) and found[-1][1].table is not None and not found[-1][1].table.comments:
                config = Path(file).with_name(f"{Path(file).stem}_config.json")
                found += [(config.name, read_contents(config, part))] if config.is_file() else []
        if len(files) > 1:
            context.allow(sum(each.bytes_in_memory() for _, each in found))
    readings = []
    for name, contents in as_chains(found):
        with about(name):
            readings.append(_interpreted(name, contents, context))
    reading = join_chains(readings, context)
    for file in data if reading.kind == "log-lik" else ():
        reading = with_data(reading, *named(file), context.options.y)
    return reading


def named(file: Source) -> tuple[str, Path | bytes]:
    return file if isinstance(file, tuple) else (Path(file).name or str(file), Path(file))


def _interpreted(name: str, contents: Contents, context: Context) -> Reading:
    try:
        return interpret(name, contents, context)
    except AmbiguousInput as question:
        question.columns = list(contents.variables) if contents.matrix else []
        raise


def read_object(data: Any, options: Options | None = None, *, name: str = "array") -> Reading:
    """Read an array, a data frame, a dict of arrays, or an ArviZ or xarray object, by the same rules as a file."""
    return _read_object(data, name, Context(_checked(options), limit=1 << 62))


def _read_object(data: Any, name: str, context: Context) -> Reading:
    return join_chains([_interpreted(name, object_contents(data), context)], context)


def paths_in(x: Any) -> list[Any]:
    """`x` if it is a path, its items if it is a list of them, or the files of CmdStanPy's fit; otherwise none."""
    if type(x).__module__.partition(".")[0] == "cmdstanpy":
        return files_of_fit(x)
    items = list(x) if isinstance(x, list | tuple) and x and isinstance(x[0], str | os.PathLike) else [x]
    paths = all(isinstance(each, str | os.PathLike) for each in items)
    # A list of words that names no file is more likely numbers that were left as text.
    return (
        items
        if paths and (items[0] is x or any(isinstance(each, os.PathLike) or os.path.exists(each) for each in items))
        else []
    )


def is_plain(x: Any) -> bool:
    """Whether it is only an array, with no names to read."""
    return isinstance(x, np.ndarray | Draws) or not (isinstance(x, Reading) or is_labelled(x) or paths_in(x))


def read_any(x: Any, options: Options | None = None, expected: str | None = None) -> Reading:
    """Read whatever a public function was given."""
    if isinstance(x, Reading):
        return x
    if paths := paths_in(x):
        return _read(paths, Context(_checked(options), expected=expected))
    return _read_object(x, type(x).__name__, Context(_checked(options), limit=1 << 62, expected=expected))


def read_log_lik(x: Any, options: Options | None = None, what: str = "log-likelihood") -> Reading:
    if is_plain(x):
        x = Draws.of(x, what)
        if not (options and options.missing):
            return Reading("array", "log-lik", x, "")
        x = x.array
    reading = read_any(x, options, "log-lik")
    if reading.kind != "log-lik":
        raise InputError(
            f"This holds weights ({reading.description.rstrip('.')}), and no {what}: pass it to psis or diagnose."
        )
    return reading


def read_replicates(x: Any) -> Draws:
    """Replicated data: an array, a labelled array, or those of a whole fit."""
    if is_plain(x):
        return Draws.of(x, "array y_rep")
    if hasattr(type(x), "variable") or is_frame(x):
        return read_log_lik(x, what="array y_rep").values
    reading = read_any(x, None, "log-lik")
    fit_extras = reading.provenance.extras
    if fit_extras.replicates and (values := in_step(reading, fit_extras.replicates.values)):
        return values
    if reading.provenance.siblings or reading.kind != "log-lik":
        raise InputError(fit_extras.unusable or "This fit holds no replicated data: pass them as y_rep.")
    return reading.values


def _checked(options: Options | None) -> Options:
    options = options or Options()
    for field, allowed in CHOICES.items():
        if getattr(options, field) not in (None, *allowed):
            raise InputError(f"{field} must be one of {', '.join(allowed)}, not {getattr(options, field)!r}.")
    return options
