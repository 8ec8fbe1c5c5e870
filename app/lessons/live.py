"""The numbers that a lesson may show as a tile, and quote in its text as {{name}}. Both come from here."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from psis_core.distributions import log_ratio_bound, true_k
from psis_core.experiments.repeated_runs import Runs

from ..markup import elements
from ..markup.elements import number
from ..markup.runs import ENOUGH, small
from ..markup.weights import ratio
from ..state.weights_on_screen import Subject

QUOTE = re.compile(r"\{\{([a-z-]+)\}\}")


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.095 else f"{share:.0%}"


def _whole(value: float) -> str:
    return number(value, 0)


@dataclass(frozen=True)
class Live:
    label: str
    term: str | None
    of_sample: Callable[[Subject], float | None] | None = None
    of_runs: Callable[[Runs], float] | None = None
    write: Callable[[float], str] = number
    fewest_runs: int = 1

    def value(self, subject: Subject | None, runs: Runs | None) -> float:
        """NaN where there is none, as for the truth of a sample that is of no pair."""
        try:
            found = (
                self.of_sample(subject)
                if self.of_sample and subject
                else self.of_runs(runs)
                if self.of_runs and runs and len(runs) >= self.fewest_runs
                else None
            )
        except KeyError:
            return math.nan
        return math.nan if found is None else float(found)

    def text(self, subject: Subject | None, runs: Runs | None) -> str:
        return "–" if math.isnan(value := self.value(subject, runs)) else self.write(value).replace("-", "−")


LIVE = {
    "plain-average": Live("Plain average", None, lambda s: None if s.theta is None else s.theta.mean()),
    "estimate": Live("Weighted average", "weight", lambda s: s.diagnosis.estimates["is"].value),
    "truth": Live("Truth", None, lambda s: s.truth, write="{:g}".format),
    "mcse": Live("MCSE", "mcse", lambda s: s.diagnosis.estimates["is"].mcse, write=small),
    "ess": Live("ESS", "ess", lambda s: s.diagnosis.psis.ess, write=_whole),
    "ess-share": Live("ESS ÷ S", "ess", lambda s: s.diagnosis.psis.ess / s.diagnosis.draws, write=_percent),
    "k-hat": Live("k-hat", "k-hat", lambda s: s.diagnosis.k_hat),
    "limit": Live("Limit", "limit", lambda s: s.diagnosis.psis.threshold),
    "true-k": Live("True k", "true-k", lambda s: true_k(s.pair) if s.pair else None),
    "bound": Live(
        "Bound",
        "bound",
        lambda s: log_ratio_bound(s.pair) if s.pair else None,
        write=lambda x: ratio(x) if x < math.inf else "none",
    ),
    "largest-ratio": Live("Largest ratio", None, lambda s: s.diagnosis.log_ratios.max(), write=ratio),
    "runs": Live("Runs", None, of_runs=len, write=_whole),
    "caught": Live("Caught the truth", "error-bar", of_runs=lambda r: r.caught[0], write="{:.0%}".format),
    "typical-share": Live(
        "Heaviest draw, typically", None, of_runs=lambda r: np.median(r.largest_share), write=_percent
    ),
    "typical-k": Live("Typical k-hat", "k-hat", of_runs=lambda r: r.k_range[1]),
    "k-spread": Live("Width of the middle 90%", None, of_runs=lambda r: r.k_range[2] - r.k_range[0]),
    "over-limit": Live("Runs over the limit", "limit", of_runs=lambda r: r.over_limit / len(r), write="{:.0%}".format),
    "is-error": Live("Real error of IS", "real-error", of_runs=lambda r: r.rmse[0], write=small, fewest_runs=ENOUGH),
    "tis-error": Live("Real error of TIS", "real-error", of_runs=lambda r: r.rmse[1], write=small, fewest_runs=ENOUGH),
    "psis-error": Live(
        "Real error of PSIS", "real-error", of_runs=lambda r: r.rmse[2], write=small, fewest_runs=ENOUGH
    ),
    "psis-bias": Live("Bias of PSIS", "bias", of_runs=lambda r: r.bias[2], write=small),
    "psis-mcse": Live("Its claimed error", "mcse", of_runs=lambda r: r.claimed[2], write=small),
    "psis-caught": Live("Caught the truth", "error-bar", of_runs=lambda r: r.caught[2], write="{:.0%}".format),
}


def tiles(names: Collection[str], subject: Subject | None, runs: Runs | None) -> Markup:
    def tile(name: str) -> Markup:
        live = LIVE[name]
        label = elements.term(live.term, live.label) if live.term else Markup("<span>{}</span>").format(live.label)
        return Markup('<div class="tile live-{}">{}<b>{}</b></div>').format(name, label, live.text(subject, runs))

    shown = Markup().join(tile(name) for name in names if name in LIVE)
    return Markup('<div class="tiles live">{}</div>').format(shown) if shown else Markup()


def lacks_runs(text: str, runs: Runs | None) -> bool:
    """Whether the text quotes a number that so few runs do not give."""
    return any(LIVE[name].fewest_runs > max(len(runs or ()), 1) for name in QUOTE.findall(text) if name in LIVE)


def quoted(html: Markup, subject: Subject | None, runs: Runs | None) -> Markup:
    def value(found: re.Match[str]) -> str:
        return Markup('<b class="quote" data-live="{}">{}</b>').format(found[1], LIVE[found[1]].text(subject, runs))

    return Markup(QUOTE.sub(value, str(html)))
