"""Too few draws count for an estimate and its error bar."""

import numpy as np

from ...diagnostics import BIAS_LIMIT
from ...verdicts import Concern
from ...words import counted, rounded_up
from ..evidence import Evidence

LEAST_ESS = 100
_FEWEST_EVENTS = 10


def low_ess(evidence: Evidence) -> Concern | None:
    result = evidence.result
    ess, r_eff = np.atleast_1d(result.ess), np.atleast_1d(result.r_eff)
    subject = "The ESS"
    if evidence.r_eff_of_mean is not None and evidence.r_eff_of_mean < r_eff[0] and ess[0] >= LEAST_ESS:
        subject = "For this h, which mixes more slowly than the ratios, the ESS"
        ess, r_eff = ess * evidence.r_eff_of_mean / r_eff, np.array([evidence.r_eff_of_mean])
    low = (np.round(ess) < LEAST_ESS) & evidence.estimated
    if not low.any():
        return _few_events(evidence)
    at = int(np.where(low, ess, np.inf).argmin())
    size = f"{ess[at]:.0f}" if low.sum() == 1 else f"as low as {ess[at]:.0f}"
    cause = f"{subject} is {size}{evidence.where(low)}: under {LEAST_ESS}, an error bar is itself a rough guess."
    k_hat = np.atleast_1d(result.k_hat)[at]
    if k_hat > BIAS_LIMIT:
        remedy = "It will rise once the tail is mended."
    else:
        wanted = rounded_up(2 * LEAST_ESS / ess[at] * result.draws)
        slow = r_eff[at] < 0.25 and r_eff[at] < ess[at] / (r_eff[at] * result.draws)
        remedy = f"{'The chains mix slowly: run them to' if slow else 'Take'} about {wanted} draws in all."
    return Concern("low-ess", "too few draws count", cause, remedy, columns=evidence.columns(low))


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
        "too few draws count",
        f"h differs from {usual:g} in only {counted(events, 'draw')}, too few for an error bar.",
        "Take many more draws, or move the proposal to where h varies.",
    )
