"""The box that receives uploads. Its browser side is `dropzone.js`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import param
from panel.custom import JSComponent

from psis_core import InputError

from ..markup import style
from ..runtime.uploads import Upload
from ..state.origin import Origin
from ..state.upload_reader import UploadReader


class Dropzone(JSComponent):
    """Receives files in pieces: the browser announces the files, and then sends one piece for each reply.

    Panel's own uploaders check sizes only in the browser, keep whole files in memory, decode text, and do not say
    which files were dropped together.
    """

    prompt = param.String()
    hint = param.String()

    _esm = (Path(__file__).parent / "dropzone.js").read_text(encoding="utf-8")

    def __init__(
        self, uploads: UploadReader, prompt: str, hint: str, take: Callable[[Origin], None] | None = None
    ) -> None:
        """Pass the files to `take` if it is given, and otherwise open them."""
        look = {"sizing_mode": "stretch_width", "margin": (6, 0), "stylesheets": [style("base", "dropzone")]}
        super().__init__(prompt=prompt, hint=hint, **look)
        self._uploads, self._take = uploads, take or uploads.open
        self._upload: Upload | None = None

    def _handle_msg(self, data: Any) -> None:
        self._uploads.job.visit.post(lambda: self._receive(data))

    def _receive(self, message: dict[str, Any]) -> None:
        try:
            if "files" in message:
                self._upload = Upload(message["files"], self._uploads.limits.upload)
            elif "piece" in message and self._upload:
                self._upload.write(bytes(message["piece"]))
            elif "unreadable" in message:
                raise InputError(
                    "The browser could not read what you dropped. Drop files rather than folders, and zip a Zarr "
                    "folder first.",
                    code="unreadable-upload",
                )
            else:
                self._upload = None
        except InputError as error:
            self._upload = None
            self._uploads.refuse(error.message)
        if self._upload and self._upload.complete:
            upload, self._upload = self._upload, None
            self._take(Origin(upload.files, keep=upload))
        self._send_msg({"drop": message.get("drop"), "more": self._upload is not None})
