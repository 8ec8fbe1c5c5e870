"""Collects repeated runs of the current simulation."""

from functools import partial

import param

from psis_core import InputError
from psis_core.experiments.repeated_runs import Problem, Runs, repeat

from ..runtime.config import Limits
from ..runtime.jobs import Job, Run
from ..runtime.visit import Visit
from .adaptation import Adaptation
from .settings import Settings
from .shared_cache import SHARED_CACHE
from .weights_on_screen import LIGHT_VALUES, require_within_limit

ACTIONS = {"again": "Draw again", "many": "Draw 100 times", "mend": "Adapt the proposal"}
"""The label of each button. Lesson files use the keys."""
_MANY_RUNS, _MOST_RUNS_KEPT = 100, 3000


class RepeatedRuns(param.Parameterized):
    runs = param.ClassSelector(class_=Runs)
    shown = param.Boolean(False)

    def __init__(self, visit: Visit, limits: Limits, settings: Settings) -> None:
        super().__init__()
        self.job, self._limits, self._settings = Job(visit, "Drawing"), limits, settings
        self._running_problem: Problem | None = None

    def update(self, count: int = 1) -> None:
        """Make sure that there are `count` runs from the current seed on. Runs of other settings are discarded."""
        if self.shown:
            self._compute(self._seeds(count))

    def add(self, count: int) -> int:
        """Add the displayed sample and `count` new runs, and return the last run's seed."""
        self.shown = True
        seeds, earlier = self._seeds(count + 1), self._runs_of(self._problem())
        if count > 1 and not (earlier and len(earlier) > 1):  # The first "Draw 100 times" gives 100 runs, not 101.
            seeds.pop()
        self._compute(seeds)
        return seeds[-1]

    def close(self) -> None:
        self.job.cancel()
        self.param.update(shown=False, runs=None)

    def _seeds(self, count: int) -> list[int]:
        return [(self._settings.seed + offset) % 2**32 for offset in range(count)]

    def _problem(self) -> Problem | None:
        try:
            return self._settings.problem()
        except InputError:  # The page already shows this error for the displayed sample.
            return None

    def _runs_of(self, problem: Problem | None) -> Runs | None:
        return self.runs if self.runs and self.runs.problem == problem and len(self.runs) < _MOST_RUNS_KEPT else None

    def _compute(self, seeds: list[int]) -> None:
        problem = self._problem()
        if self.job.running and self._running_problem == problem and len(seeds) == 1:
            return
        earlier = self._runs_of(problem)
        missing = [seed for seed in seeds if not earlier or seed not in earlier.seeds]
        if problem is None or not missing:
            self.job.cancel()
            return
        size = len(missing) * problem.draws * problem.pair.dim
        try:
            require_within_limit(size, self._limits)
        except InputError as error:
            self.job.cancel(error.message)
            return

        def work(run: Run) -> None:
            new, cache_key = None, ("runs", problem, *missing)
            for batch in [cached] if (cached := SHARED_CACHE.get(cache_key)) else repeat(problem, missing, run):
                new = new + batch if new else batch
                run.land(partial(setattr, self, "runs", earlier + new if earlier else new))
            SHARED_CACHE.put(cache_key, new, 2000 + 120 * len(missing))

        self._running_problem = problem
        self.job.start(work, lambda _: None, light=size <= LIGHT_VALUES)


def perform(action: str, repeats: RepeatedRuns, adaptation: Adaptation) -> dict[str, float] | None:
    """Perform one of `ACTIONS`, and return the settings of the sample to display next."""
    return adaptation.step() if action == "mend" else {"seed": repeats.add(_MANY_RUNS if action == "many" else 1)}
