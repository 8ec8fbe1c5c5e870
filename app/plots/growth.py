"""The diagnostics of one sample as it grows."""

import numpy as np

from psis_core import Verdict, k_threshold
from psis_core.base.types import Floats
from psis_core.distributions import true_k

from ..markup.elements import key
from ..markup.palette import INK, METHODS, MUTED, VERDICTS
from ..state.weights_on_screen import Subject
from .base import Frame, Plot, fill, source

RAW, SMOOTH = METHODS["is"], METHODS["psis"]
SAFE = VERDICTS[Verdict.RELIABLE].colour
_SIZES = np.geomspace(10, 1e9, 161)


class GrowthPlot(Plot):
    title = "Does k-hat settle as the sample grows?"
    keys = [
        key(SMOOTH.colour, "k-hat of the first S draws"),
        key(SAFE, "reliable, under the limit for S", "band"),
        key(INK, "true k, if known", "dotted"),
    ]

    def __init__(self) -> None:
        super().__init__(Frame(25, 1.2e6, log=True), "Draws S", Frame(-0.5, 1.5, step=0.5), "k-hat")
        self.figure.varea(_SIZES, -10, k_threshold(_SIZES), color=SAFE, alpha=0.12)
        self.figure.line(_SIZES, k_threshold(_SIZES), color=SAFE, line_width=1.5)
        self._source = source("draws", "k_hat")
        self.figure.line("draws", "k_hat", source=self._source, color=SMOOTH.colour, line_width=2.5)
        self.hover(
            self.figure.scatter(
                "draws", "k_hat", source=self._source, color=SMOOTH.colour, size=5, marker=SMOOTH.marker
            )
        )
        self._truth = self.rule(0, "width", INK, "dotted")

    def show(self, subject: Subject, curve: dict[str, Floats]) -> None:
        reset, k = self.is_new(subject.frame), true_k(subject.pair) if subject.pair else None
        fill(self._source, draws=curve["draws"], k_hat=curve["k_hat"])
        self._truth.update(location=k or 0, visible=k is not None)
        self.x.hold(np.maximum(curve["draws"], 25), reset=reset)
        self.y.hold(curve["k_hat"], reset=reset)


class EssPlot(Plot):
    title = "How many draws is the sample worth?"
    keys = [
        key(RAW.colour, "IS weights", RAW.symbol),
        key(SMOOTH.colour, "PSIS weights"),
        key(INK, "from k-hat", "dashed"),
        key(MUTED, "all S draws", "dotted"),
    ]

    def __init__(self) -> None:
        super().__init__(Frame(25, 1.2e6, log=True), "Draws S", Frame(0.7, 1.2e6, log=True), "Effective sample size")
        self._source = source("draws", "ess", "raw_ess", "ess_from_k")
        self.figure.line(_SIZES, _SIZES, color=MUTED, line_dash="dotted", line_width=1.5)
        self.figure.line("draws", "ess_from_k", source=self._source, color=INK, line_dash="dashed", line_width=1.5)
        self.figure.scatter("draws", "raw_ess", source=self._source, size=7, fill_color=None, line_color=RAW.colour)
        self.figure.line("draws", "ess", source=self._source, color=SMOOTH.colour, line_width=2.5)
        self.hover(*self.figure.renderers[1:])

    def show(self, subject: Subject, curve: dict[str, Floats]) -> None:
        reset = self.is_new(subject.frame)
        from_k = np.maximum(curve["ess_from_k"], 0.1)
        fill(self._source, draws=curve["draws"], ess=curve["ess"], raw_ess=curve["raw_ess"], ess_from_k=from_k)
        for frame in (self.x, self.y):
            frame.hold(np.maximum(curve["draws"], 25), reset=reset)


class SharePlot(Plot):
    title = "What share of the draws does the ESS count?"
    keys = [key(SMOOTH.colour, "ESS ÷ S, of the first S draws")]

    def __init__(self) -> None:
        super().__init__(Frame(90, 1.2e6, log=True), "Draws S", Frame(0, 100), "ESS, in % of the draws")
        self._source = source("draws", "share")
        self.figure.line("draws", "share", source=self._source, color=SMOOTH.colour, line_width=2.5)
        self.hover(
            self.figure.scatter(
                "draws", "share", source=self._source, color=SMOOTH.colour, size=5, marker=SMOOTH.marker
            )
        )

    def show(self, subject: Subject, curve: dict[str, Floats]) -> None:
        fill(self._source, draws=curve["draws"], share=100 * curve["ess"] / curve["draws"])
