"""What the worker processes of one server know of one another: their tabs, and how to ask for a tab's models."""

import multiprocessing
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Client, Listener
from pathlib import Path
from typing import Any

_PATIENCE_SECONDS = 20


class Workers:
    """As it starts it is that of a server with one process."""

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
        """Before the processes part. Only this user can enter the folder of their sockets."""
        self._tabs = multiprocessing.RawArray("i", count)
        self._folder = Path(tempfile.mkdtemp(prefix="psis-explorer-"))

    def become(self, number: int, answer: Callable[[str], bytes]) -> None:
        self.number, self._tabs[number] = number, 0
        self._address(number).unlink(missing_ok=True)
        listener = self._listener = Listener(str(self._address(number)), "AF_UNIX")

        def listen() -> None:
            while self._listener:
                with suppress(OSError, EOFError), listener.accept() as asker:
                    question = asker.recv_bytes(1000).decode()
                    if not asker.poll():  # else it has given up waiting, and what is handed over would be lost
                        asker.send_bytes(answer(question))

        threading.Thread(target=listen, daemon=True).start()

    def leave(self) -> None:
        if self._listener:
            listener = self._listener
            self._listener = None
            listener.close()
        if self._folder:
            with suppress(OSError):  # the last one to go succeeds
                self._folder.rmdir()

    def ask_others(self, question: str) -> bytes:
        """The first answer that is not empty."""
        for number in set(range(len(self._tabs))) - {self.number}:
            with suppress(OSError, EOFError), Client(str(self._address(number))) as other:
                other.send_bytes(question[:200].encode(errors="replace"))
                if other.poll(_PATIENCE_SECONDS) and (answer := other.recv_bytes()):
                    return answer
        return b""

    def admit(self, most: int) -> bool:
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
