"""The draws were read as observations."""

from ...base.trust import Concern
from ..evidence import Evidence


def swapped_axes(evidence: Evidence) -> Concern | None:
    if chains := evidence.provenance.chains_as_columns:
        return Concern(
            "swapped-axes",
            "the columns look like chains",
            f"The columns come in sets of {chains} that have one distribution but are uncorrelated, as when chains "
            "lie side by side. Each observation would then be counted that many times.",
            "Save the array with its three axes, as .rds or .npz. If it was read rightly, name its axes to say so.",
        )
    if not evidence.provenance.looks_swapped:
        return None
    return Concern(
        "swapped-axes",
        "the axes look swapped",
        "What was read as draws or chains varies as observations do, and the observations do not.",
        f"Read it with the axes {evidence.provenance.swap}. If it was read rightly, name its axes to say so.",
        withholds=True,
    )
