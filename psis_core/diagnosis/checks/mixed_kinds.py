"""In a comparison: the elpds come from different kinds of cross-validation."""

from collections.abc import Mapping

from ...base.formatting import listing
from ...base.trust import Concern
from ...cross_validation.comparison import PointwiseElpd

_KIND_NAMES = {"loo": "leave-one-out", "kfold": "K-fold", "lfo": "leave-future-out"}


def mixed_kinds(models: Mapping[str, PointwiseElpd]) -> Concern | None:
    example_of = {model.kind: name for name, model in reversed(list(models.items()))}
    if len(example_of) == 1:
        return None
    examples = [f"{_KIND_NAMES.get(kind, kind)} for {name}" for kind, name in example_of.items()]
    return Concern(
        "mixed-kinds",
        "the kinds of cross-validation differ",
        f"The elpds come from different kinds of cross-validation ({listing(examples)}). A kind that leaves out more "
        "data gives a lower elpd, so part of the difference may not be due to the models.",
        "Use the same kind of cross-validation for every model.",
    )
