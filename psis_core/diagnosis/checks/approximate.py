"""Cross-validation was asked of draws that are not of the posterior."""

import numpy as np

from ...base.trust import Concern
from ...base.verdicts import Status, Verdict
from ...importance.pareto_posterior import k_posterior
from ...importance.smoothing import PsisResult, psis
from ..evidence import Evidence
from .low_ess import LEAST_ESS

_MCMC = "Fit the model with MCMC, such as NUTS, before you rely on its elpd."
_UNBOUNDED, _MOST_COST = 0.2, 1.15


def approximate(evidence: Evidence) -> Concern | None:
    provenance = evidence.provenance
    if evidence.loo is not None and (ratios := provenance.extras.log_ratios) is not None:
        return _of_correction(ratios, evidence.loo.ess)
    if evidence.loo is None or not (provenance.approximation or provenance.weighted):
        return None
    if provenance.approximation:
        cause = f"The draws come from {provenance.approximation}"
        remedy = f"{_MCMC} Or bring draws that were not resampled, with their log_p and log_g, which correct for it."
    else:
        cause = "The draws carry weights of their own"
        remedy = "Bring unweighted draws of the posterior: from MCMC, or resampled if the weights pass their own check."
    cause += ", and PSIS-LOO takes them for the posterior itself, so the elpd can be far off whatever k-hat says."
    return Concern("approximate", "the draws are of an approximation", cause, remedy)


def _of_correction(log_ratios: np.ndarray, left_out_ess: np.ndarray) -> Concern | None:
    own = psis(log_ratios)
    # The error of one k-hat is common to every observation, so a close call counts against it.
    high = k_posterior(own.tail.excesses, flat=True).interval[1] if own.status == Status.FITTED else -np.inf
    if own.verdict == Verdict.RELIABLE and own.ess >= LEAST_ESS and high <= own.threshold:
        return _of_narrowness(own, left_out_ess)
    k_hat = "no tail that can be fitted" if np.isnan(own.k_hat) else f"a k-hat of {own.k_hat:.2f}"
    k_hat += f" (perhaps up to {high:.2f})" * bool(own.k_hat <= own.threshold < high)
    cause = (
        f"The elpd is corrected by the approximation's ratios, but those have {k_hat} and an ESS of {own.ess:,.0f}, "
        "so they cannot be relied on to reach the posterior."
    )
    return Concern("approximate", "the approximation may be too far from the posterior", cause, _MCMC)


def _of_narrowness(own: PsisResult, left_out_ess: np.ndarray) -> Concern | None:
    """Where single observations weigh much, the posterior has longer tails than a normal, which its draws miss."""
    if not (own.k_hat > _UNBOUNDED and np.mean(own.ess / left_out_ess) > _MOST_COST):
        return None
    cause = (
        f"The approximation's ratios pass, but their k-hat of {own.k_hat:.2f} says that it has the shorter tails, and "
        "single observations weigh much. Each elpd then tends to be slightly too hopeful, and their sum can be "
        "several MCSE too high."
    )
    return Concern("approximate", "the approximation may be too narrow", cause, _MCMC)
