"""An exact elpd is too high to be right: it has the wrong sign, the wrong observation, or nothing was left out."""

import numpy as np

from ...base.trust import Concern
from ...cross_validation.exact_values import too_high_concern
from ..evidence import Evidence


def implausible_exact(evidence: Evidence) -> Concern | None:
    if not (loo := evidence.loo) or evidence.provenance.approximation:
        return None
    # The estimates that were replaced are gone, but the in-sample densities still bound the exact values.
    return too_high_concern(loo, np.where(loo.exact, loo.elpd_i, np.nan))
