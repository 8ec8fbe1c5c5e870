"""Turn a reading of observations into a reading of groups, for leave-one-group-out cross-validation."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.draws import Draws
from ..base.errors import InputError
from ..base.formatting import listing, shorten
from ..base.types import Ints, Progress, no_progress
from ..cross_validation.groups import GroupMembers, index_groups, sum_within_groups
from ..cross_validation.psis_loo import refuse_non_finite
from ..readers import Reading
from ..readers.provenance import FitExtras
from .inputs import require_draws


def group_index(reading: Reading, groups: Any) -> tuple[list[str], Ints]:
    """Return `index_groups` of a label for each observation, or of the fit's coordinate with this name."""
    known = reading.provenance.extras.groupings
    if isinstance(groups, str) and groups not in known:
        fix = f"Choose one of {listing(list(known))}." if known else "Provide a group label for each observation."
        raise InputError(
            f"The fit has no coordinate {shorten(groups)} that puts its observations in groups. {fix}",
            code="unknown-grouping",
        )
    return index_groups(known[groups] if isinstance(groups, str) else groups, reading.values.observations)


def first_grouping(reading: Reading) -> str | None:
    """Return the name of the fit's first coordinate that gives every observation a group."""
    for name in reading.provenance.extras.groupings:
        with suppress(InputError):
            group_index(reading, name)
            return name
    return None


def by_groups(reading: Reading, groups: Any, progress: Progress = no_progress) -> Reading:
    """Return a reading whose observations are the groups."""
    require_draws(reading, "leave out groups")
    log_lik, provenance = reading.values, reading.provenance
    names, index = group_index(reading, groups)
    sums = sum_within_groups(log_lik, index, progress)
    refuse_non_finite(log_lik, reading.labels, np.flatnonzero(~np.isfinite(sums.sum(axis=(0, 1)))[index]))
    extras = FitExtras(log_ratios=provenance.extras.log_ratios)
    members = GroupMembers(index, reading.labels, provenance.observed)
    return replace(
        reading,
        values=Draws(sums[0], None, 0) if log_lik.chain_axis is None else Draws(sums, 0, 1),
        labels=names,
        provenance=replace(provenance, observed=None, extras=extras, members=members),
    )
