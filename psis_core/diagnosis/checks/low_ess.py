"""There are too few effective draws for a reliable estimate and MCSE."""

import numpy as np

from ...base.formatting import counted, rounded_up
from ...base.thresholds import BIAS_THRESHOLD
from ...base.trust import Concern
from ..evidence import Evidence

MIN_ESS = 100
_MIN_EVENTS = 10
_TITLE = "there are too few effective draws"


def low_ess(evidence: Evidence) -> Concern | None:
    ess, r_eff = np.atleast_1d(evidence.result.ess), np.atleast_1d(evidence.result.r_eff)
    subject = "The effective sample size (ESS)"
    if evidence.r_eff_of_mean is not None and evidence.r_eff_of_mean < r_eff.min() and ess.min() >= MIN_ESS:
        subject = f"Allowing for the autocorrelation of {'the draws' if evidence.loo else 'the quantity'}, the ESS"
        ess, r_eff = ess * evidence.r_eff_of_mean / r_eff, np.full(ess.size, evidence.r_eff_of_mean)
    low = (np.round(ess) < MIN_ESS) & evidence.estimated
    if not low.any():
        return _too_few_events(evidence)
    worst = int(np.where(low, ess, np.inf).argmin())
    size = f"as low as {ess[worst]:.0f}" if low.sum() > 1 else f"{ess[worst]:.0f}"
    cause = f"{subject} is {size}{evidence.where(low)}. With an ESS below {MIN_ESS}, the MCSE is only a rough guess."
    remedy = _remedy(evidence, np.atleast_1d(evidence.result.k_hat)[worst], ess[worst], r_eff[worst])
    return Concern("low-ess", _TITLE, cause, remedy, columns=evidence.columns(low))


def _remedy(evidence: Evidence, k_hat: float, ess: float, r_eff: float) -> str:
    draws = evidence.result.draws
    if r_eff < 0.02 and evidence.mixing is None and np.isnan(evidence.stats.rhat).all():
        return "The chains mix very slowly and may not have converged. Check their R-hat."
    if k_hat > BIAS_THRESHOLD:
        has_proposal = not (evidence.loo or evidence.left_out or evidence.provenance.approximation)
        action = "Improve the proposal" if has_proposal else "Deal with the high k-hat"
        return f"{action} first." if draws >= 10 * MIN_ESS else f"{action}, and take thousands of draws."
    needed = rounded_up(2 * MIN_ESS / ess * draws)
    efficiency_of_weights = ess / (r_eff * draws)
    if r_eff < min(0.25, efficiency_of_weights):
        return f"The chains mix slowly. Run them for about {needed} draws in total."
    return f"Take about {needed} draws in total."


def _too_few_events(evidence: Evidence) -> Concern | None:
    """Check for a quantity that has the same value in all but a few draws, so that its mean rests on those few."""
    if evidence.h is None or evidence.log_ratios is None:
        return None
    h = evidence.h[evidence.log_ratios[:, 0] > -np.inf]
    usual = np.median(h[: 2 * _MIN_EVENTS + 1])
    if not 0 < (events := int(np.count_nonzero(h != usual))) < _MIN_EVENTS:
        return None
    draws = counted(events, "draw")
    cause = f"The quantity differs from {usual:g} in only {draws}, which is too few for a reliable MCSE."
    remedy = "Take many more draws, or move the proposal to where the quantity varies."
    return Concern("low-ess", _TITLE, cause, remedy)
