"""Some observations have a log-likelihood of zero in every draw, as masked observations do."""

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
        "some observations look masked or padded",
        f"The log-likelihood is exactly 0 in every draw{evidence.where(empty)}, as it is for masked data. "
        "The zeros do not change the elpd, but they distort its SE and the counts of observations.",
        "Save the log-likelihood again without those columns.",
        columns=evidence.columns(empty),
    )
