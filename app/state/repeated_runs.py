"""The runs that have piled up for one problem."""

from functools import partial

import param

from psis_core import InputError
from psis_core.experiments.repeated_runs import Problem, Runs, repeat

from ..runtime.config import Limits
from ..runtime.jobs import Job, Run
from ..runtime.visit import Visit
from .adaptation import Mending
from .settings import Settings
from .shared_cache import SHARED_CACHE

ACTIONS = {"again": "Draw again", "many": "Draw 100 times", "mend": "Mend the proposal"}
MANY, _MOST = 100, 3000
_LIGHT_VALUES = 40_000


class RepeatedRuns(param.Parameterized):
    runs = param.ClassSelector(class_=Runs)
    shown = param.Boolean(False)

    def __init__(self, visit: Visit, limits: Limits, settings: Settings) -> None:
        super().__init__()
        self.job, self._limits, self._settings = Job(visit, "Drawing"), limits, settings
        self._under_way: Problem | None = None

    def follow(self, least: int = 1) -> None:
        """Have `least` runs from the present seed on. Those of another problem give way to them."""
        if self.shown:
            self._have(self._seeds(0, least))

    def again(self, times: int = 1) -> int:
        """Add the sample on show and so many more. Gives the seed of the last."""
        self.shown = True
        seeds, known = self._seeds(0, times + 1), self._known(self._problem())
        if times > 1 and not (known and len(known) > 1):  # so that a first hundred is a hundred
            seeds.pop()
        self._have(seeds)
        return seeds[-1]

    def close(self) -> None:
        self.job.cancel()
        self.param.update(shown=False, runs=None)

    def _seeds(self, start: int, stop: int) -> list[int]:
        return [(self._settings.seed + each) % 2**32 for each in range(start, stop)]

    def _problem(self) -> Problem | None:
        try:
            return self._settings.problem()
        except InputError:  # which the page reports already
            return None

    def _known(self, problem: Problem | None) -> Runs | None:
        return self.runs if self.runs and self.runs.problem == problem and len(self.runs) < _MOST else None

    def _have(self, seeds: list[int]) -> None:
        if (problem := self._problem()) is None:
            self.job.cancel()
            return
        known = self._known(problem)
        missing = [seed for seed in seeds if not known or seed not in known.seeds]
        if self.job.running and self._under_way == problem and len(seeds) == 1:
            return
        if not missing:
            self.job.cancel()
            return
        size = len(missing) * problem.draws * problem.pair.dim
        if size > self._limits.sample:
            self.job.cancel(
                f"That takes {size:,} values, and this server draws at most {self._limits.sample:,.0f} at once: "
                "lower the sample size or the dimension."
            )
            return

        def work(run: Run) -> None:
            new, key = None, ("runs", problem, *missing)
            for batch in [shared] if (shared := SHARED_CACHE.get(key)) else repeat(problem, missing, run):
                new = new + batch if new else batch
                run.land(partial(setattr, self, "runs", known + new if known else new))
            SHARED_CACHE.put(key, new, 2000 + 120 * len(missing))

        self._under_way = problem
        self.job.start(work, lambda _: None, light=size <= _LIGHT_VALUES)


def next_sample(
    action: str, repeats: RepeatedRuns, mending: Mending, *, exclusive: bool = True
) -> dict[str, float] | None:
    """The settings that one of `ACTIONS` leads to. If `exclusive`, the pile and the trail take each other's place."""
    if action == "mend":
        if exclusive:
            repeats.close()
        return mending.step()
    if exclusive:
        mending.param.update(shown=False, trail=[])
    return {"seed": repeats.again(MANY if action == "many" else 1)}
