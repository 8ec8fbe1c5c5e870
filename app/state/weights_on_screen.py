"""The set of weights that a page displays, with its diagnosis and the data for the plots that are open."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import param

from psis_core import InputError
from psis_core.base.types import Floats, part_of
from psis_core.cases import StackLossFit
from psis_core.diagnosis import plot_data
from psis_core.diagnosis.examine import examine_weights
from psis_core.diagnosis.known_truth import checked_against_truth
from psis_core.diagnosis.results import WeightsDiagnosis
from psis_core.distributions import Pair, Sample

from ..runtime.config import Limits
from ..runtime.jobs import Job, Run
from ..runtime.visit import Visit
from .sample_cache import SampleCache
from .settings import QUANTITIES, Settings
from .shared_cache import SHARED_CACHE

LIGHT_VALUES = 40_000
"""Up to this many values (draws times dimensions) take a few milliseconds, and so need no thread."""
_SHARED_VALUES = 20_000_000  # Each visitor draws a larger sample separately, so that the next change can extend it.


@dataclass(frozen=True)
class DisplayedWeights:
    """A diagnosis of one set of weights, with what the plots and readouts need to know about their origin."""

    diagnosis: WeightsDiagnosis
    axes_key: object
    """The plots keep their axis ranges for as long as this value stays equal."""
    pair: Pair | None = None
    """The target and the proposal, if the weights were simulated."""
    theta: Floats | None = None
    quantity: str = "mean of your quantity"
    truth: float | None = None
    target_hidden: bool = False
    regression: tuple[StackLossFit, int] | None = None
    """The stack loss fit, and the observation that these weights leave out."""
    incomplete_of: int | None = None
    """The number of draws that were requested, if only the first ones are ready."""

    @property
    def visible_pair(self) -> Pair | None:
        """The target and the proposal, unless the student must not see them."""
        return None if self.target_hidden else self.pair


@dataclass(frozen=True)
class WeightsSnapshot:
    """Everything that one update of the screen needs."""

    weights: DisplayedWeights
    plot_data: dict[str, Any]
    """The data for each open plot, by the plot's name."""


_PLOT_DATA: dict[str, Callable[[WeightsDiagnosis], Any]] = {
    "tail": plot_data.tail_curve,
    "qq": plot_data.tail_curve,
    "weights": plot_data.rank_curve,
    "growth": plot_data.growth,
    "ess": plot_data.growth,
    "share": plot_data.growth,
    "ratios": plot_data.rank_curve,
    "days": lambda diagnosis: None,
    "draws": plot_data.draws_to_plot,
    "posterior": lambda diagnosis: diagnosis.posterior,
    "length": plot_data.k_hat_by_tail_length,
}
PLOTS = list(_PLOT_DATA)
_SLOW_PLOTS = {"growth", "ess", "share", "length"}


def solves_challenge(diagnosis: WeightsDiagnosis) -> bool:
    """Return whether the result is trusted and its ESS is at least half the number of draws."""
    return diagnosis.trusted and diagnosis.psis.ess >= diagnosis.draws / 2


def require_within_limit(values: int, limits: Limits) -> None:
    """Raise an `InputError` if a simulation needs more random values than the server allows."""
    if values > limits.sample:
        raise InputError(
            f"This simulation needs {values:,} random values, but this server draws at most {limits.sample:,.0f} at "
            "once. Lower the sample size or the dimension.",
            code="simulation-too-large",
        )


def with_plot_data(displayed: DisplayedWeights, plots: list[str]) -> WeightsSnapshot:
    """Compute the data for these plots. Data that several plots share is computed once."""
    computed = {compute: compute(displayed.diagnosis) for compute in {_PLOT_DATA[name] for name in plots}}
    return WeightsSnapshot(displayed, {name: computed[_PLOT_DATA[name]] for name in plots})


class WeightsState(param.Parameterized):
    """Computes the weights to display in the background, and publishes each result for the views to watch."""

    plots = param.ListSelector(default=["tail", "weights"], objects=PLOTS)
    numbers = param.Boolean(None, doc="Whether to show all the diagnostics. None shows them for uploaded weights only.")
    snapshot = param.ClassSelector(class_=WeightsSnapshot)

    def __init__(self, visit: Visit, **params: Any) -> None:
        super().__init__(**params)
        self.job = Job(visit, "Computing")
        self._pending: tuple[Callable[[Run], DisplayedWeights], float] | None = None
        self._samples = SampleCache()

    @property
    def displayed(self) -> DisplayedWeights | None:
        return self.snapshot and self.snapshot.weights

    def present(self, compute: Callable[[Run], DisplayedWeights], size: float) -> None:
        """Display the result of `compute`, which handles about `size` values."""
        plots, self._pending = list(self.plots), (compute, size)
        is_light = size <= LIGHT_VALUES and _SLOW_PLOTS.isdisjoint(plots)
        self.job.start(lambda run: with_plot_data(compute(run), plots), self._publish, light=is_light)

    def _publish(self, snapshot: WeightsSnapshot) -> None:
        self.snapshot = snapshot

    @param.depends("plots", watch=True)
    def _replot(self) -> None:
        if self.job.running and self._pending:
            self.present(*self._pending)
        elif displayed := self.displayed:
            self.present(lambda run: displayed, displayed.diagnosis.draws)

    def simulate(self, settings: Settings, limits: Limits) -> None:
        """Draw and display a sample. While a large one is being drawn, its first draws are displayed."""
        try:
            problem = settings.problem()
            require_within_limit(settings.draws * settings.dim, limits)
        except InputError as error:
            self.job.cancel(error.message)
            return
        pair, draws, moment, hide_target = problem.pair, problem.draws, problem.moment, settings.target_hidden
        growing_sample = self._samples.of(pair, settings.seed)
        cache_key = "sample", problem, settings.seed, hide_target

        def diagnose(sample: Sample) -> DisplayedWeights:
            is_complete = sample.theta.size == draws
            h = np.power(sample.theta, moment) if moment else None
            tuning: dict[str, Any] = {
                "r_eff": problem.r_eff,
                "tail_length": problem.tail_length if is_complete else None,
            }
            diagnosis = examine_weights(sample.log_ratios, h, normaliser=not moment, **tuning)
            diagnosis = checked_against_truth(diagnosis, problem.truth)
            axes_key = type(pair.target), type(pair.proposal)
            displayed = DisplayedWeights(diagnosis, axes_key, pair, sample.theta, QUANTITIES[moment], problem.truth)
            is_hidden = hide_target and not (is_complete and solves_challenge(diagnosis))
            return replace(displayed, target_hidden=is_hidden, incomplete_of=None if is_complete else draws)

        def compute(run: Run) -> DisplayedWeights:
            if cached := SHARED_CACHE.get(cache_key):
                return cached
            for sample in self._samples.stages(growing_sample, draws, pair.dim, limits, part_of(run, 0.0, 0.95)):
                if sample.theta.size < draws and run.threaded and sample.log_ratios.max() > -np.inf:
                    run.land(partial(self._publish, with_plot_data(diagnose(sample), self.plots)))
            displayed = diagnose(sample)
            if pair.dim == 1 or draws * pair.dim <= _SHARED_VALUES:
                SHARED_CACHE.put(cache_key, displayed, 30_000 + 64 * draws)
            return displayed

        self.present(compute, max(draws, growing_sample.values_to_draw(draws, pair.dim) + 100 * pair.dim))
