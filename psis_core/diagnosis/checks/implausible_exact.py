"""An exact value that is too high to be right: of the wrong sign, of another observation, or with it left in."""

import numpy as np

from ...cross_validation import LooResult
from ...typedefs import Floats
from ...verdicts import Concern
from ..evidence import Evidence

_SLACK = 0.5


def implausible_exact(evidence: Evidence) -> Concern | None:
    """A saved result no longer holds PSIS's estimates, but its left-in densities still bound the values."""
    if not (loo := evidence.loo) or evidence.provenance.approximation:
        return None
    return too_hopeful(loo, np.where(loo.exact, loo.elpd_i, np.nan))


def too_hopeful(plain: LooResult, exact: Floats) -> Concern | None:
    """No observation is predicted better without it than with it, nor much better than PSIS says.

    PSIS averages reciprocal likelihoods and can miss the largest, so it errs upwards by any amount but downwards by
    little.
    """
    by_psis = np.where(plain.exact | plain.matched, np.nan, plain.elpd_i + 4 * plain.mcse_i)
    left_in = np.where(plain.exact, plain.lpd_i, np.maximum(plain.lpd_i, plain.elpd_i))  # an approximation's is lower
    if not (wrong := np.flatnonzero(exact > np.fmin(left_in, by_psis) + _SLACK)).size:
        return None
    at = int(wrong[0])
    if exact[at] > left_in[at] + _SLACK:
        reason, check = f"even with it left in its log density is {plain.lpd_i[at]:.4g}", "the sign"
    else:
        reason = f"PSIS gives {plain.elpd_i[at]:.4g}, and where that fails it is too high, not too low"
        check = "that the refit left it out"
    return Concern(
        "implausible-exact",
        "an exact value cannot be right",
        f"Observation {at + 1:,} cannot have an exact elpd of {exact[at]:.4g}, since {reason}.",
        f"Check {check}, and the observation's number.",
        columns=tuple(wrong.tolist()),
    )
