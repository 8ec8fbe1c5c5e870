"""Join several files as the chains of one fit."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from ...base.draws import Draws
from ...base.errors import InputError, SeparateFits
from ...base.formatting import listing, shorten
from ...base.messages import Message
from ..record import Context, Reading
from .layout import common_rows, describe_shape
from .other_variables import joined_provenance


def join_chains(readings: list[Reading], context: Context) -> Reading:
    """Return one reading for one or more files, with the final shape added to its description."""
    reading = readings[0]
    if len(readings) > 1:
        _require_one_fit(readings)
        reading = _pooled(readings, context)
    if (even := reading.provenance.equal_length_rows) is not None:
        note = Message(
            f"The {len(even)} chains differ in length. All draws are used, but r_eff and R-hat come from the first "
            f"{even.shape[1]:,} of each chain.",
            code="unequal-chains",
        )
        reading = replace(reading, notes=(*reading.notes, note))
    return replace(reading, description=f"{reading.description}, {describe_shape(reading.values, reading.kind)}")


def _require_one_fit(readings: list[Reading]) -> None:
    if all(file.values.chains > 1 for file in readings) or any(file.provenance.stored_loo for file in readings):
        raise SeparateFits(
            "These files are separate fits, because they contain several chains each or a finished result. "
            "Provide one at a time, or rank them with psis-explorer compare.",
            code="separate-fits",
        )
    first, labels = readings[0], list(readings[0].labels or [])
    for other in readings[1:]:
        if other.provenance.model != first.provenance.model:
            difference = "model"
        elif other.kind != first.kind or (other.h is None) != (first.h is None):
            difference = "kind of values"
        elif other.values.observations != first.values.observations or list(other.labels or []) != labels:
            difference = "observations"
        else:
            continue
        pair = [f"{shorten(file.name, 80)} ({describe_shape(file.values, file.kind)})" for file in (first, other)]
        text = (
            f"{' and '.join(pair)} differ in their {difference}, so they are not chains of one fit. "
            "Provide one fit at a time."
        )
        if difference == "model" and first.kind == other.kind == "log-lik":
            raise SeparateFits(text, code="separate-fits")
        raise InputError(text, code="chains-differ")


def _pooled(readings: list[Reading], context: Context) -> Reading:
    first = readings[0]
    context.allow(sum(file.values.draws for file in readings) * first.values.observations * 8)
    parts = [file.values.load() for file in readings]
    for i, j in combinations(range(len(parts)), 2):
        if np.array_equal(parts[i][0, :3], parts[j][0, :3]) and np.array_equal(parts[i], parts[j]):
            names = listing([readings[i].name, readings[j].name])
            raise InputError(
                f"Two files contain the same draws ({names}). Provide each chain once.", code="duplicate-chain"
            )
    rows, start = [], 0
    for file in readings:
        rows.append(start + (np.arange(file.values.draws) if file.rows is None else file.rows))
        start += file.values.draws
    chains = [chain for part in parts for chain in part]
    lengths = np.array([len(chain) for chain in chains])
    if np.ptp(lengths):
        values, even = Draws(np.concatenate(chains), None, 0), common_rows(lengths)
    else:
        values, even = Draws(np.concatenate(parts), 0, 1), None
    return replace(
        first,
        name=f"{first.name} and {len(readings) - 1} more",
        values=values,
        notes=tuple(dict.fromkeys(note for file in readings for note in file.notes)),
        h=None if first.h is None else np.concatenate([file.h for file in readings]),
        rows=np.concatenate(rows),
        withheld=next((file.withheld for file in readings if file.withheld), None),
        provenance=replace(joined_provenance(readings), equal_length_rows=even),
    )
