"""An exact value that is too high to be right: of the wrong sign, of another observation, or with it left in."""

import numpy as np

from ...base.trust import Concern
from ...cross_validation.exact_values import too_hopeful
from ..evidence import Evidence


def implausible_exact(evidence: Evidence) -> Concern | None:
    """A saved result no longer holds PSIS's estimates, but its left-in densities still bound the values."""
    if not (loo := evidence.loo) or evidence.provenance.approximation:
        return None
    return too_hopeful(loo, np.where(loo.exact, loo.elpd_i, np.nan))
