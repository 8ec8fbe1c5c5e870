"""Tell from the values themselves how many digits were saved."""

from dataclasses import replace

import numpy as np

from ...base.types import Floats
from ..provenance import EXACT, Rounding

_MOST_DIGITS = 10  # beyond these, rounding matters no more than that of 64 bits
_SAMPLE = 2000


def rounding_of(values: Floats, *, stated: int | None = None, logarithms: bool = True) -> Rounding:
    """`stated` is the number of significant digits that the file's writer is known to give at least."""
    values = values.ravel()[:_SAMPLE]
    values = np.unique(values[(np.abs(values) > 1e-200) & (np.abs(values) < 1e200)])
    if not values.size:
        return Rounding(logarithms=logarithms)
    significant = _fewest_places(values / 10.0 ** (np.floor(np.log10(np.abs(values))) + 1))
    decimals = _fewest_places(values)
    if stated and significant is not None:
        return Rounding(max(significant, stated), logarithms=logarithms)
    # A few short numbers, such as 0.5 and 4, may well be exact; so may small whole weights, however many.
    counts = not logarithms and decimals == 0 and values.max() < 1000
    if counts or (significant is not None and significant < 3 and values.size < (5 if logarithms else 12)):
        return Rounding(logarithms=logarithms)
    with np.errstate(over="ignore", under="ignore"):
        single = bool((values.astype(np.float32) == values).all()) and (significant or _MOST_DIGITS) > 6
    return Rounding(significant, decimals, single, logarithms)


def rounding_of_difference(target: Floats, proposal: Floats, stated: int | None) -> Rounding:
    """That of whichever density is coarser, at the size of its values."""
    found = []
    for values in (target, proposal):
        rounding, finite = rounding_of(values, stated=stated), np.abs(values[np.isfinite(values)])
        if rounding == EXACT:  # too few distinct values to tell by, but one program wrote both
            rounding = replace(rounding_of(np.stack([target.ravel(), proposal.ravel()], axis=1)), decimals=None)
        found.append(replace(rounding, least=float(rounding.step(np.median(finite))) if finite.size else 0.0))
    return max(found, key=lambda each: each.least)


def _fewest_places(values: Floats) -> int | None:
    scaled = values * 10.0 ** np.arange(_MOST_DIGITS + 1)[:, None]
    whole = (np.abs(scaled - np.round(scaled)) <= 1e-14 * np.abs(scaled)).all(axis=1)
    whole &= np.abs(scaled).max(axis=1) < 1e12  # or the test above could not fail
    return int(whole.argmax()) if whole.any() else None
