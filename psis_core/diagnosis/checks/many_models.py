"""In a comparison: among many models that predict alike, one comes first by chance."""

from collections.abc import Sequence

from scipy.special import ndtri

from ...base.trust import Concern

SMALL_DIFFERENCE = 4
_MANY = 6


def many_models(differences: Sequence[tuple[float, float]]) -> Concern | None:
    """From each other model's difference from the best, with its SE."""
    count = len(differences) + 1
    luckiest = ndtri(1 - 0.05 / count)  # in SEs: the lead that one of so many equals takes once in twenty times
    rivals = sum(-diff < max(SMALL_DIFFERENCE, luckiest * se) for diff, se in differences)
    if count < _MANY or rivals < min(_MANY - 1, count // 2):
        return None
    return Concern(
        "many-models",
        "the best may be chance",
        f"Of {count} models, {rivals} are as near to the best as chance alone would leave them, so its lead may be "
        "luck, and its elpd too high for having been picked.",
        "Prefer the simplest of those, average them by their stacking weights, or test the choice on new data.",
    )
