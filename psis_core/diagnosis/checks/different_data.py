"""In a comparison: the models predict different things, so their elpds are not on one scale."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ...typedefs import Floats, Ints
from ...verdicts import Concern
from ...words import shorten

if TYPE_CHECKING:
    from ..results import PointwiseDiagnosis

_SAME_DATA = "Fit the models to the same observations."


def different_data(fits: Mapping[str, "PointwiseDiagnosis"], orders: Mapping[str, Ints | None]) -> Concern | None:
    """`orders` are those of `matching.match`."""
    with_data = []
    for name, fit in fits.items():
        if (order := orders[name]) is None:
            other = next(each for each in fits if orders[each] is not None and fits[each].result.labels)
            return _concern(
                f"{other} and {name} have as many observations, under other labels{_example(fits[other], fit)}",
                f"{_SAME_DATA} If they are the same, give each one label in both.",
            )
        if (observed := fit.evidence.provenance.observed) is not None:
            with_data.append((name, observed[order]))
    for name, observed in with_data[1:]:
        first, reference = with_data[0]
        if not (same := _equal(observed, reference)).all():
            how, remedy = _relation(reference, observed) or (
                f"at {(~same).sum():,} of {same.size:,} observations",
                _SAME_DATA,
            )
            return _concern(f"The observed data of {first} and {name} differ {how}", remedy)
    return None


def _concern(difference: str, remedy: str) -> Concern:
    cause = f"{difference}, so their elpds cannot be compared."
    return Concern("different-data", "the models are of different data", cause, remedy, withholds=True)


def _example(one: "PointwiseDiagnosis", other: "PointwiseDiagnosis") -> str:
    theirs = set(map(str, other.labels))
    lone = next((label for label in map(str, one.labels) if label not in theirs), None)
    return " that repeat, in another order" if lone is None else f" (only the first has “{shorten(lone)}”)"


def _equal(one: Floats, other: Floats) -> np.ndarray:
    """Up to the rounding of 32 bits, or to six digits."""
    return np.isclose(one, other, rtol=6e-6, atol=0, equal_nan=True)


def _relation(one: Floats, other: Floats) -> tuple[str, str] | None:
    """How the two outcomes are related, if they are, and what follows."""
    if _equal(np.sort(one), np.sort(other)).all():
        return "in their order alone", "Label the observations, or put them in one order."
    known = np.isfinite(one) & np.isfinite(other)
    order = np.lexsort((other[known], one[known]))
    x, y = one[known][order], other[known][order]
    agree = np.sign(np.diff(x)) * (1 if x.size and y[-1] > y[0] else -1) == np.sign(np.diff(y))
    if np.unique(x).size < 5 or not agree.all() or _equal(x, y).mean() > 0.5:
        return None
    with np.errstate(all="ignore"):
        logarithm = np.allclose(np.log(x), y, atol=1e-5) or np.allclose(np.log(y), x, atol=1e-5)
    term = "subtract log y from" if logarithm else "add the log of the transform's slope to"
    return (
        f"by a transform{', the logarithm,' * logarithm} whose Jacobian is missing",
        f"In the model of the transformed outcome, {term} each pointwise log-likelihood, and save it with the "
        "original y as its observed data.",
    )
