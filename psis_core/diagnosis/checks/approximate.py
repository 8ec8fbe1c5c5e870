"""Cross-validation needs posterior draws, but these come from an approximation or carry weights of their own."""

import numpy as np

from ...base.trust import Concern
from ...base.types import Floats
from ...base.verdicts import Status, Verdict
from ...importance.pareto_posterior import k_posterior
from ...importance.smoothing import PsisResult, psis
from ..evidence import Evidence
from .low_ess import MIN_ESS

_USE_MCMC = "Fit the model with MCMC, such as NUTS, before you rely on its elpd."
_LIGHTER_TAILS_K_HAT = 0.2
_INFLUENTIAL_ESS_RATIO = 1.15  # Leaving out an observation divides the ESS by this much, on average.


def approximate(evidence: Evidence) -> Concern | None:
    provenance = evidence.provenance
    if evidence.loo is None:
        return None
    if (log_ratios := provenance.extras.log_ratios) is not None:
        correction = psis(log_ratios)
        return _too_far(correction) or _too_narrow(correction, evidence.loo.ess)
    if provenance.approximation:
        title = "the draws come from an approximation"
        cause = f"PSIS-LOO treats these draws from {provenance.approximation} as exact posterior draws"
        remedy = "Use MCMC, or provide the draws from before resampling, with their target and proposal log densities."
    elif provenance.weighted:
        title = "the draws have weights of their own"
        cause = "PSIS-LOO ignores the weights that were saved with these draws"
        remedy = "Provide unweighted posterior draws: use MCMC, or resample the draws if their weights are reliable."
    else:
        return None
    return Concern("approximate", title, f"{cause}, so the elpd can be far off even if k-hat is low.", remedy)


def _too_far(correction: PsisResult) -> Concern | None:
    """Check the importance ratios that correct the approximation towards the posterior."""
    k_hat, threshold = correction.k_hat, correction.threshold
    # Every observation shares the error of this one k-hat, so a borderline value counts as a failure.
    is_fitted = correction.status == Status.FITTED
    upper = k_posterior(correction.tail.excesses, flat=True).interval[1] if is_fitted else -np.inf
    if correction.verdict == Verdict.RELIABLE and correction.ess >= MIN_ESS and upper <= threshold:
        return None
    tail = "no k-hat" if np.isnan(k_hat) else f"a k-hat of {k_hat:.2f}"
    if k_hat <= threshold < upper:
        tail += f" (possibly up to {upper:.2f})"
    cause = (
        "The elpd is corrected by importance sampling from the approximation to the posterior. "
        f"That correction is unreliable, with {tail} and an ESS of {correction.ess:,.0f}."
    )
    return Concern("approximate", "the approximation may be too far from the posterior", cause, _USE_MCMC)


def _too_narrow(correction: PsisResult, left_out_ess: Floats) -> Concern | None:
    """Check for influential observations, which give the posterior longer tails than a normal approximation has."""
    is_influential = np.mean(correction.ess / left_out_ess) > _INFLUENTIAL_ESS_RATIO
    if not (correction.k_hat > _LIGHTER_TAILS_K_HAT and is_influential):
        return None
    cause = (
        f"The approximation has lighter tails than the posterior (its k-hat is {correction.k_hat:.2f}), and single "
        "observations are influential. The elpd can then be too high by several times its MCSE."
    )
    return Concern("approximate", "the approximation may be too narrow", cause, _USE_MCMC)
