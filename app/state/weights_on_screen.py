"""One set of weights on show: its diagnosis, and the numbers behind whichever plots are open."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import param

from psis_core import InputError
from psis_core.base.types import Floats, part_of
from psis_core.cases import StackLossFit
from psis_core.diagnosis import plot_data
from psis_core.diagnosis.examine import examine_weights
from psis_core.diagnosis.known_truth import beside_truth
from psis_core.diagnosis.results import WeightsDiagnosis
from psis_core.distributions import Pair, Sample

from ..runtime.config import Limits
from ..runtime.jobs import Job, Run
from ..runtime.visit import Visit
from .sample_cache import Samples
from .settings import Settings
from .shared_cache import SHARED_CACHE

_LIGHT_VALUES = 40_000  # draws times dimensions that take a few milliseconds
_SHARED_VALUES = 20_000_000  # a larger sample is drawn anew, so that its pieces are there for the next move


@dataclass(frozen=True)
class Subject:
    diagnosis: WeightsDiagnosis
    frame: object
    """The axes hold still for as long as this stays equal."""
    pair: Pair | None = None
    theta: Floats | None = None
    estimand: str = "Mean of h"
    truth: float | None = None
    hidden: bool = False
    """The student is not to see the target."""
    regression: tuple[StackLossFit, int] | None = None
    """The fit, and the observation that these weights leave out."""
    part_of: int | None = None
    """The number of draws that are wanted, if these are only the first."""


@dataclass(frozen=True)
class Scene:
    subject: Subject
    data: dict[str, Any]
    """By plot name."""


_CURVES: dict[str, Callable[[WeightsDiagnosis], Any]] = {
    "tail": plot_data.tail_curve,
    "qq": plot_data.tail_curve,
    "weights": plot_data.rank_curve,
    "growth": plot_data.growth,
    "ess": plot_data.growth,
    "share": plot_data.growth,
    "ratios": plot_data.rank_curve,
    "days": lambda found: None,
    "draws": plot_data.heaviest_and_some,
    "posterior": lambda found: found.posterior,
    "length": plot_data.by_tail_length,
}
PLOTS = list(_CURVES)


def is_solved(found: WeightsDiagnosis) -> bool:
    """The challenge: a proposal that is trusted, and wastes no more than half of its draws."""
    return found.trusted and found.psis.ess >= found.draws / 2


def compose(subject: Subject, plots: list[str]) -> Scene:
    computed = {compute: compute(subject.diagnosis) for compute in {_CURVES[name] for name in plots}}
    return Scene(subject, {name: computed[_CURVES[name]] for name in plots})


class Stage(param.Parameterized):
    plots = param.ListSelector(default=["tail", "weights"], objects=PLOTS)
    numbers = param.Boolean(None, doc="Whether all of them are on show; by default, for the user's own weights.")
    scene = param.ClassSelector(class_=Scene)

    def __init__(self, visit: Visit, **params: Any) -> None:
        super().__init__(**params)
        self.job = Job(visit, "Computing")
        self._pending: tuple[Callable[[Run], Subject], float] | None = None
        self._samples = Samples()

    def present(self, make: Callable[[Run], Subject], size: float) -> None:
        """Show what `make` gives. `size` is about the number of values that it handles."""
        wanted, self._pending = list(self.plots), (make, size)

        slow_plots = {"growth", "ess", "share", "length"} & set(wanted)
        self.job.start(
            lambda run: compose(make(run), wanted),
            lambda scene: setattr(self, "scene", scene),
            light=size <= _LIGHT_VALUES and not slow_plots,
        )

    @param.depends("plots", watch=True)
    def _replot(self) -> None:
        if self.job.running and self._pending:
            self.present(*self._pending)
        elif self.scene:
            subject = self.scene.subject
            self.present(lambda progress: subject, subject.diagnosis.draws)

    def simulate(self, settings: Settings, limits: Limits) -> None:
        try:
            pair = settings.pair()
            if settings.draws * settings.dim > limits.sample:
                raise InputError(
                    f"This server draws at most {limits.sample:,.0f} values at once, and S × D is "
                    f"{settings.draws * settings.dim:,}: lower the sample size or the dimension."
                )
        except InputError as error:
            self.job.cancel(str(error))
            return
        draws, seed, moment, hidden = settings.draws, settings.seed, settings.problem().moment, settings.hidden
        r_eff, tail_length = settings.r_eff or 1.0, settings.tail_length
        estimand = next(label for label, value in settings.param.h.names.items() if value == settings.h)
        frame = (type(pair.target), type(pair.proposal))

        growing = self._samples.of(pair, seed)

        def subject_of(sample: Sample) -> Subject:
            whole = sample.theta.size == draws
            h = np.power(sample.theta, moment) if moment else None
            length = tail_length if whole else None
            found = examine_weights(sample.log_ratios, h, normaliser=not moment, r_eff=r_eff, tail_length=length)
            truth, wanted = pair.target.moment(moment), None if whole else draws
            found = beside_truth(found, truth)
            unsolved = hidden and not (whole and is_solved(found))
            return Subject(found, frame, pair, sample.theta, estimand, truth, unsolved, part_of=wanted)

        key = "sample", settings.problem(), seed, hidden

        def make(run: Run) -> Subject:
            if known := SHARED_CACHE.get(key):
                return known
            for sample in self._samples.stages(growing, draws, pair.dim, limits, part_of(run, 0.0, 0.95)):
                if sample.theta.size < draws and run.threaded and sample.log_ratios.max() > -np.inf:
                    run.land(partial(setattr, self, "scene", compose(subject_of(sample), self.plots)))
            subject = subject_of(sample)
            if pair.dim == 1 or draws * pair.dim <= _SHARED_VALUES:
                SHARED_CACHE.put(key, subject, 30_000 + 64 * draws)
            return subject

        self.present(make, max(draws, growing.missing(draws, pair.dim) + 100 * pair.dim))
