"""The saved digits are coarse beside the spread of the tail."""

import numpy as np

from ...base.trust import Concern
from ...base.types import Floats
from ...base.verdicts import Status
from ...readers.provenance import EXACT
from ..evidence import Evidence, Mask

_SHARE_OF_SCALE = 0.15
_HARMLESS_STEP = 0.005  # it moves no weight by over half a percent, so it matters only if it fails the tail


def is_coarse(evidence: Evidence) -> Mask:
    if evidence.provenance.rounding == EXACT:
        return np.zeros(evidence.count, dtype=bool)
    fails = ~(np.atleast_1d(evidence.result.k_hat) <= evidence.result.threshold) & ~evidence.has(Status.CONSTANT)
    coarse = evidence.step > _SHARE_OF_SCALE * evidence.stats.scale
    # Where the tail is all one value, rounding is to blame only if it could have done that.
    coarse &= (
        (evidence.stats.scale > 0) | (evidence.step > _SHARE_OF_SCALE * _depth(evidence) / 10) | _crowded(evidence)
    )
    return coarse & (fails | (evidence.step > _HARMLESS_STEP)) & evidence.estimated


def _crowded(evidence: Evidence) -> bool:
    """Whether the value one step below the largest is about as common, which a cap would not leave it."""
    if not evidence.single or evidence.log_ratios is None or evidence.stats.scale[0] > 0:
        return False
    below = evidence.log_ratios.max() - evidence.log_ratios
    return bool(10 * np.sum((below > 0) & (below < 1.5 * evidence.step[0])) > np.sum(below == 0))


def _depth(evidence: Evidence) -> Floats:
    """How far the largest log ratio lies above their mean."""
    return evidence.stats.mean - evidence.stats.lowest


def rounded(evidence: Evidence) -> Concern | None:
    if not (coarse := is_coarse(evidence)).any():
        return None
    rounding, step = evidence.provenance.rounding, float(evidence.step[coarse].max())
    if rounding.single and not evidence.provenance.stan:
        saved, remedy = "as 32-bit numbers", "Compute and save them in 64 bits (in JAX, enable x64)."
    elif evidence.provenance.stan:
        saved, remedy = f"with {rounding.significant} digits", "Run Stan again with sig_figs=18."
    else:
        saved, remedy = "with few digits", "Save them at full precision (for CmdStan's output, set sig_figs=18)."
    cause = (
        f"The values were saved {saved}, which leaves steps of {step:.2g} in the log ratios{evidence.where(coarse)}: "
        "too coarse for their tail, so k-hat reads the rounding."
    )
    return Concern("rounded", "too few digits were saved", cause, remedy, columns=evidence.columns(coarse))
