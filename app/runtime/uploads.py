"""Receive uploaded files in pieces, into a temporary folder that is deleted with the last reference to it."""

import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

from psis_core import InputError
from psis_core.base.formatting import shorten

_MOST_FILES = 64


class Upload:
    """Some files that are being uploaded. The browser announces their names and sizes, and may then send no more."""

    def __init__(self, manifest: Any, limit: int) -> None:
        try:
            entries = [(shorten(str(file["name"]), 120), int(file["size"])) for file in manifest]
        except (TypeError, KeyError, ValueError, OverflowError):
            entries = []
        if not 0 < len(entries) <= _MOST_FILES or any(size < 0 for _, size in entries):
            raise InputError(f"Upload from 1 to {_MOST_FILES} files at a time.", code="file-count")
        self.size = sum(size for _, size in entries)
        if self.size > limit:
            raise InputError(
                f"The upload is {self.size / 1e6:,.0f} MB, which is over this server's upload limit of "
                f"{limit / 1e6:,.0f} MB. Thin the draws, or open the file on your own computer with "
                "psis-explorer serve FILE.",
                code="upload-too-large",
            )
        self._folder = tempfile.mkdtemp(prefix="psis-explorer-")
        self._own()
        # The user's names are only ever shown; on disk the files are numbered.
        self.files = [(name, Path(self._folder, str(number))) for number, (name, _) in enumerate(entries)]
        self._missing = [size for _, size in entries]
        for _, path in self.files:
            path.touch()

    def _own(self) -> None:
        self._removal = weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)

    def __getstate__(self) -> dict[str, Any]:
        """Pass the ownership of the folder to the worker process that unpickles this upload."""
        self._removal.detach()
        return {name: value for name, value in vars(self).items() if name != "_removal"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._own()

    @property
    def complete(self) -> bool:
        return not any(self._missing)

    def write(self, piece: bytes) -> None:
        """Append a piece to the first file that is still incomplete."""
        index = next((i for i, missing in enumerate(self._missing) if missing), 0)
        if len(piece) > self._missing[index]:
            raise InputError(
                "The browser sent more than it announced for this file. Upload the file again.", code="upload-failed"
            )
        try:
            with self.files[index][1].open("ab") as file:
                file.write(piece)
        except OSError as error:
            raise InputError(
                f"The server could not store the upload ({error.strerror}). Free some disk space on it.",
                code="upload-failed",
            ) from None
        self._missing[index] -= len(piece)
