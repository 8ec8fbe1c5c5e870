"""The open step of "How it works", and the values that the student has changed there."""

import math

import param

from psis_core.experiments.walkthrough import DRAG_MAXIMUM, walk_through

STEPS = ("draw", "ratios", "sort", "cut", "fit", "replace", "cap", "normalise", "average")


class StepsState(param.Parameterized):
    step = param.Selector(objects=list(STEPS))
    largest = param.Number(None, bounds=(walk_through().drag_minimum, DRAG_MAXIMUM), doc="The dragged largest ratio.")
    k = param.Number(0.0, bounds=(-0.5, 1.5), doc="The shape that the student has chosen.")
    revealed = param.Boolean(False, doc="Whether the student has asked to see k-hat.")

    LINK_KEYS = ("step", "largest")

    @property
    def index(self) -> int:
        return STEPS.index(self.step)

    @property
    def shows_k_hat(self) -> bool:
        return self.index > STEPS.index("fit") or (self.step == "fit" and self.revealed)

    def set_from_text(self, name: str, text: str) -> None:
        """Set a parameter from a slider or a drag, clipped to its bounds. Text that is not a number is ignored."""
        try:
            value, (low, high) = float(text), self.param[name].bounds
        except ValueError:
            return
        if not math.isnan(value):
            setattr(self, name, min(max(round(value, 2 if name == "k" else 1), low), high))
