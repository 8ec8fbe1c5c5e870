"""Bytes to numbered lines of text, whatever the encoding."""

import codecs
import io
from collections.abc import Iterator
from typing import BinaryIO

from ...base.errors import InputError

_SAMPLE = 1 << 20
_LONGEST_LINE = 1 << 27
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "mac_roman"]
NOT_A_FORMAT = (
    "This is not a format that can be read: bring a Stan CSV, delimited text, NetCDF, HDF5, Zarr, JSON, "
    "Parquet, Feather, .mat, .rds, .rda, .npy, .npz or .xlsx file."
)


def detect_encoding(sample: bytes) -> str:
    """Refuses bytes that are no text in any encoding."""
    encoding = next((name for mark, name in _MARKS.items() if sample.startswith(mark)), None)
    if encoding is None and sample.count(0) > len(sample) / 10:
        encoding = "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    if encoding is None:
        try:
            codecs.getincrementaldecoder("utf-8")().decode(sample)
            encoding = "utf-8"
        except UnicodeDecodeError:
            encoding = _code_page(sample)
    text = sample[:4096].decode(encoding, errors="replace")
    if "\0" in text or sum(c < " " and c not in "\t\r\n\f\x1a" for c in text) > len(text) / 50:
        raise InputError(NOT_A_FORMAT)
    return encoding


def _code_page(sample: bytes) -> str:
    """Digits are the same in all of them, so a wrong choice can only misspell a name."""
    from charset_normalizer import from_bytes

    words = b"\n".join(line for line in sample.splitlines() if not line.isascii())[:20_000]
    matches = from_bytes(words, cp_isolation=_CODE_PAGES)
    best = matches.best()
    western = any("cp1252" in match.could_be_from_charset for match in matches)
    mostly_ascii = not any(
        a > 127 and b > 127 and c > 127 for a, b, c in zip(words, words[1:], words[2:], strict=False)
    )
    return "cp1252" if best is None or (western and mostly_ascii) else best.encoding


def open_text(stream: BinaryIO) -> io.TextIOWrapper:
    encoding = detect_encoding(stream.read(_SAMPLE))
    stream.seek(0)
    return io.TextIOWrapper(stream, encoding=encoding, errors="replace")


def lines_of(text: io.TextIOBase) -> Iterator[str]:
    while line := text.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise InputError("It has a line of over 100 million characters, past the limit: write one draw a line.")
        yield line.rstrip("\n\x1a")
