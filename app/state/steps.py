"""Where a student is in the nine steps."""

import param

from psis_core.experiments.walkthrough import HIGHEST, Walk, walk

STEPS = ("draw", "ratios", "sort", "cut", "fit", "replace", "cap", "normalise", "average")


class Steps(param.Parameterized):
    step = param.Selector(objects=list(STEPS))
    largest = param.Number(None, bounds=(walk().lowest, HIGHEST), doc="The largest ratio, if it has been dragged.")
    k = param.Number(0.0, bounds=(-0.5, 1.5), doc="As it is fitted by hand.")
    revealed = param.Boolean(False)

    LINKED = ("step", "largest")

    @property
    def place(self) -> int:
        return STEPS.index(self.step)

    @property
    def shows_k_hat(self) -> bool:
        return self.place > STEPS.index("fit") or (self.step == "fit" and self.revealed)

    def walk(self) -> Walk:
        return walk(self.largest)

    def enter(self, name: str, text: str) -> None:
        """From a slider or a drag, which may run past either end."""
        try:
            value, (low, high) = float(text), self.param[name].bounds
        except ValueError:
            return
        if value == value:
            setattr(self, name, min(max(round(value, 2 if name == "k" else 1), low), high))
