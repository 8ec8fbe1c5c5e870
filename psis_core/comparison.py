"""Compare models that were fitted to the same observations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from .cross_validation import LooResult, standard_error_of_sum
from .diagnosis import Diagnosis
from .diagnosis.checks.different_data import different_data, has_data
from .diagnosis.checks.many_models import SMALL_DIFFERENCE, many_models
from .diagnosis.examine import examine, examine_result
from .diagnosis.printing import comparison_as_text
from .diagnosis.results import DOUBT, PointwiseDiagnosis
from .errors import InputError
from .matching import match
from .readers import read_log_lik
from .readers.meaning.assembly import about
from .stacking import stacking_weights
from .typedefs import Floats, Ints
from .verdicts import Concern, Verdict, severity
from .words import counted, listing

_NAN = float("nan")


@dataclass(frozen=True)
class RankedModel:
    """One model against the best. Where no model can be ranked, all that is relative to the best is NaN."""

    name: str
    elpd: float
    se: float
    p_loo: float
    elpd_diff: float
    """Zero for the best model and negative for the others."""
    se_diff: float
    """From the variance of `diff_i` with N - 1 below the line, as in R's loo. ArviZ divides by N."""
    p_worse: float
    """The probability, by a normal approximation, that it predicts worse than the best; NaN for the best."""
    weight: float
    """Its share in the mixture of the models that predicts best (stacking)."""
    diff_i: Floats
    """In the order of the observations of the model that was given first."""
    verdict_i: NDArray[np.object_]
    """For each observation, the worse of this model's verdict and the best's."""
    verdict: Verdict | None = None
    """The model's own, as are `trusted` and `concerns`."""
    trusted: bool = False
    concerns: tuple[Concern, ...] = ()
    doubted_i: NDArray[np.bool_] | None = None
    """Where a concern touches this model or the best."""

    def __repr__(self) -> str:
        difference = f"difference {self.elpd_diff:,.1f} (SE {self.se_diff:,.1f}), weight {self.weight:.2f}"
        return f"RankedModel: {self.name}, elpd {self.elpd:,.1f}, {difference}"


@dataclass(frozen=True)
class Comparison:
    models: tuple[RankedModel, ...]
    """Best first; or as they were given, if they cannot be ranked."""
    cautions: tuple[str, ...]
    concerns: tuple[Concern, ...] = ()
    """About the comparison. Each model has its own too."""
    data_checked: bool = False
    """Whether every model brought its observed data."""

    @property
    def ranked(self) -> bool:
        """False if the models are of different data."""
        return not any(concern.withholds for concern in self.concerns)

    @property
    def trusted(self) -> bool:
        return not self.concerns and all(model.trusted for model in self.models)

    def __repr__(self) -> str:
        return comparison_as_text(self).rstrip()


def compare(results: Mapping[str, Any]) -> Comparison:
    """Rank named fits by elpd: whatever `loo` takes, or a result of `loo`, `diagnose` or ArviZ's pointwise `loo`.

    Observations are matched by label where the results have labels, and otherwise by position. If the labels
    or the observed data differ, no model is ranked. Only a fit or its diagnosis brings observed data along.
    """
    if not isinstance(results, Mapping) or len(results) < 2:
        raise InputError("A comparison needs at least two models, in a dict by their names.")
    fits = {name: _checked(name, result) for name, result in results.items()}
    if len(sizes := {fit.count for fit in fits.values()}) > 1:
        counts = ", ".join(f"{name} has {fit.count:,}" for name, fit in fits.items())
        raise InputError(f"The models differ in their number of observations ({counts}): fit them to the same data.")
    orders = dict(zip(fits, match([fit.result.labels for fit in fits.values()], sizes.pop()), strict=True))
    if concern := different_data(fits, orders):
        return Comparison(tuple(_alone(name, fit) for name, fit in fits.items()), _on_models(fits), (concern,))
    models = _ranked(fits, {name: order for name, order in orders.items() if order is not None})
    checked = all(map(has_data, fits.values()))
    concern = many_models([(each.elpd_diff, each.se_diff) for each in models[1:]])
    return Comparison(tuple(models), _on_models(fits) + _on_differences(models), (concern,) if concern else (), checked)


def _checked(name: str, given: Any) -> PointwiseDiagnosis:
    if isinstance(given, LooResult):
        return examine_result(name, given)
    with about(str(name)):
        found = given if isinstance(given, Diagnosis) else examine(read_log_lik(given))
        if not (isinstance(found, PointwiseDiagnosis) and found.loo):
            raise InputError("It holds weights, and a comparison takes a pointwise log-likelihood.")
    return found


def _alone(name: str, fit: PointwiseDiagnosis) -> RankedModel:
    loo, unknown = fit.result, (_NAN, _NAN, _NAN, _NAN, np.full(fit.count, _NAN))
    return RankedModel(
        name, loo.elpd, loo.se, loo.p_loo, *unknown, fit.verdicts, fit.verdict, fit.trusted, fit.concerns
    )


def _ranked(fits: Mapping[str, PointwiseDiagnosis], orders: Mapping[str, Ints]) -> list[RankedModel]:
    elpd_i = {name: fit.result.elpd_i[orders[name]] for name, fit in fits.items()}
    verdicts = {name: fit.verdicts[orders[name]] for name, fit in fits.items()}
    doubted = {name: fit.standings[orders[name]] == DOUBT for name, fit in fits.items()}
    names = sorted(fits, key=lambda name: -elpd_i[name].sum())
    best, weights = names[0], stacking_weights(np.column_stack([elpd_i[name] for name in names]))
    models = []
    for name, weight in zip(names, weights.tolist(), strict=True):
        diff_i = elpd_i[name] - elpd_i[best]
        diff, se = float(diff_i.sum()), standard_error_of_sum(diff_i)
        with np.errstate(divide="ignore", invalid="ignore"):
            p_worse = float(ndtr(np.divide(-diff, se)))
        models.append(
            replace(
                _alone(name, fits[name]),
                elpd_diff=diff,
                se_diff=se,
                p_worse=p_worse,
                weight=weight,
                diff_i=diff_i,
                verdict_i=np.where(severity(verdicts[name]) > severity(verdicts[best]), verdicts[name], verdicts[best]),
                doubted_i=doubted[name] | doubted[best],
            )
        )
    return models


def _on_models(fits: Mapping[str, PointwiseDiagnosis]) -> tuple[str, ...]:
    cautions = []
    for name, fit in fits.items():
        flagged = fit.result.flagged.size
        if concern := next((each for each in fit.concerns if not flagged or each.code != "low-ess"), None):
            cautions.append(f"The elpd of {name} is not to be trusted yet: {concern.title}. {concern.remedy}")
        if flagged and not (concern and concern.withholds):
            remedy = "Sample more draws" if fit.verdict == Verdict.MORE_DRAWS else "Repair that"
            cautions.append(
                f"{name} has a high or missing k-hat at {counted(flagged, 'observation')}, so its elpd may be too "
                f"optimistic. {remedy} before you rely on it."
            )
    alike = [name for name, fit in fits.items() if fit.evidence.chains == 1 and fit.evidence.provenance.model]
    if len(alike) > len({fits[name].evidence.provenance.model for name in alike}):
        cautions.append(
            "Some of these are single chains of one Stan program. If they are one fit, bring them together: "
            "to the command as a folder or a quoted pattern, and to the page in one drop."
        )
    return tuple(cautions)


def _on_differences(models: Sequence[RankedModel]) -> tuple[str, ...]:
    cautions = []
    if (count := models[0].diff_i.size) < 100:
        cautions.append(
            f"With fewer than 100 observations ({count}), the SE of a difference tends to be too small, "
            "and the probability of being worse too sure."
        )
    if close := [model.name for model in models[1:] if model.elpd_diff > -SMALL_DIFFERENCE]:
        which = f"{listing(list(map(str, close)))} {'is' if len(close) == 1 else 'are'}"
        cautions.append(
            f"{which} within {SMALL_DIFFERENCE} of the best in elpd: so small a difference says "
            "that they predict about equally well, whatever its SE."
        )
    return tuple(cautions)
