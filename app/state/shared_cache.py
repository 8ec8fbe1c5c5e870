"""A cache of results that depend only on the settings, which visitors with the same settings can share."""

import threading
from collections.abc import Hashable
from typing import Any

_CAPACITY_BYTES = 100 * 10**6


class SharedCache:
    """Drops the least recently used result first. Nothing that a visitor uploaded may ever be put here."""

    def __init__(self) -> None:
        self._entries: dict[Hashable, tuple[Any, int]] = {}
        self._used, self._lock = 0, threading.Lock()

    def get(self, key: Hashable) -> Any:
        with self._lock:
            if key not in self._entries:
                return None
            self._entries[key] = self._entries.pop(key)
            return self._entries[key][0]

    def put(self, key: Hashable, value: Any, size: int) -> None:
        """Store a value, whose `size` is roughly its bytes."""
        with self._lock:
            if size <= _CAPACITY_BYTES / 10 and key not in self._entries:
                self._entries[key], self._used = (value, size), self._used + size
            while self._used > _CAPACITY_BYTES:
                self._used -= self._entries.pop(next(iter(self._entries)))[1]


SHARED_CACHE = SharedCache()
