"""Does the model predict its data well?"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.special import bdtr

from ...base.errors import InputError
from ...base.formatting import counted, shorten
from ...base.types import Floats, Progress, no_progress
from ...cross_validation.predictions import LooPredictive, left_out_predictions
from ...diagnosis.checks.low_ess import LEAST_ESS
from ...diagnosis.results import PointwiseDiagnosis
from ...readers.meaning.extras import in_step
from .answer import Answer, Unanswered, how_to_save, judged, unanswerable

QUESTION = "Does it predict well?"
_FINDINGS = {
    "narrow": ("The predictions are too narrow", "Let the model expect more spread: heavier tails, or overdispersion."),
    "wide": ("The predictions are too wide", "Look for a few outliers that inflate the noise, or model how it varies."),
    "low": ("The predictions lie too low", "Look for a missing predictor, or a likelihood with the wrong skew."),
    "high": ("The predictions lie too high", "Look for a missing predictor, or a likelihood with the wrong skew."),
}


@dataclass(frozen=True)
class PitCurve:
    """The share of PIT values up to each level, less that level. For calibrated predictions it stays near 0."""

    level: Floats
    excess: Floats
    low: Floats
    high: Floats
    """Chance keeps the whole curve between these, in 95% of calibrated models."""

    @property
    def inside(self) -> bool:
        return bool(((self.low - 1e-12 <= self.excess) & (self.excess <= self.high + 1e-12)).all())


@dataclass(frozen=True, eq=False)
class Predictions(Answer):
    predictive: LooPredictive
    curve: PitCurve
    covered: int
    """The observations whose PIT lies in the central 90%."""

    def figures(self) -> dict[str, Any]:
        names = ("rmse", "rmse_se", "mae", "mae_se", "y", "mean", "sd", "probs", "quantiles", "pit", "k_hat")
        record = {name: getattr(self.predictive, name) for name in names}
        return record | {
            "verdicts": self.predictive.verdict_i,
            "calibrated": self.curve.inside,
            "covered": self.covered,
        }

    def table(self) -> list[str]:
        found = self.predictive
        return [f"  RMSE {found.rmse:.3g} (SE {found.rmse_se:.2g}), MAE {found.mae:.3g} (SE {found.mae_se:.2g})"]


def check_predictions(found: PointwiseDiagnosis, progress: Progress = no_progress) -> Predictions | Unanswered:
    reading, loo = found.reading, found.result
    fit_extras, y = reading.provenance.extras, reading.provenance.observed
    replicates = in_step(reading, fit_extras.replicates.values) if fit_extras.replicates else None
    if why_not := unanswerable(found) or ("" if replicates else fit_extras.unusable):
        return Unanswered(QUESTION, why_not)
    if fit_extras.replicates is None or replicates is None or y is None:
        ways = [how_to_save(found, what) for what, held in (("predictions", replicates), ("data", y)) if held is None]
        return Unanswered(QUESTION, f"To see, {'; and '.join(ways)}.")
    try:
        lengths = np.maximum(loo.tail_length, 1)
        predictive = left_out_predictions(
            replicates,
            reading.values,
            y=y,
            r_eff=loo.r_eff,
            tail_length=lengths,
            log_ratios=fit_extras.log_ratios,
            labels=reading.labels,
            progress=progress,
        )
    except InputError as error:
        return Unanswered(QUESTION, str(error))
    assert predictive.pit is not None
    pit, count = predictive.pit, found.count
    curve, covered = pit_curve(pit), int(np.count_nonzero(np.abs(pit - 0.5) <= 0.45))
    reason = (
        f"{covered:,} of {count:,} values ({covered / count:.0%}) lie in their 90% leave-one-out intervals, and "
        f"LOO-PIT {'stays within' if curve.inside else 'leaves'} the band for chance."
    )
    headline, next_step = ("No sign of miscalibration", "That checks the spread; compare models by elpd.")
    if not curve.inside:
        headline, next_step = _FINDINGS[_fault(pit)]
    elif binary := np.unique(y).size <= 2:
        headline, next_step = "LOO-PIT says little of two-valued data", "Go by the RMSE, and compare models by elpd."
        reason += " But any model that gets the overall rate right would pass."
    if high := predictive.flagged.size:
        reason += f" But {counted(high, 'prediction')} {'rests' if high == 1 else 'rest'} on a high or missing k-hat"
        reason += f" (up to {np.fmax.reduce(predictive.k_hat):.2f})" * bool(np.isfinite(predictive.k_hat).any())
        reason += ", and may lie too close to the data."
        headline += f" ({high:,} of {count:,} unsure)"
    else:
        reason += f" The largest k-hat is {np.fmax.reduce(predictive.k_hat, initial=-np.inf):.2f}." * bool(
            np.isfinite(predictive.k_hat).any()
        )
    more = [f"The predictions are {shorten(fit_extras.replicates.name)}."]
    more += ["Ties, as in counts, are split at random in the PIT."] * bool(
        (y == np.round(y)).all() and _whole(replicates.column(0))
    )
    more += ["A repair mends the elpd alone: these predictions use the weights from before it."] * bool(
        high and (loo.trails or loo.exact.any())
    )
    more += ["With so few observations the band is wide, and only a gross fault would show."] * (count < 50)
    fine = curve.inside and bool(np.nanmin(loo.ess) >= LEAST_ESS or high)
    if curve.inside and binary:
        fine = False
    elif curve.inside and not fine:
        headline += ", by few effective draws"
    advice = judged(found, predictive.verdict, (headline, reason, next_step), fine=fine, more=tuple(more))
    return Predictions(QUESTION, advice, predictive, curve, covered)


def _whole(values: Floats) -> bool:
    return bool((values == np.round(values)).all())


def _fault(pit: Floats) -> str:
    """By the larger of the two standard scores, for the mean and for the distance from the middle."""
    offset, spread = (pit.mean() - 0.5) * np.sqrt(12), (np.abs(pit - 0.5).mean() - 0.25) * np.sqrt(48)
    if abs(offset) > abs(spread):
        return "low" if offset > 0 else "high"
    return "narrow" if spread > 0 else "wide"


def pit_curve(pit: Floats) -> PitCurve:
    level, low, high = _band(pit.size)
    share = np.searchsorted(np.sort(pit), level, side="right") / pit.size
    share[0] = 0.0
    return PitCurve(level, share - level, low - level, high - level)


@cache
def _band(count: int, runs: int = 2000) -> tuple[Floats, Floats, Floats]:
    """Binomial intervals at every level, widened by simulation until they hold all together.

    Säilynoja, Bürkner and Vehtari (2022), Statistics and Computing 32(32).
    """
    from scipy.stats import binom

    cells = int(np.clip(count, 4, 100))
    level = np.linspace(0, 1, cells + 1)
    counts = np.random.default_rng(0).multinomial(count, np.full(cells, 1 / cells), runs).cumsum(axis=1)[:, :-1]
    inner = level[1:-1]
    tails = np.minimum(bdtr(counts, count, inner), bdtr(count - counts, count, 1 - inner))
    least = np.quantile(tails.min(axis=1), 0.05, method="lower") * (1 - 1e-9)
    low, high = binom.ppf(least, count, level) / count, binom.isf(least, count, level) / count
    return level, low, high
