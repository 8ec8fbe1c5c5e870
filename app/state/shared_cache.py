"""Results that follow from the settings alone, which visitors with the same settings share."""

import threading
from collections.abc import Hashable
from typing import Any

_ROOM = 100 * 10**6


class SharedCache:
    """What was used longest ago goes first. Nothing that a visitor brought is ever put here."""

    def __init__(self, room: int = _ROOM) -> None:
        self._kept: dict[Hashable, tuple[Any, int]] = {}
        self._room, self._used, self._lock = room, 0, threading.Lock()

    def get(self, key: Hashable) -> Any:
        with self._lock:
            if key not in self._kept:
                return None
            self._kept[key] = self._kept.pop(key)
            return self._kept[key][0]

    def put(self, key: Hashable, value: Any, size: int) -> None:
        """`size` is about its bytes."""
        with self._lock:
            if size <= self._room / 10 and key not in self._kept:
                self._kept[key], self._used = (value, size), self._used + size
            while self._used > self._room:
                self._used -= self._kept.pop(next(iter(self._kept)))[1]


SHARED_CACHE = SharedCache()
