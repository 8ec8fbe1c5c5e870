"""The values were saved with too few digits to show the shape of the tail."""

import numpy as np

from ...base.trust import Concern
from ...base.verdicts import Status
from ...readers.provenance import EXACT
from ..evidence import Evidence, Mask

_MAX_SHARE_OF_SCALE = 0.15
_HARMLESS_STEP = 0.005  # This changes no weight by over half a percent, so it matters only if k-hat fails.


def rounded(evidence: Evidence) -> Concern | None:
    if not (coarse := is_coarse(evidence)).any():
        return None
    rounding = evidence.provenance.rounding
    if evidence.provenance.stan:
        saved, remedy = f"with {rounding.significant} digits", "Run Stan again with sig_figs=18."
    elif rounding.single:
        saved, remedy = "as 32-bit numbers", "Compute and save the values in 64 bits (in JAX, enable x64)."
    else:
        saved, remedy = "with few digits", "Save the values at full precision (in CmdStan, set sig_figs=18)."
    cause = (
        f"The values were saved {saved}, which rounds the log ratios to steps of {evidence.step[coarse].max():.2g}"
        f"{evidence.where(coarse)}. k-hat then reflects the rounding rather than the tail."
    )
    return Concern("rounded", "too few digits were saved", cause, remedy, columns=evidence.columns(coarse))


def is_coarse(evidence: Evidence) -> Mask:
    """Return, for each column, whether the steps left by rounding are large compared with the spread of its tail."""
    if evidence.provenance.rounding == EXACT:
        return np.zeros(evidence.count, dtype=bool)
    stats, step = evidence.stats, evidence.step
    fails = ~(np.atleast_1d(evidence.result.k_hat) <= evidence.result.threshold) & ~evidence.has(Status.CONSTANT)
    # Where the whole tail has one value, rounding is to blame only if it could have caused that.
    largest_above_mean = stats.mean - stats.lowest
    to_blame = (stats.scale > 0) | (step > _MAX_SHARE_OF_SCALE * largest_above_mean / 10) | _next_is_common(evidence)
    matters = (fails | (step > _HARMLESS_STEP)) & evidence.estimated
    return (step > _MAX_SHARE_OF_SCALE * stats.scale) & to_blame & matters


def _next_is_common(evidence: Evidence) -> bool:
    """Return whether the value one step below the largest is common too. It would be rare if the ratios were capped."""
    if not evidence.single or evidence.log_ratios is None or evidence.stats.scale[0] > 0:
        return False
    below = evidence.log_ratios.max() - evidence.log_ratios
    return bool(10 * np.sum((below > 0) & (below < 1.5 * evidence.step[0])) > np.sum(below == 0))
