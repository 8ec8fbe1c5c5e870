"""Recognises a file's format by its content, and reads its arrays into a `Contents`.

A reader here only extracts named arrays. The package `meaning` then decides which of them to diagnose, and how.

To add a file format:

1. Write a module in this package with a function that takes a `File` and returns a `Contents` (see
   ``readers/record.py``). `matlab` is a short model for named arrays, and `frames` for tables. Import the format's
   library inside the function, call `File.allow` before decoding anything large, and never unpickle or evaluate what
   the file contains.
2. Add a row to `FORMATS` below, with a test of the file's first bytes. The first row that matches is used.
   Name the format in `_UNKNOWN_FORMAT`, and add any library to ``pyproject.toml``.
3. Add a test to ``tests/core/readers/test_formats.py`` and a row to ``docs/reference/formats.md``.

Read `file` and this module first. The other modules are independent of one another, except for these groups:

- Tables: `frames` and `spreadsheet`. Delimited text has its own package, `readers.text`.
- Stan: `cmdstan` reads one CSV file, and `stan_run` combines the files of one run.
- ArviZ: `netcdf`, `zarr_store`, `json_file` and `objects` (in memory) share `inference_data` and `conventions`.
- R: `r_parser` makes a tree, `r_objects` interprets its objects, and `r_files` chooses among them.
"""

import bz2
import gzip
import io
import lzma
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO, cast

from ...base.errors import InputError
from ...base.formatting import shorten
from ...base.messages import Message
from ..meaning.reshaping import one_row_per_draw
from ..record import Contents, Context
from ..table import Table, table_contents
from ..text.decoding import explaining_os_errors
from ..text.delimited import EMPTY_FILE, read_text
from .cmdstan import is_stan, stan_contents
from .file import PICKLED, File
from .frames import read_arrow, read_parquet
from .json_file import is_json, read_json
from .matlab import read_matlab
from .netcdf import is_hdf5, read_hdf5, read_netcdf3
from .numpy_files import read_npy, read_npz
from .r_files import R_SIGNATURE, read_r
from .spreadsheet import read_workbook
from .stan_run import is_console_log, side_file
from .zarr_store import ZARR_METADATA_FILES, read_zarr

_UNKNOWN_FORMAT = Message(
    "The file's format is not supported. Provide a Stan CSV, delimited text, NetCDF, HDF5, Zarr, JSON, Parquet, "
    "Feather, .mat, .rds, .rda, .npy, .npz or .xlsx file.",
    code="unsupported-format",
)


@dataclass(frozen=True)
class Format:
    """A row of `FORMATS`."""

    name: str
    """Completes the phrase "The file looks like ..."."""
    matches: Callable[[File], bool]
    read: Callable[[File], Contents]
    checks_own_size: bool = False
    """Whether the reader applies the size limit itself, since it need not load the whole file."""


def _starts_with(pattern: bytes) -> Callable[[File], bool]:
    return lambda file: bool(re.match(pattern, file.start, re.DOTALL))


def _refused(matches: Callable[[File], bool], reason: str) -> Format:
    """Return a row for a format that is recognised only in order to say what to provide instead."""

    def refuse(file: File) -> Contents:
        raise InputError(reason, code="unsupported-format")

    return Format("an unsupported format", matches, refuse, checks_own_size=True)


def _is_markup(file: File) -> bool:
    return bool(re.match(r"(?i)<(!doctype|html|\?xml)", file.opening or ""))


def _compressed(name: str, signature: bytes, opener: Callable[..., Any]) -> Format:
    def read(file: File) -> Contents:
        return _read_unpacked(name, opener(file.stream), file)

    return Format(f"a file compressed with {name}", _starts_with(signature), read, checks_own_size=True)


def _read_zip(file: File) -> Contents:
    """Read a Zarr store, a workbook, an .npz file, or an archive of one file."""
    with zipfile.ZipFile(file.stream) as archive:
        members = [member for member in archive.infolist() if not member.is_dir() and "__MACOSX" not in member.filename]
        names = [member.filename for member in members]
        is_zarr = any(PurePosixPath(name).name in ZARR_METADATA_FILES for name in names)
        file.allow(sum(member.file_size for member in members), streamed=is_zarr)
        if is_zarr and file.path:
            return read_zarr(file.path, file.context)
        if "xl/workbook.xml" in names:
            return _from_table(*read_workbook(file))
        if names and all(name.endswith(".npy") for name in names):
            return read_npz(archive, file.context)
        if len(members) == 1:
            return _read_unpacked("zip", archive.open(members[0]), file)
    raise InputError(
        "The file is a zip archive, but not an .npz, .xlsx or Zarr file. Unpack it, and provide the files inside.",
        code="unsupported-format",
    )


FORMATS = (
    _compressed("gzip", rb"\x1f\x8b", gzip.open),
    _compressed("bzip2", rb"BZh", bz2.open),
    _compressed("xz", rb"\xfd7zXZ\0", lzma.open),
    Format("a NumPy array", _starts_with(rb"\x93NUMPY"), read_npy, checks_own_size=True),
    Format("NetCDF or HDF5", is_hdf5, read_hdf5, checks_own_size=True),
    Format("a zip, .npz or .xlsx file", _starts_with(rb"PK(\x03\x04|\x05\x06)"), _read_zip, checks_own_size=True),
    _refused(_starts_with(rb"\x80[\x02-\x05]"), PICKLED),
    _refused(_starts_with(rb"CDF\x05"), "NetCDF's 64-bit data format (CDF-5) is not supported. Save it as NetCDF-4."),
    _refused(
        _starts_with(rb"\xd0\xcf\x11\xe0"),
        "Old and password-protected Excel files are not supported. Save the sheet as plain .xlsx or as CSV.",
    ),
    _refused(_starts_with(rb"FEA1"), "Feather version 1 is not supported. Save the table again with a current Arrow."),
    _refused(_starts_with(rb"%PDF|\x89PNG|\xff\xd8\xff|GIF8"), _UNKNOWN_FORMAT),
    Format("NetCDF-3", _starts_with(rb"CDF[\x01\x02]"), read_netcdf3),
    Format("a MATLAB file", _starts_with(rb"MATLAB.{120}(IM|MI)"), read_matlab),
    Format("Parquet", _starts_with(rb"PAR1"), read_parquet),
    Format("Feather", _starts_with(rb"ARROW1"), read_arrow),
    Format("an Arrow stream", _starts_with(rb"\xff{4}"), partial(read_arrow, is_stream=True)),
    Format("R data", _starts_with(R_SIGNATURE), read_r),
    Format("JSON", is_json, read_json),
    _refused(_is_markup, "The file is a web page or XML, not data. Download the raw file instead."),
    Format("CmdStan's console output", lambda file: is_console_log(file.opening or ""), lambda file: side_file()),
)
"""The formats that are recognised by their first bytes. Any other text is read as a delimited table."""


def read_contents(source: Path | bytes, context: Context) -> Contents:
    """Return the arrays in a file, in a Zarr folder, or in the bytes of a file."""
    if isinstance(source, bytes):
        return _read(File(io.BytesIO(source), len(source), context))
    with explaining_os_errors():
        if source.is_dir():
            if not any((source / name).is_file() for name in ZARR_METADATA_FILES):
                raise InputError("This is a folder, but not a Zarr store. Name the files in it.", code="not-a-file")
            with _explaining_damage("a Zarr store"):
                return read_zarr(source, context)
        with source.open("rb") as stream:
            if source.is_file():
                return _read(File(stream, source.stat().st_size, context, source))
            piped = stream.read(context.limit + 1)  # A pipe can be read only once, so it is copied into memory.
            context.allow(len(piped))
            return read_contents(piped, context)


def _read(file: File) -> Contents:
    if not file.start:
        raise InputError(EMPTY_FILE)
    known = next((candidate for candidate in FORMATS if candidate.matches(file)), None)
    if not (known and known.checks_own_size):
        file.context.allow(file.size)
    if known:
        with _explaining_damage(known.name):
            return known.read(file)
    if file.opening is None:
        raise InputError(_UNKNOWN_FORMAT)
    return _from_table(*read_text(file.stream, file.size, file.context))


@contextmanager
def _explaining_damage(format_name: str) -> Iterator[None]:
    """Turn a library's error into an `InputError`. Libraries raise errors of every type for a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        reason = shorten(" ".join(str(error).split()) or type(error).__name__, 120)
        raise InputError(
            f"The file looks like {format_name}, but could not be read ({reason}). If it was cut short, copy or save "
            "it again. Otherwise, save its values in another format.",
            code="damaged-file",
        ) from error


def _from_table(table: Table, format_name: str) -> Contents:
    table = one_row_per_draw(table)
    return stan_contents(table) if is_stan(table) else replace(table_contents(table, format_name), table=table)


def _read_unpacked(compression: str, packed: Any, file: File) -> Contents:
    """Decompress to a scratch file and read that, so that its size is known before any of it is in memory."""
    if file.depth >= 2:
        raise InputError("The file has been compressed more than twice. Unpack it first.", code="unsupported-format")
    with tempfile.TemporaryFile() as scratch:
        while piece := packed.read(1 << 22):
            file.allow(scratch.tell() + len(piece))
            file.context.progress(0.0)
            scratch.write(piece)
        size = scratch.tell()
        scratch.seek(0)
        contents = _read(File(cast(BinaryIO, scratch), size, file.context, depth=file.depth + 1))
    if contents.container != "r":  # R compresses its files by default, so that is not worth saying.
        contents.format += f", {compression}-compressed"
    return contents
