"""Cross-validation was asked of draws that are not of the posterior."""

from ...verdicts import Concern
from ..evidence import Evidence


def approximate(evidence: Evidence) -> Concern | None:
    provenance = evidence.provenance
    if evidence.loo is None or not (provenance.approximation or provenance.weighted):
        return None
    if provenance.approximation:
        cause = f"The draws come from {provenance.approximation}"
        remedy = "Fit the model with MCMC, such as NUTS, before you rely on its elpd."
    else:
        cause = "The draws carry weights of their own"
        remedy = "Bring unweighted draws of the posterior: from MCMC, or resampled if the weights pass their own check."
    cause += ", and PSIS-LOO takes them for the posterior itself, so the elpd can be far off whatever k-hat says."
    return Concern("approximate", "the draws are of an approximation", cause, remedy)
