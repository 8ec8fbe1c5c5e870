"""Read weights or a log-likelihood from files as Stan, PyMC, R and people write them."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._arguments import as_floats
from ..errors import AmbiguousInput, InputError
from ..typedefs import Progress, no_progress, part_of
from .formats import read_contents
from .formats.inference_data import object_contents
from .formats.numpy_files import array_contents
from .meaning.assembly import about, interpret
from .meaning.chains import join_chains
from .record import DECODED_LIMIT, KINDS, Context, Options, Reading
from .table import Table, table_contents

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
    'text: log_weight as log weights, 2 draws.'
    """
    context = Context(_checked(options), limit, stream)
    files: Sequence[Source] = sources if isinstance(sources, list) else [sources]
    if not files:
        raise InputError("No file was given: name at least one.")
    readings = []
    for done, file in enumerate(files):
        name, source = file if isinstance(file, tuple) else (Path(file).name or str(file), Path(file))
        part = replace(context, progress=part_of(progress, done / len(files), (done + 1) / len(files)))
        with about(name):
            contents = read_contents(source, part)
            try:
                readings.append(interpret(name, contents, part))
            except AmbiguousInput as question:
                question.columns = list(contents.variables) if contents.matrix else []
                raise
        if len(files) > 1:
            context.allow(sum(each.values.draws * each.values.observations for each in readings) * 8)
    return join_chains(readings, context)


def read_object(data: Any, options: Options | None = None, *, name: str = "array") -> Reading:
    """Read an array, a data frame, or an ArviZ or xarray object, by the same rules as a file."""
    context = Context(_checked(options), limit=1 << 62)
    if hasattr(data, "coords") or hasattr(data, "posterior") or hasattr(data, "log_likelihood"):
        contents = object_contents(data)
    elif hasattr(data, "iloc"):
        frame = (data if data.ndim == 2 else data.to_frame()).select_dtypes(["number", "bool"])
        contents = table_contents(Table(list(map(str, frame.columns)), frame.to_numpy(float)), "data frame")
    else:
        plain = hasattr(data, "dtype") and not np.ma.isMaskedArray(data)
        contents = array_contents(data if plain else as_floats(data, "values"), "array")
    return join_chains([interpret(name, contents, context)], context)


def _checked(options: Options | None) -> Options:
    options = options or Options()
    for field, allowed in (("kind", KINDS), ("decimal", ("point", "comma"))):
        if getattr(options, field) not in (None, *allowed):
            raise InputError(f"{field} must be one of {', '.join(allowed)}, not {getattr(options, field)!r}.")
    return options
