"""Leave-one-group-out cross-validation, which shows how well the model predicts a new group."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...base.types import Ints, Progress, no_progress, part_of
from ..checks.low_ess import low_ess
from ..grouping import by_groups, group_index
from ..inputs import cross_validate
from ..results import PointwiseDiagnosis
from .analysis import Analysis, trust_of


@dataclass(frozen=True, eq=False)
class GroupLoo(Analysis):
    """The result of leaving out one group at a time."""

    by: str
    """The name of the coordinate that defines the groups, or "group"."""
    diagnosis: PointwiseDiagnosis
    """A diagnosis in which each observation is a group."""
    sizes: Ints

    @classmethod
    def of(cls, fit: PointwiseDiagnosis, groups: Any, progress: Progress = no_progress) -> Self:
        """Cross-validate by `groups`, which is a label for each observation or the name of a coordinate."""
        grouped = by_groups(fit.reading, groups, part_of(progress, 0.0, 0.7))
        result = cross_validate(grouped, None, None, progress=part_of(progress, 0.7, 1.0))[0]
        evidence = replace(fit.evidence, result=result, labels=grouped.labels, causes=(), noun="group")
        trust = trust_of(fit, result.verdict, filter(None, [low_ess(evidence)]))
        diagnosis = PointwiseDiagnosis(result, trust.concerns, grouped, evidence)
        sizes = np.bincount(group_index(fit.reading, groups)[1])
        return cls(fit, trust, groups if isinstance(groups, str) else "group", diagnosis, sizes)
