"""Recognise a file by its content, and hand it to its format's reader."""

import bz2
import gzip
import io
import lzma
import re
import tempfile
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO, cast

from ...base.errors import InputError
from ...base.formatting import shorten
from ..meaning.reshaping import one_row_a_draw
from ..record import Contents, Context
from ..table import Table, table_contents
from ..text.decoding import NOT_A_FORMAT, detect_encoding, open_text
from ..text.delimited import read_text
from .cmdstan import is_stan, stan_contents
from .frames import read_arrow
from .json_file import read_json
from .matlab import read_matlab
from .netcdf import read_hdf5, read_netcdf3
from .numpy_files import read_npy, read_npz
from .r_files import read_r
from .spreadsheet import read_workbook
from .stan_run import SIDE_FILE, is_console_log
from .zarr_store import METADATA, read_zarr

_COMPRESSION: dict[bytes, tuple[str, Callable[..., Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ\0": ("xz", lzma.open),
}
_R = re.compile(rb"RD[XAB][23]\r?\n|[XB]\n(\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n")
_UNREAD = {
    rb"\x80[\2-\5]": "It is a Python pickle, which is never loaded: save the array with numpy.save.",
    rb"CDF\x05": "It is NetCDF's 64-bit data format (CDF-5), which is not read: save it as NetCDF-4.",
    rb"\xd0\xcf\x11\xe0": "It is an old or password-protected Excel file: save it as plain .xlsx or CSV.",
    rb"FEA1": "It is Feather of version 1, which is not read: save it again with a current Arrow.",
    rb"%PDF|\x89PNG|\xff\xd8\xff|GIF8": NOT_A_FORMAT,
}


def read_contents(source: Path | bytes, context: Context) -> Contents:
    if isinstance(source, bytes):
        return _read(io.BytesIO(source), len(source), None, context)
    try:
        if source.is_dir():
            if not any((source / name).is_file() for name in METADATA):
                raise InputError("It is a folder but no Zarr store: name the files in it.")
            return _guarded("Zarr store", read_zarr, source, context)
        with source.open("rb") as stream:
            if not source.is_file():  # a pipe
                data = stream.read(context.limit + 1)
                context.allow(len(data))
                return read_contents(data, context)
            return _read(stream, source.stat().st_size, source, context)
    except OSError as error:
        raise InputError(f"It cannot be opened ({error.strerror}): check the name.") from None


def _guarded(what: str, reader: Callable[..., Any], *arguments: Any) -> Any:
    """Format libraries meet damage with errors of every type."""
    try:
        return reader(*arguments)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        reason = shorten(" ".join(str(error).split()) or type(error).__name__, 120)
        raise InputError(
            f"It begins as a {what} does, but could not be read ({reason}). If it was cut short, save or copy it "
            "again; otherwise save its values in another format."
        ) from error


def _read(stream: BinaryIO, size: int, path: Path | None, context: Context, depth: int = 0) -> Contents:
    start = stream.read(4096)
    stream.seek(0)
    if not start:
        raise InputError("It is empty: bring a file with one value for each draw.")
    for magic, (name, opener) in _COMPRESSION.items():
        if start.startswith(magic):
            return _unpack(name, opener(stream), size, context, depth)
    if start.startswith(b"\x93NUMPY"):
        return _guarded(".npy file", read_npy, stream, size, path, context)
    if any(start.startswith(b"\x89HDF", offset) for offset in (0, 512, 1024, 2048)):  # MATLAB puts its header first
        return _guarded("NetCDF or HDF5 file", read_hdf5, stream, size, path, context)
    if start.startswith((b"PK\3\4", b"PK\5\6")):
        return _guarded("zip, .npz or .xlsx file", _read_zip, stream, size, path, context, depth)
    for pattern, refusal in _UNREAD.items():
        if re.match(pattern, start):
            raise InputError(refusal)
    context.allow(size)
    if start.startswith((b"CDF\1", b"CDF\2")):
        return _guarded("NetCDF-3 file", read_netcdf3, stream, context)
    if start.startswith(b"MATLAB") and start[126:128] in (b"IM", b"MI"):
        return _guarded("MATLAB file", read_matlab, stream, size, context)
    for magic, name in {b"PAR1": "Parquet", b"ARROW1": "Feather", b"\xff" * 4: "Arrow"}.items():
        if start.startswith(magic):
            return _guarded(f"{name} file", read_arrow, stream, size, context, name)
    if _R.match(start):
        return _guarded("R data file", read_r, stream.read(), context)
    opening = start.decode(detect_encoding(start), errors="replace").lstrip()
    if re.match(r"\{|\[\s*[\[{]", opening) or (size > 1 << 20 and re.match(r"\[\s*-?[\d.]+[\deE+-]*\s*,", opening)):
        context.allow(3 * size)  # the text, and Python's objects for it
        return _guarded("JSON file", read_json, open_text(stream).read())
    if opening.startswith("<") and re.match(r"(?i)<(!doctype|html|\?xml)", opening):
        raise InputError("It is a web page or XML, not data: download the raw file.")
    if is_console_log(opening):
        return Contents(SIDE_FILE, {})
    return _from_table(*read_text(stream, size, context))


def _from_table(table: Table, description: str) -> Contents:
    table = one_row_a_draw(table)
    return stan_contents(table) if is_stan(table) else replace(table_contents(table, description), table=table)


def _unpack(name: str, packed: Any, size: int, context: Context, depth: int) -> Contents:
    """Decompress to a scratch file, so that the decoded size is known before any of it is in memory."""
    if depth >= 2:
        raise InputError("It is compressed over and over: unpack it first.")
    with tempfile.TemporaryFile() as scratch:
        while piece := _guarded(f"{name} file", packed.read, 1 << 22):
            context.allow(scratch.tell() + len(piece), size)
            context.progress(0.0)
            scratch.write(piece)
        unpacked = scratch.tell()
        scratch.seek(0)
        contents = _read(cast(BinaryIO, scratch), unpacked, None, context, depth + 1)
    if not contents.format.startswith("R "):
        contents.format += f", {name}-compressed"
    return contents


def _read_zip(stream: BinaryIO, size: int, path: Path | None, context: Context, depth: int) -> Contents:
    with zipfile.ZipFile(stream) as archive:
        members = [each for each in archive.infolist() if not each.is_dir() and "__MACOSX" not in each.filename]
        names = [each.filename for each in members]
        is_zarr = any(PurePosixPath(name).name in METADATA for name in names)
        context.allow(sum(each.file_size for each in members), size, streamed=is_zarr)
        if is_zarr and path:
            return read_zarr(path, context)
        if "xl/workbook.xml" in names:
            return _from_table(*read_workbook(stream, context))
        if names and all(name.endswith(".npy") for name in names):
            return read_npz(archive, context)
        if len(members) == 1:
            return _unpack("zip", archive.open(members[0]), size, context, depth)
    raise InputError("It is a zip archive, but no .npz, .xlsx or Zarr file: unpack it and bring what is inside.")
