"""In a comparison: the models predict different things, so their elpds are not on one scale."""

from collections.abc import Mapping

import numpy as np

from ...base.formatting import shorten
from ...base.label_matching import match
from ...base.trust import Concern
from ...base.types import Floats, Ints
from ...cross_validation.comparison import PointwiseElpd

_SAME_DATA = "Fit the models to the same observations."


def different_data(fits: Mapping[str, PointwiseElpd], orders: Mapping[str, Ints | None]) -> Concern | None:
    """`orders` are those of `matching.match`."""
    with_data = []
    for name, fit in fits.items():
        if (order := orders[name]) is None:
            other = next(each for each in fits if orders[each] is not None and fits[each].labels)
            return _concern(
                f"{other} and {name} have as many observations, under other labels{_example(fits[other], fit)}",
                f"{_SAME_DATA} If they are the same, give each one label in both.",
            )
        if (observed := fit.observed) is not None:
            with_data.append((name, observed[order]))
    return _other_outcomes(with_data) or _other_groups(fits, orders)


def has_data(fit: PointwiseElpd) -> bool:
    return (fit.members or fit).observed is not None


def _other_groups(fits: Mapping[str, PointwiseElpd], orders: Mapping[str, Ints | None]) -> Concern | None:
    """Groups of the same names may still hold other observations."""
    grouped = {name: fit.members for name, fit in fits.items() if fit.members}
    with_data, places = [], {}
    for name, members in grouped.items():
        first, reference = next(iter(grouped.items()))
        size, groups = reference.group.size, orders[name]
        order = match([reference.labels, members.labels], size)[1] if members.group.size == size else None
        if order is not None and groups is not None:
            places[name] = np.argsort(groups)[members.group[order]]
        if name not in places or (places[name] != places[first]).any():
            return _concern(
                f"The groups of {first} and {name} hold other observations",
                "Give the models the same observations in the same groups, in one order or with labels.",
            )
        if members.observed is not None:
            with_data.append((name, members.observed[order]))
    return _other_outcomes(with_data)


def _other_outcomes(with_data: list[tuple[str, Floats]]) -> Concern | None:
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


def _example(one: PointwiseElpd, other: PointwiseElpd) -> str:
    theirs = set(map(str, other.labels or ()))
    lone = next((label for label in map(str, one.labels or ()) if label not in theirs), None)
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
