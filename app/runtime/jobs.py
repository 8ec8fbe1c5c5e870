"""Run work on a thread, so that it blocks no other visitor, and show only the result of the newest run."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import param

from psis_core import InputError

from .visit import Visit

_REPORT_SECONDS = 0.25
_TURN_SECONDS = 0.1
_PAUSE_RATIO = 9  # While many sliders move, a long job pauses for this many times as long as it has just worked.
_FAULT = "Something went wrong because of a bug in PSIS Explorer. The server's log has the details."
_log = logging.getLogger(__name__)


class Cancelled(BaseException):
    """Stops a job whose result is no longer wanted. It is not an `Exception`, so ordinary handlers let it pass."""


class _Turns:
    """Lets a few threads work at once, first come first served, so that many jobs cannot starve the server."""

    def __init__(self, places: int) -> None:
        self._places = places
        self._queue: deque[object] = deque()
        self._changed = threading.Condition()

    def take(self, cancelled: threading.Event) -> None:
        with self._changed:
            self._queue.append(cancelled)
            while self._queue.index(cancelled) >= self._places and not cancelled.is_set():
                self._changed.wait(0.1)

    def leave(self, cancelled: threading.Event) -> None:
        with self._changed:
            self._queue.remove(cancelled)
            self._changed.notify_all()


_SHORT_JOBS, _LONG_JOBS = _Turns(2), _Turns(1)


class Run:
    """One run of a job. The work calls it to report progress, and that call raises `Cancelled` if it should stop."""

    def __init__(self, job: "Job", turns: _Turns | None) -> None:
        self.cancelled = threading.Event()
        self._job, self._turns = job, turns
        self._reported = self._resumed = self._turn_began = time.monotonic()

    @property
    def threaded(self) -> bool:
        """Whether the run has its own thread. Without one, the page shows nothing until the run has ended."""
        return self._turns is not None

    def __call__(self, share: float) -> None:
        now = time.monotonic()
        if self._turns is _LONG_JOBS and Visit.crowded():
            self.cancelled.wait(min(_PAUSE_RATIO * (now - self._resumed), 1.0))
        self._resumed = time.monotonic()
        if self._turns and now - self._turn_began > _TURN_SECONDS:
            self._turns.leave(self.cancelled)
            self._turns.take(self.cancelled)
            self._turn_began = time.monotonic()
        if self.cancelled.is_set() or self._job.visit.abandoned:
            raise Cancelled
        if self._turns and now - self._reported > _REPORT_SECONDS:
            self._reported = now
            self.land(partial(setattr, self._job, "progress", share))

    def land(self, change: Callable[[], Any]) -> None:
        """Make a change on the page, unless this run has been cancelled by the time its turn comes."""

        def unless_stale() -> None:
            if not self.cancelled.is_set():
                change()

        if self._turns:
            self._job.visit.post(unless_stale)
        else:
            unless_stale()


class Job(param.Parameterized):
    """One recurring task, such as a page's simulation. Starting it again cancels the previous run."""

    progress = param.Number(None, doc="The fraction that is done, once a run has lasted long enough to show it.")
    refusal = param.String("", doc="Why the last run gave no result. The previous result stays on the page.")

    def __init__(self, visit: Visit, label: str, *, long: bool = False, stoppable: bool = False) -> None:
        """A `stoppable` job gets a thread even in a notebook, where other jobs run immediately."""
        super().__init__()
        self._stoppable = stoppable
        self.visit, self.label = visit, label
        self._turns = _LONG_JOBS if long else _SHORT_JOBS
        self._run: Run | None = None

    @property
    def running(self) -> bool:
        return self._run is not None

    def start(self, work: Callable[[Run], Any], done: Callable[[Any], None], *, light: bool = False) -> None:
        """Run `work`, and pass its result to `done`. Work that is `light` takes milliseconds, so it gets no thread."""
        if self._run:
            self._run.cancelled.set()
        threaded = not light and (self.visit.can_wait() if self._stoppable else self.visit.served)
        run = self._run = Run(self, self._turns if threaded else None)
        if threaded:
            threading.Thread(target=self._work_in_turns, args=(run, work, done), daemon=True).start()
        else:
            self._work(run, work, done)

    def cancel(self, refusal: str = "") -> None:
        if self._run:
            self._run.cancelled.set()
        self._finish(refusal)

    def _finish(self, refusal: str) -> None:
        self._run = None
        self.param.update(progress=None, refusal=refusal)

    def _work_in_turns(self, run: Run, work: Callable[[Run], Any], done: Callable[[Any], None]) -> None:
        self._turns.take(run.cancelled)
        try:
            self._work(run, work, done)
        finally:
            self._turns.leave(run.cancelled)

    def _work(self, run: Run, work: Callable[[Run], Any], done: Callable[[Any], None]) -> None:
        try:
            run(0.0)
            result = work(run)
        except Cancelled:
            return
        except InputError as error:
            run.land(partial(self._finish, error.message))
        except MemoryError:
            run.land(partial(self._finish, "The server ran out of memory. Try fewer draws or a smaller file."))
        except Exception:
            _log.exception("%s failed", self.label)
            run.land(partial(self._finish, _FAULT))
        else:

            def finish() -> None:
                self._finish("")
                try:
                    done(result)
                except Exception:
                    self.refusal = _FAULT
                    raise

            run.land(finish)
