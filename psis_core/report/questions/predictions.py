"""The check of the leave-one-out predictions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.formatting import counted, shorten
from ...base.types import Progress, no_progress
from ...cross_validation.predictions import LooPredictive
from ...diagnosis.checks.low_ess import MIN_ESS
from ...diagnosis.questions.analysis import trust_of
from ...diagnosis.questions.predictions import PitCurve, main_fault, pit_curve, predictions_of
from ...diagnosis.results import PointwiseDiagnosis
from ..layout import aligned
from .answer import Answer, Finding, Unanswered

_TITLE = "Check the predictions"
_REMEDIES = {
    "narrow": "Let the model expect more spread, for example with heavier tails or overdispersion.",
    "wide": "Look for a few outliers that inflate the noise, or model how the noise varies.",
    "low": "Look for a missing predictor, or for a likelihood that has the wrong skew.",
    "high": "Look for a missing predictor, or for a likelihood that has the wrong skew.",
}


@dataclass(frozen=True, eq=False)
class Predictions(Answer):
    predictive: LooPredictive
    curve: PitCurve
    covered: int
    """The number of observations that lie in their central 90% intervals."""
    fault: str | None
    """Whether the predictions are too "narrow", "wide", "low" or "high". None if the curve stays inside its band."""
    is_discrete: bool
    """Whether the data and the predictions are whole numbers, so that the PIT has ties."""

    question = _TITLE

    def finding(self) -> Finding:
        predictive, count = self.predictive, self.fit.count
        reason = (
            f"{self.covered:,} of {count:,} observations ({self.covered / count:.0%}) lie in their 90% leave-one-out "
            f"intervals, and the LOO-PIT curve {'leaves' if self.fault else 'stays within'} its 95% band."
        )
        headline, next_step, is_warning = "No sign of miscalibration", "Compare models by their elpd.", False
        if self.fault:
            headline, next_step, is_warning = f"The predictions are too {self.fault}", _REMEDIES[self.fault], True
        elif np.unique(np.asarray(predictive.y)).size <= 2:
            headline, is_warning = "LOO-PIT says little about binary data", True
            reason += " But any model that predicts the overall rate correctly would pass this check."
            next_step = "Look at the RMSE instead, and compare models by their elpd."
        elif not (predictive.flagged.size or np.nanmin(self.fit.result.ess) >= MIN_ESS):
            headline, is_warning = f"{headline}, but there are too few effective draws", True
        if flagged := predictive.flagged.size:
            headline += f", but {flagged:,} of {count:,} predictions may be unreliable"
            reason += f" k-hat is too high or missing for {counted(flagged, 'prediction')}, "
            reason += "which may therefore lie too close to the data."
        if np.isfinite(predictive.k_hat).any():
            reason += f" The largest k-hat is {np.fmax.reduce(predictive.k_hat):.2f}."
        return Finding(headline, reason, next_step, self._notes(), is_warning)

    def _notes(self) -> tuple[str, ...]:
        loo, replicates = self.fit.result, self.fit.reading.provenance.extras.replicates
        assert replicates is not None
        notes = [f"The predictions were read from {shorten(replicates.name)}."]
        if self.is_discrete:
            notes.append("The data are whole numbers, so ties are split at random in the PIT.")
        if self.predictive.flagged.size and (loo.trails or loo.exact.any()):
            notes.append("A repair changes only the elpd, so these predictions use the weights from before the repair.")
        if self.fit.count < 50:
            notes.append("With so few observations, this check would detect only very poor predictions.")
        return tuple(notes)

    def figures(self) -> dict[str, Any]:
        names = ("rmse", "rmse_se", "mae", "mae_se", "y", "mean", "sd", "probs", "quantiles", "pit", "k_hat")
        record = {name: getattr(self.predictive, name) for name in names} | {"verdicts": self.predictive.verdict_i}
        return record | {"calibrated": self.curve.inside, "covered": self.covered}

    def table(self) -> list[str]:
        predictive = self.predictive
        errors = {"RMSE": (predictive.rmse, predictive.rmse_se), "MAE": (predictive.mae, predictive.mae_se)}
        rows = [[name, f"{value:.3g} (SE {se:.2g})"] for name, (value, se) in errors.items()]
        return aligned(rows, "<<", indent="  ")


def check_predictions(fit: PointwiseDiagnosis, progress: Progress = no_progress) -> Predictions | Unanswered:
    """Compare the leave-one-out predictions with the observed data."""
    try:
        predictive, is_discrete = predictions_of(fit, progress)
    except InputError as error:
        return Unanswered.because(error, _TITLE, fit)
    assert predictive.pit is not None
    curve, covered = pit_curve(predictive.pit), int(np.count_nonzero(np.abs(predictive.pit - 0.5) <= 0.45))
    fault = None if curve.inside else main_fault(predictive.pit)
    return Predictions(fit, trust_of(fit, predictive.verdict), predictive, curve, covered, fault, is_discrete)
