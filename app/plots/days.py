"""A plot of the stack loss data against the predictions of their regression, for the lesson on leaving one out."""

import numpy as np

from psis_core.importance import weighted

from ..markup.elements import key
from ..markup.palette import BLUE, INK, MUTED
from ..state.weights_on_screen import DisplayedWeights
from .base import AxisRange, Plot, fill, source


class DaysPlot(Plot):
    may_be_empty = True
    title = "How well does the regression fit each day?"
    keys = [
        key(INK, "one day", "●"),
        key(BLUE, "the chosen day", "●"),
        key(BLUE, "its prediction when it is left out of the fit", "○"),
    ]

    def __init__(self) -> None:
        super().__init__(AxisRange(3, 45), "Predicted ammonia loss", AxisRange(3, 45), "Measured ammonia loss")
        self.figure.line([0, 50], [0, 50], color=MUTED, line_dash="dashed")
        self._days, self._chosen = source("x", "y", "day"), source("x", "y", "without")
        dots = self.figure.scatter("x", "y", source=self._days, color=INK, size=7)
        self.add_tooltips(dots, ("day", "@day"), ("measured", "@y"), ("predicted", "@x{0.0}"))
        self.figure.segment("x", "y", "without", "y", source=self._chosen, color=BLUE, line_width=2.5)
        self.figure.scatter("x", "y", source=self._chosen, color=BLUE, size=11)
        hollow = {"line_color": BLUE, "fill_color": None, "line_width": 2}
        self.figure.scatter("without", "y", source=self._chosen, size=11, **hollow)

    def show(self, displayed: DisplayedWeights, data: None) -> None:
        self.explain_empty("" if displayed.regression else "This plot needs the stack loss data.")
        if displayed.regression:
            fit, index = displayed.regression
            fitted = fit.mu.mean(axis=0)
            fill(self._days, x=fitted, y=fit.y, day=np.arange(1, 22))
            left_out = weighted.mean(fit.mu[:, index], displayed.diagnosis.psis.weights)
            fill(self._chosen, x=[fitted[index]], y=[fit.y[index]], without=[left_out])
