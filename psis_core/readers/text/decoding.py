"""Turns bytes into text, whatever their encoding."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ...base.errors import InputError

_SAMPLE_BYTES = 1 << 20
_LARGEST_WHOLE_TEXT = 500 * 10**6
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "mac_roman"]


def detect_encoding(sample: bytes) -> str | None:
    """Return the encoding of the first bytes of a file, or None if they are not text."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if sample.startswith(mark)), None)
    if encoding is None and sample.count(0) > len(sample) / 10:
        encoding = "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    if encoding is None:
        try:
            codecs.getincrementaldecoder("utf-8")().decode(sample)
            encoding = "utf-8"
        except UnicodeDecodeError:
            encoding = _guess_code_page(sample)
    text = sample[:4096].decode(encoding, errors="replace")
    control_characters = sum(character < " " and character not in "\t\r\n\f\x1a" for character in text)
    return None if "\0" in text or control_characters > len(text) / 50 else encoding


def _guess_code_page(sample: bytes) -> str:
    """Return the likeliest legacy encoding. Digits are the same in all, so a wrong guess can only misspell a name."""
    from charset_normalizer import from_bytes

    non_ascii_lines = b"\n".join(line for line in sample.splitlines() if not line.isascii())[:20_000]
    matches = from_bytes(non_ascii_lines, cp_isolation=_CODE_PAGES)
    best = matches.best()
    may_be_western = any("cp1252" in match.could_be_from_charset for match in matches)
    mostly_ascii = not re.search(rb"[\x80-\xff]{3}", non_ascii_lines)
    return "cp1252" if best is None or (may_be_western and mostly_ascii) else best.encoding


def open_text(stream: BinaryIO) -> io.TextIOWrapper:
    """Return a binary stream as text in its own encoding."""
    if (encoding := detect_encoding(stream.read(_SAMPLE_BYTES))) is None:
        raise InputError("The file is not a text file. Provide the data as CSV or JSON.", code="not-text")
    stream.seek(0)
    return io.TextIOWrapper(stream, encoding=encoding, errors="replace")


def read_whole_text(source: Path | bytes, most: int = -1) -> str:
    """Return the whole text of a small file, or only its first `most` characters."""
    with explaining_os_errors():
        if (len(source) if isinstance(source, bytes) else source.stat().st_size) > _LARGEST_WHOLE_TEXT:
            raise InputError(
                f"The file is larger than {_LARGEST_WHOLE_TEXT / 1e6:,.0f} MB. Provide only the columns that are "
                "needed, such as the observed data and the groups.",
                code="too-large",
            )
        with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as stream:
            return open_text(stream).read(most)


@contextmanager
def explaining_os_errors() -> Iterator[None]:
    """Turn a failure to open or read a file into an `InputError`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"The file cannot be opened ({error.strerror}). Check its path.", code="cannot-open") from None
