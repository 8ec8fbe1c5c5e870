"""Sum a log-likelihood within groups of observations, so that a whole group is left out at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._engine.streaming import stream
from ..base.draws import Draws
from ..base.errors import InputError
from ..base.labels import as_text
from ..base.types import Floats, Ints, Progress, no_progress

_VALUES_AT_A_TIME = 4_000_000


@dataclass(frozen=True, eq=False)
class GroupMembers:
    """The observations that were summed within groups. A comparison uses them to check that the groups are the same."""

    group: Ints
    """The group of each observation, counted from 0."""
    labels: Sequence[str] | None
    observed: Floats | None


def index_groups(groups: ArrayLike, observations: int) -> tuple[list[str], Ints]:
    """Return the groups' names in sorted order, and the position among them of each observation's group."""
    labels = np.asarray(groups).ravel()
    if labels.size != observations:
        raise InputError(
            f"There are {labels.size:,} group labels for {observations:,} observations. "
            "Provide one label for each observation.",
            code="group-count",
        )
    if labels.dtype.kind == "O":
        missing = np.array([label is None or str(label) in ("nan", "<NA>", "NaT") for label in labels])
        typed = np.array(labels.tolist())
        has_one_type = typed.shape == labels.shape and typed.dtype.kind != "O"
        labels = typed if has_one_type else np.array(list(map(as_text, labels)))
    else:
        missing = labels == "" if labels.dtype.kind == "U" else labels != labels
    if missing.any():
        raise InputError(
            f"Observation {missing.argmax() + 1:,} has no group label. Provide one label for each observation.",
            code="missing-group",
        )
    names, index = np.unique(labels, return_inverse=True)
    if names.size < 2:
        raise InputError(
            "All the observations are in one group, so no data would be left to predict it. "
            "Provide at least two groups.",
            code="one-group",
        )
    whole = names.dtype.kind == "f" and (np.abs(names) < 2**53).all() and (names == np.round(names)).all()
    return list(map(as_text, names.astype(np.int64) if whole else names)), index


def sum_within_groups(log_lik: Draws, index: Ints, progress: Progress = no_progress) -> Floats:
    """Return the sums, of shape (chain, draw, group), given the group `index` of each observation."""
    sums = np.zeros((log_lik.chains, log_lik.draws // log_lik.chains, index.max() + 1))
    step = max(1, _VALUES_AT_A_TIME // log_lik.draws)
    for columns, values, advance in stream(log_lik, progress):
        order = np.argsort(index[columns], kind="stable")
        for start in range(0, order.size, step):
            part = order[start : start + step]
            present, starts = np.unique(index[columns[part]], return_index=True)
            with np.errstate(invalid="ignore", over="ignore"):
                sums[..., present] += np.add.reduceat(values[..., part], starts, axis=2, dtype=float)
            advance((start + part.size) / order.size)
    return sums
