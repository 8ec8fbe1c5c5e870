"""Sum a log-likelihood within groups of observations, so that a whole group is left out at a time."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ._engine.streaming import stream
from .draws import Draws
from .errors import InputError
from .labels import as_text
from .readers import Reading
from .readers.meaning.log_likelihood import refuse_non_finite
from .readers.provenance import Material, Members
from .typedefs import Ints, Progress, no_progress
from .words import listing, shorten


def group_index(reading: Reading, groups: Any) -> tuple[list[str], Ints]:
    """The groups' labels in sorted order, and the place among them of each observation's."""
    count, known = reading.values.observations, reading.provenance.material.groupings
    if isinstance(groups, str):
        if groups not in known:
            fix = f"name one of {listing(list(known))}" if known else "give a label for each observation"
            raise InputError(
                f"The fit has no coordinate {shorten(groups)} that puts its observations in groups: {fix}."
            )
        groups = known[groups]
    labels = np.asarray(groups).ravel()
    if labels.size != count:
        raise InputError(f"There are {labels.size:,} group labels for {count:,} observations: give one for each.")
    if labels.dtype.kind == "O":
        missing = np.array([each is None or str(each) in ("nan", "<NA>", "NaT") for each in labels])
        plain = np.array(labels.tolist())
        labels = (
            plain if plain.shape == labels.shape and plain.dtype.kind != "O" else np.array(list(map(as_text, labels)))
        )
    else:
        missing = labels == "" if labels.dtype.kind == "U" else labels != labels
    if missing.any():
        raise InputError(f"Observation {missing.argmax() + 1:,} has no group label: give each observation one.")
    names, index = np.unique(labels, return_inverse=True)
    if names.size < 2:
        raise InputError(
            "All the observations are in one group, so none would be left to predict it: give two or more."
        )
    whole = names.dtype.kind == "f" and (np.abs(names) < 2**53).all() and (names == np.round(names)).all()
    return list(map(as_text, names.astype(np.int64) if whole else names)), index


def first_grouping(reading: Reading) -> str | None:
    """The name of the fit's first coordinate that gives every observation a group."""
    for name in reading.provenance.material.groupings:
        with suppress(InputError):
            group_index(reading, name)
            return name
    return None


def by_groups(reading: Reading, groups: Any, progress: Progress = no_progress) -> Reading:
    """A reading whose observations are the groups."""
    if reading.provenance.finished:
        raise InputError("A finished result holds no draws to sum within groups: bring the log-likelihood.")
    source, (names, index) = reading.values, group_index(reading, groups)
    sums = np.zeros((source.chains, source.draws // source.chains, len(names)))
    for places, values, advance in stream(source, progress):
        order = np.argsort(index[places], kind="stable")
        for start in range(0, order.size, step := max(1, 4_000_000 // source.draws)):
            at = order[start : start + step]
            present, starts = np.unique(index[places[at]], return_index=True)
            with np.errstate(invalid="ignore", over="ignore"):
                sums[..., present] += np.add.reduceat(values[..., at], starts, axis=2, dtype=float)
            advance((start + at.size) / order.size)
    refuse_non_finite(reading, np.flatnonzero(~np.isfinite(sums.sum(axis=(0, 1)))[index]))
    material = Material(log_ratios=reading.provenance.material.log_ratios)
    members = Members(index, reading.labels, reading.provenance.observed)
    return replace(
        reading,
        values=Draws(sums[0], None, 0) if source.chain_axis is None else Draws(sums, 0, 1),
        labels=names,
        provenance=replace(reading.provenance, observed=None, material=material, members=members),
    )
