"""Stores each tab's models, and finds them again after a reload.

They can be reached only with a random token, which stays in that tab's session storage and is never part of a link.
"""

import logging
import pickle
import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from weakref import WeakValueDictionary

import param

from psis_core.readers import name_and_source

from ..runtime.config import Limits
from ..runtime.jobs import Job
from ..runtime.visit import Visit
from ..runtime.workers import WORKERS
from .model import Model
from .models import Models

_MOST_IDLE = 500
_TO_CLAIM_SECONDS = 3600


@dataclass
class TabModels:
    models: list[Model] = field(default_factory=list)
    current: Model | None = None
    tabs: int = 1
    """How many open tabs use these models."""
    size: int = 0
    expires: float = float("inf")


class ModelStore:
    def __init__(self) -> None:
        self._kept: dict[str, TabModels] = {}
        self._lock = threading.Lock()
        self._fetching: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()
        self._timer: threading.Timer | None = None

    def open(self) -> tuple[str, TabModels]:
        with self._lock:
            token = secrets.token_urlsafe(32)
            return token, self._kept.setdefault(token, TabModels())

    def hand_over(self, token: str) -> bytes:
        """Give up a tab's models, pickled, to the worker that its reload reached. That worker reopens local files."""
        with self._lock:
            if (kept := self._kept.pop(token, None)) is None or kept.expires < time.monotonic():
                return b""
        models = [model for model in kept.models if not (model.loaded.origin and model.loaded.origin.local)]
        current = kept.current if kept.current in models else next(iter(models), None)
        try:
            return pickle.dumps(TabModels(models, current, tabs=0, expires=time.monotonic() + _TO_CLAIM_SECONDS))
        except Exception:
            logging.getLogger(__name__).exception("A tab's models could not be restored after a reload")
            return b""

    def fetch(self, token: str) -> None:
        """Get a tab's models from whichever worker has them. Only this server's own pickles are ever unpickled."""
        with self._lock:
            turn = self._fetching.setdefault(token, threading.Lock())
        with turn:  # Otherwise a second tab with this token could miss the models while they are in transit.
            if token and token not in self._kept and (handed := WORKERS.ask_others(token)):
                kept = pickle.loads(handed)
                with self._lock:
                    self._kept[token] = kept

    def claim(self, token: str) -> TabModels | None:
        with self._lock:
            if (kept := self._kept.get(token)) is None or kept.expires < time.monotonic():
                return None
            kept.tabs, kept.expires = kept.tabs + 1, float("inf")
            return kept

    def release(self, token: str, kept: TabModels, limits: Limits) -> None:
        with self._lock:
            if self._kept.get(token) is not kept:  # They were handed to another worker, and may have come back.
                return
            kept.tabs -= 1
            if not kept.tabs:
                kept.expires = time.monotonic() + (60 * limits.keep_minutes if kept.models else 0)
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
    """Return roughly the bytes that a model takes in memory and, for an upload, on disk."""
    origin, reading = model.loaded.origin, model.loaded.reading
    if origin is None:  # The examples are shared, but a protein has its own draws and replicated data.
        return 3 * 8 * reading.values.draws * reading.values.observations if model.is_protein else 0
    files = [] if origin.local else [name_and_source(file)[1] for file in (*origin.files, *origin.data)]
    stored = sum(file.stat().st_size for file in files if isinstance(file, Path) and file.exists())
    columns = reading.values.observations + sum(saved.values.observations for saved in reading.provenance.parameters)
    return stored + 8 * columns * (0 if reading.provenance.stored_loo else reading.values.draws)


MODEL_STORE = ModelStore()


class SessionRestorer(param.Parameterized):
    token = param.String("")

    def __init__(self, visit: Visit, limits: Limits, models: Models) -> None:
        super().__init__()
        self._visit, self._limits, self._models = visit, limits, models
        self._kept: TabModels | None = None
        self._looking = Job(visit, "Looking for your models")
        models.param.watch(self._keep, ["models", "current"])

    def look_for(self, token: str, then: Callable[[TabModels | None], None]) -> None:
        """Call `then` with the models that are stored under this token, or with None."""
        is_local = not WORKERS.several
        self._looking.start(lambda run: MODEL_STORE.fetch(token), lambda _: then(self._claim(token)), light=is_local)

    def _claim(self, token: str) -> TabModels | None:
        if token == self.token or (kept := MODEL_STORE.claim(token)) is None:
            return None
        self.close()
        self._kept, self.token = kept, token
        return kept if kept.models else None

    def close(self) -> None:
        if self._kept:
            MODEL_STORE.release(self.token, self._kept, self._limits)
        self._kept = None

    def _keep(self, *_: object) -> None:
        own = self._models.own
        if self._kept is None and own and self._visit.served and not self._visit.closed:
            self.token, self._kept = MODEL_STORE.open()
        if self._kept:
            self._kept.models, self._kept.current = list(self._models.models) if own else [], self._models.current
