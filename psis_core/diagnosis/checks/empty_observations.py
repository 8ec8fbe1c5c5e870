"""Some observations have a log-likelihood of zero in every draw, as masked ones do."""

from ...base.trust import Concern
from ...base.verdicts import Status
from ..evidence import Evidence


def empty_observations(evidence: Evidence) -> Concern | None:
    if evidence.loo is None:
        return None
    empty = evidence.has(Status.CONSTANT) & (evidence.stats.lowest == 0) & (evidence.stats.mean == 0)
    if not empty.any():
        return None
    return Concern(
        "empty-observations",
        "some observations are empty",
        f"The log-likelihood is exactly 0 in every draw{evidence.where(empty)}, as for masked or padded data. "
        "That adds nothing to the elpd, but distorts its SE and every count.",
        "Leave those columns out, and save the log-likelihood again.",
        columns=evidence.columns(empty),
    )
