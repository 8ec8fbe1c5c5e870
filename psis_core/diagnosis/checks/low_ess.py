"""Too few draws count for an estimate and its error bar."""

import numpy as np

from ...base.formatting import counted, rounded_up
from ...base.thresholds import BIAS_THRESHOLD
from ...base.trust import Concern
from ..evidence import Evidence

LEAST_ESS = 100
_FEWEST_EVENTS = 10


def low_ess(evidence: Evidence) -> Concern | None:
    result = evidence.result
    ess, r_eff = np.atleast_1d(result.ess), np.atleast_1d(result.r_eff)
    subject = "The ESS"
    if evidence.r_eff_of_mean is not None and evidence.r_eff_of_mean < r_eff.min() and ess.min() >= LEAST_ESS:
        subject = f"Allowing for how slowly {'the rows change' if evidence.loo else 'this h mixes'}, the ESS"
        ess, r_eff = ess * evidence.r_eff_of_mean / r_eff, np.full(ess.size, evidence.r_eff_of_mean)
    low = (np.round(ess) < LEAST_ESS) & evidence.estimated
    if not low.any():
        return _few_events(evidence)
    at = int(np.where(low, ess, np.inf).argmin())
    size = f"{ess[at]:.0f}{evidence.where(low)}: under {LEAST_ESS}"
    if low.sum() > 1:
        size = f"under {LEAST_ESS}{evidence.where(low)}, and {ess[at]:.0f} at the least: with so few"
    cause = f"{subject} is {size}, an error bar is itself a rough guess."
    wanted = rounded_up(2 * LEAST_ESS / ess[at] * result.draws)
    if r_eff[at] < 0.02 and evidence.mixing is None and np.isnan(evidence.stats.rhat).all():
        remedy = "The chains hardly mix, and may not have converged: check their R-hat."
    elif np.atleast_1d(result.k_hat)[at] > BIAS_THRESHOLD:
        remedy = (
            "Mend the tail first." if result.draws >= 10 * LEAST_ESS else "Mend the tail, and take thousands of draws."
        )
    else:
        slow = r_eff[at] < 0.25 and r_eff[at] < ess[at] / (r_eff[at] * result.draws)
        remedy = f"{'The chains mix slowly: run them to' if slow else 'Take'} about {wanted} draws in all."
    return Concern("low-ess", "too few effective draws", cause, remedy, columns=evidence.columns(low))


def _few_events(evidence: Evidence) -> Concern | None:
    """An h that is the same in all but a few draws rests on those few."""
    if evidence.h is None or evidence.log_ratios is None:
        return None
    h = evidence.h[evidence.log_ratios[:, 0] > -np.inf]
    usual = np.median(h[: 2 * _FEWEST_EVENTS + 1])
    if not 0 < (events := int(np.count_nonzero(h != usual))) < _FEWEST_EVENTS:
        return None
    return Concern(
        "low-ess",
        "too few effective draws",
        f"h differs from {usual:g} in only {counted(events, 'draw')}, too few for an error bar.",
        "Take many more draws, or move the proposal to where h varies.",
    )
