"""Compare models that were fitted to the same observations."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from .cross_validation import LooResult, standard_error_of_sum
from .errors import InputError
from .typedefs import Floats
from .verdicts import severity


@dataclass(frozen=True)
class RankedModel:
    """One model against the best."""

    name: str
    elpd: float
    se: float
    p_loo: float
    elpd_diff: float
    """Zero for the best model and negative for the others."""
    se_diff: float
    p_worse: float
    """The probability, by a normal approximation, that it predicts worse than the best; NaN for the best."""
    weight: float
    """Its share in the mixture of the models that predicts best (stacking)."""
    diff_i: Floats
    verdict_i: NDArray[np.object_]
    """For each observation, the worse of this model's verdict and the best's."""


@dataclass(frozen=True)
class Comparison:
    models: tuple[RankedModel, ...]
    """Best first."""
    cautions: tuple[str, ...]


def compare(results: Mapping[str, LooResult]) -> Comparison:
    """Rank named `loo` results by elpd. Their observations must be the same, in the same order."""
    if len(results) < 2:
        raise InputError("A comparison needs at least two models.")
    if len({result.observations for result in results.values()}) > 1:
        counts = ", ".join(f"{name} has {result.observations:,}" for name, result in results.items())
        raise InputError(f"The models differ in their number of observations ({counts}): fit them to the same data.")
    ranked = sorted(results.items(), key=lambda item: -item[1].elpd)
    best = ranked[0][1]
    weights = stacking_weights(np.column_stack([result.elpd_i for _, result in ranked]))
    models = []
    for (name, result), weight in zip(ranked, weights.tolist(), strict=True):
        diff_i = result.elpd_i - best.elpd_i
        diff, se = float(diff_i.sum()), standard_error_of_sum(diff_i)
        with np.errstate(divide="ignore", invalid="ignore"):
            p_worse = float(ndtr(np.divide(-diff, se)))
        verdicts = np.where(severity(result.verdict_i) > severity(best.verdict_i), result.verdict_i, best.verdict_i)
        models.append(
            RankedModel(name, result.elpd, result.se, result.p_loo, diff, se, p_worse, weight, diff_i, verdicts)
        )
    return Comparison(tuple(models), _cautions(models, results))


def _cautions(models: list[RankedModel], results: Mapping[str, LooResult]) -> tuple[str, ...]:
    cautions = []
    if (count := models[0].diff_i.size) < 100:
        cautions.append(
            f"With fewer than 100 observations ({count}), the SE of a difference tends to be too small, "
            "and the probability of being worse too sure."
        )
    cautions += [
        f"{model.name} is within 4 of the best in elpd: so small a difference says that the two predict "
        "about equally well, whatever its SE."
        for model in models[1:]
        if model.elpd_diff > -4
    ]
    cautions += [
        f"{name} has a high or missing k-hat at {result.flagged.size:,} of its observations, so its elpd "
        "may be too optimistic. Repair those before you rely on the ranking."
        for name, result in results.items()
        if result.flagged.size
    ]
    return tuple(cautions)


def stacking_weights(elpd_i: Floats) -> Floats:
    """The simplex weights that maximise the mixture's log score, from (observations, models) values."""
    from scipy.optimize import minimize

    density = np.exp(elpd_i - elpd_i.max(axis=1, keepdims=True))
    models = density.shape[1]

    # Adding sum(w) to the loss makes its minimum over w >= 0 sum to one, with no constraint needed.
    def loss(w: Floats) -> tuple[float, Floats]:
        mixture = density @ w
        return w.sum() - np.log(mixture).mean(), 1.0 - (density / mixture[:, None]).mean(axis=0)

    found = minimize(
        loss,
        np.full(models, 1.0 / models),
        jac=True,
        method="SLSQP",
        bounds=[(1e-12, 2.0)] * models,
        options={"ftol": 1e-15, "maxiter": 1000},
    )
    return np.asarray(found.x / found.x.sum())
