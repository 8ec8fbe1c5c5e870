"""Lets the worker processes of one server count their tabs together, and ask one another for a tab's models."""

import multiprocessing
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Client, Listener
from pathlib import Path
from typing import Any

_TIMEOUT_SECONDS = 20


class Workers:
    """The processes of this server. Until `prepare` is called, there is only one."""

    def __init__(self) -> None:
        self.number = 0
        self._tabs: Any = [0]
        self._lock = threading.Lock()
        self._folder: Path | None = None
        self._listener: Listener | None = None

    @property
    def several(self) -> bool:
        return self._folder is not None

    def prepare(self, count: int) -> None:
        """Set up what the processes share, before they fork. Only this user can enter the folder of their sockets."""
        self._tabs = multiprocessing.RawArray("i", count)
        self._folder = Path(tempfile.mkdtemp(prefix="psis-explorer-"))

    def listen_as(self, number: int, answer: Callable[[str], bytes]) -> None:
        """Take this worker's number after the fork, and start answering the other workers."""
        self.number, self._tabs[number] = number, 0
        self._address(number).unlink(missing_ok=True)
        listener = self._listener = Listener(str(self._address(number)), "AF_UNIX")

        def listen() -> None:
            while self._listener:
                with suppress(OSError, EOFError), listener.accept() as asker:
                    question = asker.recv_bytes(1000).decode()
                    if not asker.poll():  # Otherwise the asker has given up, and the models would be lost.
                        asker.send_bytes(answer(question))

        threading.Thread(target=listen, daemon=True).start()

    def leave(self) -> None:
        if self._listener:
            listener = self._listener
            self._listener = None
            listener.close()
        if self._folder:
            with suppress(OSError):  # This succeeds for the last worker to leave.
                self._folder.rmdir()

    def ask_others(self, question: str) -> bytes:
        """Return the first answer from another worker that is not empty."""
        for number in set(range(len(self._tabs))) - {self.number}:
            with suppress(OSError, EOFError), Client(str(self._address(number))) as other:
                other.send_bytes(question[:200].encode(errors="replace"))
                if other.poll(_TIMEOUT_SECONDS) and (answer := other.recv_bytes()):
                    return answer
        return b""

    def admit(self, most: int) -> bool:
        """Count a new tab, unless `most` are already open. Return whether there was room."""
        with self._lock:
            room = sum(self._tabs) < most
            self._tabs[self.number] += room
            return room

    def dismiss(self) -> None:
        with self._lock:
            self._tabs[self.number] -= 1

    def _address(self, number: int) -> Path:
        assert self._folder is not None
        return self._folder / str(number)


WORKERS = Workers()
