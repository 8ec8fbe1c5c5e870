"""h never varied, as when a rare event was never drawn."""

import numpy as np

from ...base.trust import Concern
from ..evidence import Evidence


def constant_h(evidence: Evidence) -> Concern | None:
    if evidence.h is None or evidence.log_ratios is None:
        return None
    log_ratios = evidence.log_ratios[:, 0]
    h = evidence.h[log_ratios > log_ratios.max() + np.log(np.finfo(float).tiny)]
    if not h.size or h.min() < h.max():
        return None
    return Concern(
        "constant-h",
        "h never varied",
        f"h is {h[0]:g} in every draw with weight, so an error of 0 says only that nothing else was drawn.",
        "For a rare event, move the proposal to where it happens, or take many more draws.",
    )
