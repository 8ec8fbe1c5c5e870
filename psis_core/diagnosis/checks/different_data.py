"""In a comparison: the models predict different data, so their elpds are not on the same scale."""

from collections.abc import Mapping

import numpy as np

from ...base.formatting import shorten
from ...base.label_matching import match_observations
from ...base.trust import Concern
from ...base.types import Floats, Ints
from ...cross_validation.comparison import PointwiseElpd

_USE_SAME_DATA = "Fit the models to the same observations."


def different_data(fits: Mapping[str, PointwiseElpd], orders: Mapping[str, Ints | None]) -> Concern | None:
    """Check the labels, the observed data and the groups.

    `orders` puts each model's observations in a common order. It is None for a model whose labels do not match.
    """
    outcomes = []
    for name, fit in fits.items():
        if (order := orders[name]) is None:
            reference = next(other for other in fits if orders[other] is not None and fits[other].labels)
            return _concern(
                f"The observations of {reference} and {name} have different labels ({_example(fits[reference], fit)})",
                f"{_USE_SAME_DATA} If they already are the same, give them the same labels.",
            )
        if fit.observed is not None:
            outcomes.append((name, fit.observed[order]))
    return _different_outcomes(outcomes) or _different_groups(fits, orders)


def has_data(fit: PointwiseElpd) -> bool:
    """Return whether the model's observed data are known, so that they can be checked."""
    return (fit.members or fit).observed is not None


def _different_groups(fits: Mapping[str, PointwiseElpd], orders: Mapping[str, Ints | None]) -> Concern | None:
    """Check that groups with the same name contain the same observations."""
    grouped = {name: fit.members for name, fit in fits.items() if fit.members}
    outcomes, memberships = [], {}
    for name, members in grouped.items():
        first, reference = next(iter(grouped.items()))
        size, group_order = reference.group.size, orders[name]
        order = match_observations([reference.labels, members.labels], size)[1] if members.group.size == size else None
        if order is not None and group_order is not None:
            memberships[name] = np.argsort(group_order)[members.group[order]]
        if name not in memberships or (memberships[name] != memberships[first]).any():
            return _concern(
                f"The groups of {first} and {name} contain different observations",
                "Use the same groups for every model, with the observations labelled or in the same order.",
            )
        if members.observed is not None:
            outcomes.append((name, members.observed[order]))
    return _different_outcomes(outcomes)


def _different_outcomes(outcomes: list[tuple[str, Floats]]) -> Concern | None:
    for name, observed in outcomes[1:]:
        first, reference = outcomes[0]
        if not _equal(observed, reference).all():
            how, remedy = _how_outcomes_differ(reference, observed)
            return _concern(f"The observed data of {first} and {name} differ {how}", remedy)
    return None


def _concern(difference: str, remedy: str) -> Concern:
    cause = f"{difference}, so their elpds cannot be compared."
    return Concern("different-data", "the models were fitted to different data", cause, remedy, withholds=True)


def _example(first: PointwiseElpd, second: PointwiseElpd) -> str:
    """Describe one way in which the labels of two models differ."""
    in_second = set(map(str, second.labels or ()))
    unmatched = next((label for label in map(str, first.labels or ()) if label not in in_second), None)
    if unmatched is None:
        return "some labels repeat, and their order differs"
    return f"only the first has “{shorten(unmatched)}”"


def _equal(first: Floats, second: Floats) -> np.ndarray:
    """Compare values, allowing for rounding to 32 bits or to six digits."""
    return np.isclose(first, second, rtol=6e-6, atol=0, equal_nan=True)


def _how_outcomes_differ(first: Floats, second: Floats) -> tuple[str, str]:
    """Return the words that follow "differ", and the remedy."""
    if _equal(np.sort(first), np.sort(second)).all():
        return "only in their order", "Label the observations, or put them in the same order."
    known = np.isfinite(first) & np.isfinite(second)
    order = np.lexsort((second[known], first[known]))
    x, y = first[known][order], second[known][order]
    direction = 1 if x.size and y[-1] > y[0] else -1
    is_monotonic = (np.sign(np.diff(x)) * direction == np.sign(np.diff(y))).all()
    if np.unique(x).size < 5 or not is_monotonic or _equal(x, y).mean() > 0.5:
        return f"at {(~_equal(second, first)).sum():,} of {first.size:,} observations", _USE_SAME_DATA
    with np.errstate(all="ignore"):
        is_log = np.allclose(np.log(x), y, atol=1e-5) or np.allclose(np.log(y), x, atol=1e-5)
    correction = "subtract log y from" if is_log else "add the log of the transform's derivative to"
    return (
        f"by a transform{' (the logarithm)' if is_log else ''} whose Jacobian is missing",
        f"In the model of the transformed outcome, {correction} each pointwise log-likelihood. Then save the "
        "original y as that model's observed data.",
    )
