"""Read importance weights or a pointwise log-likelihood from a file or a Python object.

`read` and `read_object` each return a `Reading`. The work has two stages, which pass on the records in `record`:

1. `formats` turns bytes or an object into named arrays (`Contents`), helped by `text` and `table` for tables.
   A new file format belongs there.
2. `meaning` decides which array to use, what its axes are, and what its values are. It treats all formats alike.

`provenance` records what the checks need to know about the draws, and `stored` keeps large arrays on disk. `side_data`
and `exact_values` read the small files that accompany a fit.
"""

import os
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
from .formats.stan_run import cmdstanpy_files, merge_stan_files
from .meaning.assembly import interpret
from .meaning.chains import join_chains
from .meaning.extras import aligned_draws
from .meaning.layout import describe_shape
from .record import DECODED_LIMIT, Contents, Context, Options, Reading
from .side_data import is_stan_data, with_data

__all__ = ["AmbiguousInput", "Options", "Reading", "read", "read_object"]

Source = str | os.PathLike[str] | tuple[str, Path | bytes]
"""A path, or a pair of the name to show and either a path or the file's bytes."""


def read(
    sources: Source | list[Source],
    options: Options | None = None,
    *,
    limit: int = DECODED_LIMIT,
    stream: bool = True,
    progress: Progress = no_progress,
) -> Reading:
    """Read weights or a log-likelihood from one file, or from several files that are the chains of one fit.

    The format is recognised from the file's content, whatever its name.

    Parameters
    ----------
    sources : path, (name, path or bytes), or a list of these
        The files. A list may also include the data, the config and the console log of a Stan run.
    options : Options, optional
        Settings for whatever the files leave open.
    limit : int, default 4,000,000,000
        The most bytes to decode into memory.
    stream : bool, default True
        Whether a .npy, NetCDF or Zarr array may exceed `limit`. Such an array stays on disk, and is read in pieces.
    progress : callable, optional
        Called with the fraction of the work that is done.

    Returns
    -------
    Reading
        The values, with a description of how they were read.

    Raises
    ------
    AmbiguousInput
        If the files can be read in more than one way. The error names the option that settles it.
    InputError
        If the files cannot be used.

    Examples
    --------
    >>> read(("pasted", b"log_weight\\n-1.5\\n0.25")).description
    'log weights, 2 draws'
    """
    files = sources if isinstance(sources, list) else [sources]
    return _read(files, Context(options or Options(), limit, stream, progress))


def read_object(data: Any, options: Options | None = None, *, name: str = "array") -> Reading:
    """Read weights or a log-likelihood from a Python object, by the same rules as from a file.

    Parameters
    ----------
    data : array, data frame, series, dict of arrays, or xarray or ArviZ object
        The object to read.
    options : Options, optional
        Settings for whatever the object leaves open. A plain array has no name, so it usually needs ``kind``.
    name : str, default "array"
        What to call the object in messages.

    Returns
    -------
    Reading
        The values, with a description of how they were read.

    Raises
    ------
    AmbiguousInput
        If the object can be read in more than one way. The error names the option that settles it.
    InputError
        If the object cannot be used.

    Examples
    --------
    >>> read_object(np.array([0.5, 2.0, 1.25]), Options(kind="weights")).description
    'weights, 3 draws'
    """
    return _read_object(data, name, Context(options or Options()))


def _read(files: list[Source], context: Context) -> Reading:
    if not files:
        raise InputError("No file was given. Provide at least one.", code="no-files")
    data_files = [file for file in files if len(files) > 1 and is_stan_data(name_and_source(file)[1])]
    if len(data_files) == len(files):
        data_files = []
    readings = []
    for name, contents in merge_stan_files(_contents_of([file for file in files if file not in data_files], context)):
        with about(name):
            readings.append(_interpreted(name, contents, context))
    reading = join_chains(readings, context)
    for file in data_files if reading.kind == "log-lik" else ():
        reading = with_data(reading, *name_and_source(file), context.options.y)
    return reading


def _contents_of(files: list[Source], context: Context) -> list[tuple[str, Contents]]:
    """Return each file's name and contents. A local CSV without comments is followed by its CmdStan config, if any."""
    loaded = []
    for done, file in enumerate(files):
        name, source = name_and_source(file)
        step = replace(context, progress=part_of(context.progress, done / len(files), (done + 1) / len(files)))
        with about(name):
            contents = read_contents(source, step)
            loaded.append((name, contents))
            if not isinstance(file, tuple) and contents.table is not None and not contents.table.comments:
                config = Path(file).with_name(f"{Path(file).stem}_config.json")
                if config.is_file():
                    loaded.append((config.name, read_contents(config, step)))
        if len(files) > 1:
            context.allow(sum(contents.bytes_in_memory() for _, contents in loaded))
    return loaded


def name_and_source(file: Source) -> tuple[str, Path | bytes]:
    """Return the name to show for a file, and its path or bytes."""
    return file if isinstance(file, tuple) else (Path(file).name or str(file), Path(file))


def _interpreted(name: str, contents: Contents, context: Context) -> Reading:
    try:
        return interpret(name, contents, context)
    except AmbiguousInput as question:
        question.columns = list(contents.variables) if contents.matrix else []
        raise


def _read_object(data: Any, name: str, context: Context) -> Reading:
    context = replace(context, limit=1 << 62)  # An object is already in memory, so it needs no size limit.
    return join_chains([_interpreted(name, object_contents(data), context)], context)


def paths_in(x: Any) -> list[Any]:
    """Return the files that a path, a list of paths or a CmdStanPy fit stands for. Anything else has none."""
    if type(x).__module__.partition(".")[0] == "cmdstanpy":
        return cmdstanpy_files(x)
    if isinstance(x, str | os.PathLike):
        return [x]
    if not isinstance(x, list | tuple) or not all(isinstance(item, str | os.PathLike) for item in x):
        return []
    # A list of strings that names no file is more likely to be numbers that were left as text.
    return list(x) if any(isinstance(item, os.PathLike) or os.path.exists(item) for item in x) else []


def is_plain(x: Any) -> bool:
    """Return whether the input is a plain array, with no names to read."""
    return isinstance(x, np.ndarray | Draws) or not (isinstance(x, Reading) or is_labelled(x) or paths_in(x))


def read_any(x: Any, options: Options | None = None, expected: str | None = None) -> Reading:
    """Read any input that a public function accepts. `expected` is as in `Context`."""
    if isinstance(x, Reading):
        return x
    paths, context = paths_in(x), Context(options or Options(), expected=expected)
    name = "array" if isinstance(x, np.ndarray) else type(x).__name__
    return _read(paths, context) if paths else _read_object(x, name, context)


def read_log_lik(x: Any, options: Options | None = None, what: str = "log-likelihood") -> Reading:
    """Read a log-likelihood, or another array of the same shape, which error messages call `what`."""
    if is_plain(x):
        draws = Draws.of(x, what)
        if not (options and options.missing):
            return Reading("array", "log-lik", draws, f"log-likelihood, {describe_shape(draws, 'log-lik')}")
        x = draws.array
    reading = read_any(x, options, "log-lik")
    if reading.kind != "log-lik":
        raise InputError(
            f"The input contains importance weights ({reading.description}), but no {what}. "
            "To check weights, pass them to psis or diagnose.",
            code="not-a-log-likelihood",
        )
    return reading


def read_replicates(x: Any) -> Draws:
    """Read replicated data from an array, a labelled array or a whole fit."""
    if is_plain(x):
        return Draws.of(x, "array y_rep")
    if hasattr(type(x), "variable") or is_frame(x):
        return read_log_lik(x, what="array y_rep").values
    reading = read_any(x, None, "log-lik")
    extras = reading.provenance.extras
    if extras.replicates and (values := aligned_draws(reading, extras.replicates.values)):
        return values
    if reading.provenance.log_lik_names or reading.kind != "log-lik":
        text = extras.replicates_problem or "This fit contains no replicated data. Pass them as y_rep."
        raise InputError(text, code="no-replicates")
    return reading.values
