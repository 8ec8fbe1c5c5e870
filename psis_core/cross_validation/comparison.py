"""Rank models by their pointwise elpd on the same observations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from ..base import display
from ..base.trust import DOUBT, Concern, Trust
from ..base.types import Floats, Ints
from ..base.verdicts import Verdict, severity, worst
from .groups import GroupMembers
from .result import standard_error_of_sum
from .stacking import stacking_weights

_NAN = float("nan")


@dataclass(frozen=True, eq=False)
class PointwiseElpd:
    """All that a comparison needs to know about one model, whichever kind of cross-validation was used."""

    elpd_i: Floats
    kind: str
    """For example "loo", "kfold" or "lfo"."""
    trust: Trust
    k_hat_verdicts: NDArray[np.object_]
    """One for each observation. They are all reliable for a kind that has no k-hats."""
    labels: Sequence[str] | None = None
    p_loo: float = _NAN
    observed: Floats | None = None
    members: GroupMembers | None = None


@dataclass(frozen=True)
class RankedModel:
    """One row of a `Comparison`. If the models cannot be ranked, everything that is relative to the best is NaN.

    Attributes
    ----------
    name : str
        The model's key in the argument of `compare`.
    elpd, se, p_loo : float
        The model's own elpd, its standard error, and its effective number of parameters.
    elpd_diff : float
        The model's elpd minus that of the best model, so it is zero or negative.
    se_diff : float
        The standard error of that difference. The variance is divided by N - 1, as in R's loo; ArviZ divides by N.
    p_worse : float
        The probability that the model predicts worse than the best, by a normal approximation. NaN for the best.
    weight : float
        The model's stacking weight, which is its share in the mixture of the models that predicts best.
    diff_i : ndarray
        The difference for each observation, in the order of the model that was given first.
    verdict_i : ndarray
        For each observation, the worse of this model's verdict and the best model's.
    verdict : Verdict
        The model's own verdict. This and the next three are the parts of its `trust`.
    trusted : bool
        Whether the model's k-hats pass and it has no concern.
    concerns : tuple of Concern
        The concerns about the model.
    checked : bool
        Whether the model's draws were checked.
    doubted_i : ndarray of bool
        The observations to which a concern about this model or the best model applies.
    """

    name: str
    elpd: float
    se: float
    p_loo: float
    elpd_diff: float
    se_diff: float
    p_worse: float
    weight: float
    diff_i: Floats
    verdict_i: NDArray[np.object_]
    verdict: Verdict | None = None
    trusted: bool = False
    concerns: tuple[Concern, ...] = ()
    doubted_i: NDArray[np.bool_] | None = None
    checked: bool = False

    @property
    def trust(self) -> Trust:
        """Whether this model's elpd can be trusted. A comparison pickled by version 0.1 cannot be assessed."""
        return Trust(self.verdict or Verdict.WITHHELD, self.concerns, self.checked)

    def __repr__(self) -> str:
        difference = f"difference {self.elpd_diff:,.1f} (SE {self.se_diff:,.1f}), weight {self.weight:.2f}"
        return f"RankedModel: {self.name}, elpd {self.elpd:,.1f}, {difference}"


@dataclass(frozen=True)
class Comparison:
    """The result of `compare`. Printing it shows the table and says whether the ranking can be trusted.

    Attributes
    ----------
    models : tuple of RankedModel
        The models with the best first, or in the order given if they cannot be ranked.
    cautions : tuple of str
        What to keep in mind when reading the table.
    concerns : tuple of Concern
        The concerns about the comparison itself. Each model also has its own.
    data_checked : bool
        Whether every model came with its observed data, so that these could be confirmed to be the same.

    Examples
    --------
    >>> import psis_core
    >>> log_lik = np.random.default_rng(0).normal(-1, 0.1, size=(1000, 200))
    >>> comparison = psis_core.compare({"good": log_lik, "poor": log_lik - 0.1})
    >>> comparison.models[0].name, comparison.ranked, comparison.trusted
    ('good', True, True)
    """

    models: tuple[RankedModel, ...]
    cautions: tuple[str, ...]
    concerns: tuple[Concern, ...] = ()
    data_checked: bool = False

    @property
    def ranked(self) -> bool:
        """False if the models were fitted to different data."""
        return not any(concern.withholds for concern in self.concerns)

    @property
    def trust(self) -> Trust:
        """The worst of the models' verdicts, with the concerns about the comparison and about every model."""
        trusts = [model.trust for model in self.models]
        concerns = (*self.concerns, *(replace(concern, columns=None) for trust in trusts for concern in trust.concerns))
        verdict = worst(np.array([trust.verdict for trust in trusts], dtype=object))
        return Trust(verdict, concerns, all(trust.checked for trust in trusts))

    @property
    def trusted(self) -> bool:
        """Whether every model's elpd is trusted and there is no concern about the comparison."""
        return self.trust.trusted

    def report(self) -> str:
        """Return the table with every caution, as the command prints it with ``--verbose``.

        Returns
        -------
        str
            Text to print.
        """
        return display.as_report(self)

    def __repr__(self) -> str:
        return display.as_text(self).rstrip()


def unranked(name: str, model: PointwiseElpd) -> RankedModel:
    """Return a model's own figures, with NaN for everything that depends on the other models."""
    with np.errstate(over="ignore", invalid="ignore"):
        elpd = float(model.elpd_i.sum())
    return RankedModel(
        name,
        elpd,
        standard_error_of_sum(model.elpd_i),
        model.p_loo,
        elpd_diff=_NAN,
        se_diff=_NAN,
        p_worse=_NAN,
        weight=_NAN,
        diff_i=np.full(model.elpd_i.size, _NAN),
        verdict_i=model.trust.verdicts(model.k_hat_verdicts),
        verdict=model.trust.verdict,
        trusted=model.trust.trusted,
        concerns=model.trust.concerns,
        checked=model.trust.checked,
    )


def rank(models: Mapping[str, PointwiseElpd], orders: Mapping[str, Ints]) -> list[RankedModel]:
    """Return the models with the best first. `orders` puts each model's observations in one common order."""
    elpd_i = {name: model.elpd_i[orders[name]] for name, model in models.items()}
    verdicts = {name: model.trust.verdicts(model.k_hat_verdicts)[orders[name]] for name, model in models.items()}
    doubted = {name: model.trust.levels(model.k_hat_verdicts)[orders[name]] == DOUBT for name, model in models.items()}
    names = sorted(models, key=lambda name: -elpd_i[name].sum())
    best, weights = names[0], stacking_weights(np.column_stack([elpd_i[name] for name in names]))
    ranking = []
    for name, weight in zip(names, weights.tolist(), strict=True):
        diff_i = elpd_i[name] - elpd_i[best]
        diff, se = float(diff_i.sum()), standard_error_of_sum(diff_i)
        with np.errstate(divide="ignore", invalid="ignore"):
            p_worse = float(ndtr(np.divide(-diff, se)))
        is_worse = severity(verdicts[name]) > severity(verdicts[best])
        row = replace(unranked(name, models[name]), elpd_diff=diff, se_diff=se, p_worse=p_worse, weight=weight)
        verdict_i = np.where(is_worse, verdicts[name], verdicts[best])
        ranking.append(replace(row, diff_i=diff_i, verdict_i=verdict_i, doubted_i=doubted[name] | doubted[best]))
    return ranking
