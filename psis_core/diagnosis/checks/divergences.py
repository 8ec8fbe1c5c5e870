"""The sampler recorded divergent transitions."""

from ...base.trust import Concern
from ..evidence import Evidence


def divergences(evidence: Evidence) -> Concern | None:
    if not (count := evidence.provenance.divergences):
        return None
    setting = "adapt_delta" if evidence.provenance.stan else "target_accept (adapt_delta in Stan)"
    return Concern(
        code="divergences",
        title="the sampler had divergent transitions",
        cause=f"The sampler diverged in {count:,} of {evidence.result.draws:,} draws, so it may have missed part of "
        "the posterior. Reweighting cannot correct that.",
        remedy=f"Raise {setting} or reparameterise the model, for example in non-centred form, and sample again.",
    )
