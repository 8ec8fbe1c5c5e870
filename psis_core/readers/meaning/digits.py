"""Work out from the values themselves how many digits were saved."""

from dataclasses import replace

import numpy as np

from ...base.types import Floats
from ..provenance import EXACT, Rounding

_MAX_DIGITS = 10  # With more digits than this, rounding is harmless.
_VALUES_TESTED = 2000


def rounding_of(values: Floats, *, stated: int | None = None, logarithms: bool = True) -> Rounding:
    """Return how the values were rounded. The program that wrote them saves at least `stated` significant digits."""
    values = values.ravel()[:_VALUES_TESTED]
    values = np.unique(values[(np.abs(values) > 1e-200) & (np.abs(values) < 1e200)])
    if not values.size:
        return Rounding(logarithms=logarithms)
    significant = _decimal_places(values / 10.0 ** (np.floor(np.log10(np.abs(values))) + 1))
    decimals = _decimal_places(values)
    if stated and significant is not None:
        return Rounding(max(significant, stated), logarithms=logarithms)
    # A few short numbers, such as 0.5 and 4, may well be exact. So may any number of small whole weights.
    are_counts = not logarithms and decimals == 0 and values.max() < 1000
    if are_counts or (significant is not None and significant < 3 and values.size < (5 if logarithms else 12)):
        return Rounding(logarithms=logarithms)
    with np.errstate(over="ignore", under="ignore"):
        single = bool((values.astype(np.float32) == values).all()) and (significant or _MAX_DIGITS) > 6
    return Rounding(significant, decimals, single, logarithms)


def rounding_of_difference(target: Floats, proposal: Floats, stated: int | None) -> Rounding:
    """Return the rounding of a difference of log densities, which is that of the coarser density."""
    roundings = []
    for values in (target, proposal):
        rounding, finite = rounding_of(values, stated=stated), np.abs(values[np.isfinite(values)])
        if rounding == EXACT:  # It has too few distinct values to tell, but the same program wrote both.
            rounding = replace(rounding_of(np.stack([target.ravel(), proposal.ravel()], axis=1)), decimals=None)
        step = float(rounding.step(np.median(finite))) if finite.size else 0.0
        roundings.append(replace(rounding, difference_step=step))
    return max(roundings, key=lambda rounding: rounding.difference_step)


def _decimal_places(values: Floats) -> int | None:
    """Return the fewest decimal places that represent all the values exactly, or None if it takes too many."""
    scaled = values * 10.0 ** np.arange(_MAX_DIGITS + 1)[:, None]
    whole = (np.abs(scaled - np.round(scaled)) <= 1e-14 * np.abs(scaled)).all(axis=1)
    whole &= np.abs(scaled).max(axis=1) < 1e12  # Larger numbers would always pass the test above.
    return int(whole.argmax()) if whole.any() else None
