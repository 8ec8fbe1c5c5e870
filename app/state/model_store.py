"""Where a tab's models wait for it to be reloaded.

Only a random token leads to them. It stays in that tab's session storage, and is never part of a link.
"""

import logging
import pickle
import secrets
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from weakref import WeakValueDictionary

from psis_core.readers import named

from ..runtime.config import Limits
from ..runtime.workers import WORKERS
from .model import Model

_MOST_IDLE = 500
_TO_CLAIM_SECONDS = 3600


@dataclass
class Kept:
    models: list[Model] = field(default_factory=list)
    current: Model | None = None
    tabs: int = 1
    """That are open on it."""
    size: int = 0
    expires: float = float("inf")


class ModelStore:
    def __init__(self) -> None:
        self._kept: dict[str, Kept] = {}
        self._lock = threading.Lock()
        self._fetching: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()
        self._timer: threading.Timer | None = None

    def open(self) -> tuple[str, Kept]:
        with self._lock:
            token = secrets.token_urlsafe(32)
            return token, self._kept.setdefault(token, Kept())

    def hand_over(self, token: str) -> bytes:
        """To the worker process that a reload has led to. The server's own files it opens for itself."""
        with self._lock:
            if (kept := self._kept.pop(token, None)) is None or kept.expires < time.monotonic():
                return b""
        models = [each for each in kept.models if not (each.loaded.origin and each.loaded.origin.local)]
        current = kept.current if kept.current in models else next(iter(models), None)
        try:
            return pickle.dumps(Kept(models, current, tabs=0, expires=time.monotonic() + _TO_CLAIM_SECONDS))
        except Exception:
            logging.getLogger(__name__).exception("A tab's models could not follow its reload")
            return b""

    def fetch(self, token: str) -> None:
        """From whichever other worker has them. Only what this server's own code pickled is ever unpickled."""
        with self._lock:
            turn = self._fetching.setdefault(token, threading.Lock())
        with turn:  # a second tab with this token would find the models neither there nor here
            if token and token not in self._kept and (handed := WORKERS.ask_others(token)):
                kept = pickle.loads(handed)
                with self._lock:
                    self._kept[token] = kept

    def claim(self, token: str) -> Kept | None:
        with self._lock:
            if (kept := self._kept.get(token)) is None or kept.expires < time.monotonic():
                return None
            kept.tabs, kept.expires = kept.tabs + 1, float("inf")
            return kept

    def release(self, token: str, kept: Kept, limits: Limits) -> None:
        with self._lock:
            if self._kept.get(token) is not kept:  # they have gone to another worker, and may have come back
                return
            kept.tabs -= 1
            if not kept.tabs:
                kept.expires = time.monotonic() + 60 * limits.keep_minutes * bool(kept.models)
                kept.size = sum(map(_size, kept.models))
        self._sweep(limits)

    def _sweep(self, limits: Limits) -> None:
        with self._lock:
            idle = sorted((pair for pair in self._kept.items() if not pair[1].tabs), key=lambda pair: -pair[1].expires)
            now, room, due = time.monotonic(), limits.kept, None
            for place, (token, kept) in enumerate(idle):
                if kept.expires <= now or kept.size > room or place >= _MOST_IDLE:
                    del self._kept[token]
                else:
                    room, due = room - kept.size, kept.expires - now
            if self._timer:
                self._timer.cancel()
            if due is not None:
                self._timer = threading.Timer(due + 0.01, self._sweep, [limits])
                self._timer.daemon = True
                self._timer.start()


def _size(model: Model) -> int:
    """About its bytes in memory and, for an upload, on disk."""
    origin, reading = model.loaded.origin, model.loaded.reading
    if origin is None:  # the examples are shared; a protein has its draws and replicates too
        return 3 * 8 * reading.values.draws * reading.values.observations * model.is_protein
    files = [] if origin.local else [named(each)[1] for each in (*origin.files, *origin.data)]
    stored = sum(each.stat().st_size for each in files if isinstance(each, Path) and each.exists())
    columns = reading.values.observations + sum(each.values.observations for each in reading.provenance.parameters)
    return stored + 8 * columns * (0 if reading.provenance.stored_loo else reading.values.draws)


MODEL_STORE = ModelStore()
