"""The axes of an unlabelled array were misread, so that draws or chains were taken for observations."""

from ...base.trust import Concern
from ..evidence import Evidence

_IF_RIGHT = "If the axes were read correctly, state them explicitly to skip this check."


def swapped_axes(evidence: Evidence) -> Concern | None:
    if chains := evidence.provenance.chains_as_columns:
        return Concern(
            "swapped-axes",
            "the columns look like chains",
            f"The columns come in sets of {chains} that have the same distribution but are uncorrelated, like chains "
            f"saved side by side. Each observation would then be counted {chains} times.",
            f"Save the array with all three of its axes, as .rds or .npz. {_IF_RIGHT}",
        )
    if not evidence.provenance.looks_swapped:
        return None
    cause = "The axis that was read as draws or chains seems to contain the observations."
    remedy = f"Read the array again with the axes {evidence.provenance.suggested_axes}. {_IF_RIGHT}"
    return Concern("swapped-axes", "the axes look swapped", cause, remedy, withholds=True)
