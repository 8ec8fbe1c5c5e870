"""The open file that each format's reader is given, and the refusals that several readers share."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...base.errors import InputError
from ...base.messages import Message
from ..record import Context, Variable
from ..text.decoding import detect_encoding

CUT_SHORT = Message(
    "The file ends before all its values have been read, so it was probably cut short. Copy or save it again.",
    code="cut-short",
)
PICKLED = Message(
    "The file contains pickled Python objects, which are never loaded because they can run code. Save a plain array "
    "of numbers instead, for example with numpy.save.",
    code="pickled-objects",
)


@dataclass
class File:
    """A file that is open for reading, with its stream at the start."""

    stream: BinaryIO
    size: int
    """In bytes."""
    context: Context
    path: Path | None = None
    """Where the file is on disk, if it can be opened again later. Its arrays may then stay in it."""
    depth: int = 0
    """The number of archives that it was unpacked from."""

    def __post_init__(self) -> None:
        self.start = self.stream.read(4096)
        """The first bytes, by which the format is recognised."""
        self.stream.seek(0)

    @cached_property
    def opening(self) -> str | None:
        """The first bytes as text, without leading white space, or None if they are not text."""
        encoding = detect_encoding(self.start)
        return self.start.decode(encoding, errors="replace").lstrip() if encoding else None

    def allow(self, decoded: int, *, streamed: bool = False) -> None:
        """Raise `InputError` if `decoded` bytes exceed the size limit, or are implausibly many for this file."""
        self.context.allow(decoded, self.size, streamed=streamed)


def unreadable_variable(error: InputError) -> Variable:
    """Return a placeholder for an array that cannot be read. The error is raised only if the array is needed."""
    return Variable(np.empty((0, 0)), problem=error.message)
