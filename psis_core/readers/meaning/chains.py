"""Several files as the chains of one fit."""

from dataclasses import replace

import numpy as np

from ...base.draws import Draws
from ...base.errors import InputError, SeparateFits
from ...base.formatting import listing, shorten
from ..record import Context, Reading
from .layout import describe
from .other_variables import joined


def join_chains(readings: list[Reading], context: Context) -> Reading:
    """Several files as chains of one fit, with the shape as read added to the description."""
    first = readings[0]
    if len(readings) > 1 and (
        all(each.values.chains > 1 for each in readings) or any(each.provenance.stored_loo for each in readings)
    ):
        raise SeparateFits(
            "Each of these files holds several chains or a finished result, so is a whole fit: bring one at a time, "
            "or rank them with psis-explorer compare."
        )
    for other in readings[1:]:
        differences = {
            "model": other.provenance.model != first.provenance.model,
            "kind of values": other.kind != first.kind or (other.h is None) != (first.h is None),
            "observations": other.values.observations != first.values.observations
            or list(other.labels or []) != list(first.labels or []),
        }
        if what := next((what for what, differs in differences.items() if differs), None):
            models = first.kind == other.kind == "log-lik" and what == "model"
            raise (SeparateFits if models else InputError)(
                f"{shorten(first.name, 80)} ({describe(first.values, first.kind)}) and "
                f"{shorten(other.name, 80)} ({describe(other.values, other.kind)}) differ in their {what}, "
                "so they are not chains of one fit: bring one fit at a time."
            )
    if len(readings) > 1:
        context.allow(sum(each.values.draws for each in readings) * first.values.observations * 8)
        parts = [each.values.load() for each in readings]
        for later, part in enumerate(parts):
            for earlier in range(later):
                if np.array_equal(part[0, :3], parts[earlier][0, :3]) and np.array_equal(part, parts[earlier]):
                    twins = listing([readings[earlier].name, readings[later].name])
                    raise InputError(f"Two files hold the same draws ({twins}): bring each chain once.")
        starts = np.cumsum([0] + [each.values.draws for each in readings])
        rows = [
            start + (np.arange(each.values.draws) if each.rows is None else each.rows)
            for start, each in zip(starts, readings, strict=False)
        ]
        chains, even = [chain for part in parts for chain in part], None
        if np.ptp(lengths := [len(chain) for chain in chains]):
            values = Draws(np.concatenate(chains), None, 0)
            even = np.cumsum([0, *lengths[:-1]])[:, None] + np.arange(min(lengths))
        else:
            values = Draws(np.concatenate(parts), 0, 1)
        first = replace(
            first,
            name=f"{first.name} and {len(readings) - 1} more",
            values=values,
            notes=tuple(dict.fromkeys(note for each in readings for note in each.notes)),
            h=None if first.h is None else np.concatenate([each.h for each in readings]),
            rows=np.concatenate(rows),
            withheld=next((each.withheld for each in readings if each.withheld), None),
            provenance=replace(joined(readings), even=even),
        )
    if (even := first.provenance.even) is not None:
        note = (
            f"The {len(even)} chains differ in length. All their draws are pooled, and the first {even.shape[1]:,} of "
            "each give r_eff and R-hat."
        )
        first = replace(first, notes=(*first.notes, note))
    return replace(first, description=f"{first.description}, {describe(first.values, first.kind)}.")
