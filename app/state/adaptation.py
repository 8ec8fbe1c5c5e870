"""Adapts the proposal one step at a time, and records the steps."""

from dataclasses import dataclass, replace
from typing import Any

import param

from psis_core import Exponential
from psis_core.distributions import Pair
from psis_core.distributions.adaptation import adapted_proposal

from .settings import Settings
from .weights_on_screen import WeightsState


@dataclass(frozen=True)
class AdaptationStep:
    """One proposal in the history of an adaptation, with the diagnostics of its sample."""

    pair: Pair
    draws: int
    k_hat: float
    ess: float
    level: str


class Adaptation(param.Parameterized):
    history = param.List([], item_type=AdaptationStep, doc="The proposals since the last change by hand.")
    shown = param.Boolean(False)

    def __init__(self, weights_state: WeightsState, settings: Settings) -> None:
        super().__init__()
        self._weights_state, self._settings = weights_state, settings
        self._expected: Pair | None = None
        weights_state.param.watch(self._record, "snapshot")

    def step(self) -> dict[str, float] | None:
        """Return the settings of the adapted proposal, or None if the current settings have no complete sample."""
        displayed, job = self._weights_state.displayed, self._weights_state.job
        if job.running or job.refusal or not displayed or not displayed.pair or displayed.incomplete_of:
            return None
        assert displayed.theta is not None
        self.shown = True
        self._record()
        adapted = adapted_proposal(displayed.pair.proposal, displayed.theta, displayed.diagnosis.psis.weights)
        values: dict[str, Any] = {}
        for name in ["rate"] if isinstance(adapted, Exponential) else ["loc", "scale"]:
            low, high = self._settings.param[name].bounds
            values[name] = float(min(max(round(getattr(adapted, name), 2), low), high)) + 0.0  # This turns -0.0 into 0.
        self._expected = replace(displayed.pair, proposal=replace(adapted, **values))
        return values | {"seed": self._settings.next_seed()}

    def close(self) -> None:
        self.param.update(shown=False, history=[])

    def _record(self, *_: object) -> None:
        displayed = self._weights_state.displayed
        if not self.shown or not displayed or not displayed.pair or displayed.incomplete_of:
            return
        pair, diagnosis = displayed.pair, displayed.diagnosis
        step = AdaptationStep(pair, diagnosis.draws, diagnosis.k_hat, diagnosis.psis.ess, diagnosis.trust.level)
        if step.pair == self._expected:
            self.history = [*self.history, step]
        elif self.history and (self.history[-1].pair, self.history[-1].draws) == (step.pair, step.draws):
            self.history = [*self.history[:-1], step]
        else:
            self.history = [step]
        self._expected = None
