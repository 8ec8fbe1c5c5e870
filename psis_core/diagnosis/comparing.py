"""Check that models can be compared, rank them, and list what to keep in mind about the ranking."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..base.arguments import as_floats, require_finite
from ..base.errors import InputError
from ..base.formatting import counted, listing
from ..base.label_matching import match_observations
from ..base.messages import Message
from ..base.trust import Trust
from ..base.verdicts import Verdict
from ..cross_validation.comparison import Comparison, PointwiseElpd, RankedModel, rank, unranked
from .checks.different_data import different_data, has_data
from .checks.many_models import SMALL_DIFFERENCE, many_models
from .checks.mixed_kinds import mixed_kinds
from .results import Diagnosis, PointwiseDiagnosis

_FEW_OBSERVATIONS = 100


def compare_models(given: Mapping[str, Diagnosis | PointwiseElpd]) -> Comparison:
    """Return the comparison of models that have each been checked on their own."""
    models = {name: _pointwise_elpd(name, model) for name, model in given.items()}
    if len(sizes := {model.elpd_i.size for model in models.values()}) > 1:
        counts = ", ".join(f"{name} has {model.elpd_i.size:,}" for name, model in models.items())
        raise InputError(
            f"The models differ in their number of observations ({counts}). Fit them to the same data.",
            code="observation-count",
        )
    matches = match_observations([model.labels for model in models.values()], sizes.pop())
    orders = dict(zip(models, matches, strict=True))
    cautions = [*_cautions_on_trust(models), *_caution_on_single_chains(given)]
    if concern := different_data(models, orders):
        return Comparison(tuple(unranked(name, model) for name, model in models.items()), tuple(cautions), (concern,))
    ranking = rank(models, {name: order for name, order in orders.items() if order is not None})
    cautions += _cautions_on_differences(ranking)
    concerns = filter(None, [mixed_kinds(models), many_models([(row.elpd_diff, row.se_diff) for row in ranking[1:]])])
    return Comparison(tuple(ranking), tuple(cautions), tuple(concerns), all(map(has_data, models.values())))


def other_result(result: Any) -> PointwiseElpd:
    """Describe any object that has `elpd_i` and a `kind`. Without a `trust`, its values are taken as they are."""
    elpd_i = as_floats(result.elpd_i, "pointwise elpd").ravel()
    require_finite(elpd_i, "pointwise elpd")
    verdict = Verdict.RELIABLE if getattr(result, "trusted", True) else Verdict.UNRELIABLE
    trust = getattr(result, "trust", None) or Trust(verdict)
    verdicts = getattr(result, "verdict_i", np.array([trust.k_hat_verdict] * elpd_i.size, dtype=object))
    labels = getattr(result, "labels", None)
    return PointwiseElpd(elpd_i, str(result.kind), trust, verdicts, None if labels is None else list(map(str, labels)))


def _pointwise_elpd(name: str, model: Diagnosis | PointwiseElpd) -> PointwiseElpd:
    if isinstance(model, PointwiseElpd):
        return model
    if isinstance(model, PointwiseDiagnosis) and (loo := model.loo):
        return PointwiseElpd(
            loo.elpd_i, loo.kind, loo.trust, loo.verdict_i, loo.labels, loo.p_loo, loo._observed, loo._members
        )
    raise InputError(
        f"{name} contains importance weights, but a comparison needs each model's pointwise log-likelihood.",
        code="not-a-log-likelihood",
    )


def _cautions_on_trust(models: Mapping[str, PointwiseElpd]) -> list[str]:
    cautions = []
    for name, model in models.items():
        trust, flagged = model.trust, int(np.count_nonzero(model.k_hat_verdicts != Verdict.RELIABLE))
        # A high k-hat already implies a low ESS, so that concern would only repeat the caution below.
        if concern := next((concern for concern in trust.concerns if not flagged or concern.code != "low-ess"), None):
            cautions.append(f"The elpd of {name} cannot be trusted yet: {concern.title}. {concern.remedy}")
        if flagged and not trust.withheld_by and model.kind == "loo":
            remedy = "Sample more draws" if trust.verdict == Verdict.MORE_DRAWS else "Repair the estimate"
            problem = "high or missing" if (model.k_hat_verdicts == Verdict.WITHHELD).any() else "high"
            caution = (
                f"{name} has a {problem} k-hat for {counted(flagged, 'observation')}, so its elpd may be too "
                f"high. {remedy} before you rely on it."
            )
            cautions.append(Message(caution, code="high-k-hat"))
    return cautions


def _caution_on_single_chains(given: Mapping[str, Diagnosis | PointwiseElpd]) -> list[str]:
    fits = [model.evidence for model in given.values() if isinstance(model, PointwiseDiagnosis)]
    programs = [fit.provenance.model for fit in fits if fit.chains == 1 and fit.provenance.model]
    caution = (
        "Some of these are single chains of the same Stan program. If they are one fit, provide them together: "
        "give the command their folder or a quoted pattern, or upload them to the page at the same time."
    )
    return [Message(caution, code="single-chains")] if len(set(programs)) < len(programs) else []


def _cautions_on_differences(ranking: Sequence[RankedModel]) -> list[str]:
    cautions: list[str] = []
    if (count := ranking[0].diff_i.size) < _FEW_OBSERVATIONS:
        caution = (
            f"With fewer than {_FEW_OBSERVATIONS} observations (there are {count}), the SE of a difference tends to be "
            "too small, so the ranking is less certain than it looks."
        )
        cautions.append(Message(caution, code="few-observations"))
    if close := [str(model.name) for model in ranking[1:] if model.elpd_diff > -SMALL_DIFFERENCE]:
        cautions.append(
            f"{listing(close)} {'is' if len(close) == 1 else 'are'} within {SMALL_DIFFERENCE} of the highest elpd. "
            "A difference that small means that the models predict about equally well, whatever its SE."
        )
    return cautions
