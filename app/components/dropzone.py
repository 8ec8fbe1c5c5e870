"""Where files are dropped."""

from collections.abc import Callable
from functools import partial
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
    """Panel's own uploaders check sizes only in the browser, hold whole files in memory, decode text, and
    do not say which files came together. This one announces a drop, then sends one piece for each reply.
    """

    prompt = param.String()
    hint = param.String()

    _esm = (Path(__file__).parent / "dropzone.js").read_text(encoding="utf-8")

    def __init__(
        self,
        intake: UploadReader,
        *,
        beside_fit: bool = False,
        take: Callable[[Origin], None] | None = None,
        **params: Any,
    ) -> None:
        """`take` is given the files, if they are not for the intake to read."""
        super().__init__(sizing_mode="stretch_width", margin=(6, 0), stylesheets=[style("base", "dropzone")], **params)
        self._intake, self._take = intake, take or partial(intake.drop, beside_fit=beside_fit)
        self._upload: Upload | None = None

    def _handle_msg(self, data: Any) -> None:
        self._intake.job.visit.post(lambda: self._receive(data))

    def _receive(self, message: dict[str, Any]) -> None:
        try:
            if "files" in message:
                self._upload = Upload(message["files"], self._intake.limits.upload)
            elif "piece" in message and self._upload:
                self._upload.write(bytes(message["piece"]))
            elif "unreadable" in message:
                raise InputError("The browser could not read that: drop files, and zip a Zarr folder first.")
            else:
                self._upload = None
        except InputError as error:
            self._upload = None
            self._intake.refuse(str(error))
        if self._upload and self._upload.complete:
            upload, self._upload = self._upload, None
            self._take(Origin(upload.files, keep=upload))
        self._send_msg({"drop": message.get("drop"), "more": self._upload is not None})
