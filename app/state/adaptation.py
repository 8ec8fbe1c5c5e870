"""Mend a proposal a step at a time, and keep the trail."""

from dataclasses import dataclass, replace
from typing import Any

import param

from psis_core import Exponential
from psis_core.distributions import Pair
from psis_core.distributions.adaptation import matched

from .settings import Settings
from .weights_on_screen import Stage


@dataclass(frozen=True)
class Stop:
    pair: Pair
    draws: int
    k_hat: float
    ess: float
    level: str


class Mending(param.Parameterized):
    trail = param.List(
        [], item_type=Stop, doc="From the proposal that the student set. Any other change starts it anew."
    )
    shown = param.Boolean(False)

    def __init__(self, stage: Stage, settings: Settings) -> None:
        super().__init__()
        self._stage, self._settings = stage, settings
        self._expected: Pair | None = None
        stage.param.watch(self._landed, "scene")

    def step(self) -> dict[str, float] | None:
        """The settings of the next sample; None while the last is still being drawn."""
        if (
            self._stage.job.running
            or self._stage.job.refusal
            or not self._stage.scene
            or self._stage.scene.subject.part_of
        ):
            return None
        subject, settings = self._stage.scene.subject, self._settings
        self.shown = True
        self._landed()
        wanted = matched(subject.pair.proposal, subject.theta, subject.diagnosis.psis.weights)
        values: dict[str, Any] = {}
        for name in ["rate"] if isinstance(wanted, Exponential) else ["loc", "scale"]:
            low, high = settings.param[name].bounds
            values[name] = float(min(max(round(getattr(wanted, name), 2), low), high)) + 0.0
        self._expected = replace(subject.pair, proposal=replace(wanted, **values))
        return values | {"seed": settings.next_seed()}

    def _landed(self, *_: object) -> None:
        subject = self._stage.scene.subject
        if not self.shown or subject.pair is None or subject.part_of:
            return
        found = subject.diagnosis
        stop = Stop(subject.pair, found.draws, found.k_hat, found.psis.ess, found.trust.level)
        if subject.pair == self._expected:
            self.trail = [*self.trail, stop]
        elif self.trail and (self.trail[-1].pair, self.trail[-1].draws) == (stop.pair, stop.draws):
            self.trail = [*self.trail[:-1], stop]
        else:
            self.trail = [stop]
        self._expected = None
