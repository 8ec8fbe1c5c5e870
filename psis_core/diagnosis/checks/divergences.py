"""The sampler recorded divergent transitions."""

from ...base.trust import Concern
from ..evidence import Evidence


def divergences(evidence: Evidence) -> Concern | None:
    if not (count := evidence.provenance.divergences):
        return None
    setting = "adapt_delta" if evidence.provenance.stan else "target_accept (adapt_delta in Stan)"
    return Concern(
        "divergences",
        "the sampler diverged",
        f"The sampler diverged in {count:,} of {evidence.result.draws:,} draws, so it may have missed part of the "
        "posterior, and no weight can bring that back.",
        f"Raise {setting}, or reparameterise (a hierarchy as non-centred), and sample again.",
    )
