"""The quantity whose mean is wanted never varied, as when a rare event was never drawn."""

import numpy as np

from ...base.trust import Concern
from ..evidence import Evidence


def constant_h(evidence: Evidence) -> Concern | None:
    if evidence.h is None or evidence.log_ratios is None:
        return None
    log_ratios = evidence.log_ratios[:, 0]
    has_weight = log_ratios > log_ratios.max() + np.log(np.finfo(float).tiny)
    h = evidence.h[has_weight]
    if not h.size or h.min() < h.max():
        return None
    return Concern(
        "constant-h",
        "the quantity never varied",
        f"The quantity being averaged is {h[0]:g} in every draw that has any weight. Its MCSE of 0 shows only that no "
        "other value was drawn.",
        "If you are estimating a rare event, move the proposal to where the event happens, or take many more draws.",
    )
