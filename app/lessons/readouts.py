"""The numbers that a lesson can show as tiles, and quote in its text as {{name}}."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from markupsafe import Markup

from psis_core.distributions import log_ratio_bound, true_k
from psis_core.experiments.repeated_runs import Runs

from ..markup import elements
from ..markup.elements import number
from ..markup.runs import ENOUGH_RUNS, format_error
from ..markup.weights import format_ratio
from ..state.weights_on_screen import DisplayedWeights

QUOTE = re.compile(r"\{\{([a-z-]+)\}\}")
_whole, _percent = partial(number, digits=0), "{:.0%}".format


def _fine_percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.095 else _percent(share)


@dataclass(frozen=True)
class Readout:
    """A number that is computed either from the displayed sample or from the repeated runs."""

    label: str
    glossary_key: str | None
    compute: Callable[[Any], float | None]
    """Takes the `Runs` if the number needs any, and otherwise the `DisplayedWeights`."""
    format: Callable[[float], str] = number
    fewest_runs: int = 0

    def value(self, displayed: DisplayedWeights | None, runs: Runs | None) -> float:
        """Return the number, or NaN if it is not available."""
        if self.fewest_runs > len(runs or ()):
            return math.nan
        subject = runs if self.fewest_runs else displayed
        try:
            value = self.compute(subject) if subject else None
        except KeyError:  # The weights of cross-validation have no estimates.
            value = None
        return math.nan if value is None else float(value)

    def text(self, displayed: DisplayedWeights | None, runs: Runs | None) -> str:
        return "–" if math.isnan(value := self.value(displayed, runs)) else self.format(value).replace("-", "−")


_of_runs = partial(Readout, fewest_runs=1)


def _rmse(method: str, column: int) -> Readout:
    return Readout(f"RMSE of {method}", "real-error", lambda runs: runs.rmse[column], format_error, ENOUGH_RUNS)


READOUTS = {
    "plain-average": Readout(
        "Plain average", None, lambda sample: None if sample.theta is None else sample.theta.mean()
    ),
    "estimate": Readout("Weighted average", "weight", lambda sample: sample.diagnosis.estimates["is"].value),
    "truth": Readout("True value", None, lambda sample: sample.truth, "{:g}".format),
    "mcse": Readout("MCSE", "mcse", lambda sample: sample.diagnosis.estimates["is"].mcse, format_error),
    "ess": Readout("ESS", "ess", lambda sample: sample.diagnosis.psis.ess, _whole),
    "ess-share": Readout(
        "ESS as % of draws",
        "ess",
        lambda sample: sample.diagnosis.psis.ess / sample.diagnosis.draws,
        _fine_percent,
    ),
    "k-hat": Readout("k-hat", "k-hat", lambda sample: sample.diagnosis.k_hat),
    "limit": Readout("Threshold", "limit", lambda sample: sample.diagnosis.psis.threshold),
    "true-k": Readout("True k", "true-k", lambda sample: true_k(sample.pair) if sample.pair else None),
    "bound": Readout(
        "Bound",
        "bound",
        lambda sample: log_ratio_bound(sample.pair) if sample.pair else None,
        lambda log_bound: format_ratio(log_bound) if log_bound < math.inf else "none",
    ),
    "largest-ratio": Readout("Largest ratio", None, lambda sample: sample.diagnosis.log_ratios.max(), format_ratio),
    "runs": _of_runs("Runs", "run", len, _whole),
    "caught": _of_runs("Coverage", "coverage", lambda runs: runs.coverage[0], _percent),
    "typical-share": _of_runs(
        "Typical largest weight", "largest-share", lambda runs: np.median(runs.largest_share), _fine_percent
    ),
    "typical-k": _of_runs("Median k-hat", "k-hat", lambda runs: runs.k_hat_quantiles[1]),
    "k-spread": _of_runs("Range of the middle 90%", None, lambda runs: np.ptp(runs.k_hat_quantiles)),
    "over-limit": _of_runs(
        "Runs above the threshold", "limit", lambda runs: runs.above_threshold / len(runs), _percent
    ),
    "is-error": _rmse("IS", 0),
    "tis-error": _rmse("TIS", 1),
    "psis-error": _rmse("PSIS", 2),
    "psis-bias": _of_runs("Bias of PSIS", "bias", lambda runs: runs.bias[2], format_error),
    "psis-mcse": _of_runs("Average MCSE", "mcse", lambda runs: runs.mean_mcse[2], format_error),
    "psis-caught": _of_runs("Coverage", "coverage", lambda runs: runs.coverage[2], _percent),
}
"""Lesson files use the keys, so they keep their spelling."""


def tiles(names: Collection[str], displayed: DisplayedWeights | None, runs: Runs | None) -> Markup:
    """Return a tile for each of the names that is in `READOUTS`."""

    def tile(name: str, readout: Readout) -> Markup:
        key, label = readout.glossary_key, readout.label
        label = elements.term(key, label) if key else elements.tag("span", label)
        return elements.div(f"tile live-{name}", label, elements.tag("b", readout.text(displayed, runs)))

    html = Markup().join(tile(name, READOUTS[name]) for name in names if name in READOUTS)
    return elements.div("tiles live", html) if html else Markup()


def needs_more_runs(text: str, runs: Runs | None) -> bool:
    """Return whether the text quotes a number that needs more runs than there are."""
    count = len(runs) if runs else 1
    return any(READOUTS[name].fewest_runs > count for name in QUOTE.findall(text) if name in READOUTS)


def fill_in_quotes(html: Markup, displayed: DisplayedWeights | None, runs: Runs | None) -> Markup:
    """Replace each {{name}} with the current value of that readout."""
    template = Markup('<b class="quote" data-live="{}">{}</b>')
    filled = QUOTE.sub(lambda quote: template.format(quote[1], READOUTS[quote[1]].text(displayed, runs)), str(html))
    return Markup(filled)
