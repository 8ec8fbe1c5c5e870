"""Keeps a tab's models in the model store, and finds them again after a reload."""

from collections.abc import Callable

import param

from ..runtime.config import Limits
from ..runtime.jobs import Job
from ..runtime.visit import Visit
from ..runtime.workers import WORKERS
from .model_store import MODEL_STORE, TabModels
from .models import Models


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
        self._looking.start(
            lambda run: MODEL_STORE.fetch(token), lambda _: then(self._claim(token)), light=not WORKERS.several
        )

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
