"""The draws were read as observations."""

from ...verdicts import Concern
from ..evidence import Evidence


def swapped_axes(evidence: Evidence) -> Concern | None:
    if not evidence.provenance.looks_swapped:
        return None
    return Concern(
        "swapped-axes",
        "the axes look swapped",
        "What was read as draws or chains varies as observations do, and the observations do not.",
        f"Read it with the axes {evidence.provenance.swap}. If it was read rightly, name its axes to say so.",
        withholds=True,
    )
