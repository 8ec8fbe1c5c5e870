"""In a comparison: among many models that predict about equally well, one comes first by chance."""

from collections.abc import Sequence

from scipy.special import ndtri

from ...base.trust import Concern

SMALL_DIFFERENCE = 4
"""Models whose elpds differ by less than this predict about equally well."""
_MANY_MODELS = 6


def many_models(differences: Sequence[tuple[float, float]]) -> Concern | None:
    """Check a ranking, given each other model's elpd difference from the best model and the SE of that difference."""
    count = len(differences) + 1
    # One of this many equally good models leads by this many SEs once in twenty comparisons.
    chance_lead = ndtri(1 - 0.05 / count)
    rivals = sum(-difference < max(SMALL_DIFFERENCE, chance_lead * se) for difference, se in differences)
    if count < _MANY_MODELS or rivals < min(_MANY_MODELS - 1, count // 2):
        return None
    return Concern(
        "many-models",
        "the best model may lead by chance",
        f"Of {count} models, {rivals} are so close to the best that its lead may be luck. "
        "Picking the best of so many also makes its elpd optimistic.",
        "Choose the simplest of the close models, average them with their stacking weights, or test them on new data.",
    )
