"""Receive dropped files in pieces, into a scratch folder that goes when the last reference to it does."""

import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

from psis_core import InputError
from psis_core.base.formatting import shorten

_MOST_FILES = 64


class Upload:
    """The browser announces names and sizes first, and may send no byte more than it announced."""

    def __init__(self, manifest: Any, limit: int) -> None:
        try:
            entries = [(shorten(str(each["name"]), 120), int(each["size"])) for each in manifest]
        except (TypeError, KeyError, ValueError, OverflowError):
            entries = []
        if not 0 < len(entries) <= _MOST_FILES or any(size < 0 for _, size in entries):
            raise InputError(f"Drop from 1 to {_MOST_FILES} files at a time.")
        self.size = sum(size for _, size in entries)
        if self.size > limit:
            raise InputError(
                f"That is {self.size / 1e6:,.0f} MB, over this server's upload limit of {limit / 1e6:,.0f} MB: "
                "thin the draws, or open the file on your own machine with psis-explorer serve FILE."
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
        """The folder passes to the worker process that takes this over."""
        self._removal.detach()
        return {name: value for name, value in vars(self).items() if name != "_removal"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._own()

    @property
    def complete(self) -> bool:
        return not any(self._missing)

    def write(self, piece: bytes) -> None:
        """The next piece of the first file that is not yet whole."""
        index = next((i for i, missing in enumerate(self._missing) if missing), 0)
        if len(piece) > self._missing[index]:
            raise InputError("The upload sent more than it announced: drop the file again.")
        try:
            with self.files[index][1].open("ab") as file:
                file.write(piece)
        except OSError as error:
            raise InputError(f"The server could not store the upload ({error.strerror}): free some space.") from None
        self._missing[index] -= len(piece)
