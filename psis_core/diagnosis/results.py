"""The frozen results of `diagnose`: the numbers, the concerns, and what was read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base import display
from ..base.trust import DOUBT, Concern, Trust
from ..base.types import Floats
from ..base.verdicts import Status, Verdict, severity
from ..cross_validation.result import LooResult
from ..importance import rules_of_thumb
from ..importance.estimates import Estimate
from ..importance.pareto_posterior import KPosterior
from ..importance.smoothing import PsisResult, Weights
from ..readers import Reading
from .evidence import Evidence


@dataclass(frozen=True, repr=False, eq=False)
class Diagnosis:
    """The result of `diagnose`: the numbers, and whether to trust them.

    Printing it gives the same short report as the command, and a notebook shows it as HTML.

    Attributes
    ----------
    result : LooResult or PsisResult
        The numbers: a `LooResult` for a log-likelihood, and a `PsisResult` for weights. It carries the concerns too,
        so it is safe to save it or to compare it on its own.
    concerns : tuple of Concern
        What the checks other than k-hat found, with the most serious first.

    Examples
    --------
    >>> import psis_core
    >>> diagnosis = psis_core.diagnose(psis_core.cases.stack_loss(draws=2000).log_lik, kind="log-lik")
    >>> diagnosis.trusted, diagnosis.result.flagged.tolist()
    (False, [20])
    """

    result: Any
    concerns: tuple[Concern, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "result", replace(self.result, **self._findings()))

    def _findings(self) -> dict[str, Any]:
        """Return what the result has to remember, so that it is no more trusted on its own than it is here."""
        return {"concerns": self.concerns, "checked": True}

    @property
    def trust(self) -> Trust:
        """The verdict of k-hat together with the concerns."""
        return self.result.trust

    @property
    def verdict(self) -> Verdict:
        """The verdict of k-hat, or `Verdict.WITHHELD` if a concern leaves k-hat with no meaning."""
        return self.trust.verdict

    @property
    def trusted(self) -> bool:
        """Whether k-hat passes and there is no concern."""
        return self.trust.trusted

    def report(self) -> str:
        """Return the long report, as the command prints it with ``--verbose``.

        It has every explanation, and runs the further checks that the fit allows, which may read its file again.

        Returns
        -------
        str
            Text to print.
        """
        return display.as_report(self)

    def __repr__(self) -> str:
        return display.as_text(self).rstrip()

    def _repr_html_(self) -> str:
        return display.as_html(self)


@dataclass(frozen=True, repr=False, eq=False)
class WeightsDiagnosis(Diagnosis):
    """The diagnosis of one vector of log ratios, with its plain, truncated and smoothed weights."""

    log_ratios: Floats
    tis: Weights
    raw: Weights
    posterior: KPosterior | None
    """The posterior of k, or None if no tail was fitted."""
    estimates: dict[str, Estimate]
    """The estimates under the keys "is", "tis" and "psis", if there is something to estimate."""
    reading: Reading | None = None
    """None for a simulated sample, and for one column of a matrix."""
    left_out: bool = False
    """Whether these are the weights for leaving one observation out."""
    h_interval: tuple[float, float] | None = None
    """The 90% interval of the k of the estimated quantity, if that interval crosses the threshold."""

    @property
    def psis(self) -> PsisResult:
        return self.result

    @property
    def draws(self) -> int:
        return self.psis.draws

    @property
    def k_hat(self) -> float:
        return self.psis.k_hat

    def figures(self) -> dict[str, float]:
        """Return the paper's diagnostics by name. Equal weights count as k = 0."""
        k = 0.0 if self.psis.status == Status.CONSTANT else self.k_hat
        figures = {
            "k_hat": self.k_hat,
            "threshold": self.psis.threshold,
            "ess": self.psis.ess,
            "ess_from_k": rules_of_thumb.ess_from_k(k, self.draws),
            "minimum_draws": rules_of_thumb.minimum_draws(k),
            "convergence_rate": rules_of_thumb.convergence_rate(k, self.draws),
            "draws_to_halve_error": rules_of_thumb.draws_to_halve_error(k, self.draws),
            "largest_share": self.psis.largest_share,
            "largest_raw_share": self.raw.largest_share,
            "r_eff": self.psis.r_eff,
        }
        return {name: float(value) for name, value in figures.items()}


@dataclass(frozen=True, repr=False, eq=False)
class PointwiseDiagnosis(Diagnosis):
    """The diagnosis of a log-likelihood or of a matrix of log ratios, with one verdict for each column."""

    reading: Reading
    evidence: Evidence

    def _findings(self) -> dict[str, Any]:
        findings = {"concerns": self.concerns, "checked": self.result.checked or self.evidence.has_draws}
        if self.loo and self.evidence.has_draws:
            findings["_r_eff_of_rows"] = self.evidence.r_eff_of_mean
        if self.loo and self.loo._observed is None:
            findings["_observed"] = self.reading.provenance.observed
        return findings

    @property
    def loo(self) -> LooResult | None:
        return self.result if isinstance(self.result, LooResult) else None

    @cached_property
    def trust(self) -> Trust:
        """The verdict of k-hat together with the concerns. It is cached, since there may be a million columns."""
        return self.result.trust

    @cached_property
    def verdicts(self) -> NDArray[np.object_]:
        """`Trust.verdict` for each column."""
        return self.trust.verdicts(self.loo.verdict_i if self.loo else self.result.verdict)

    @cached_property
    def levels(self) -> NDArray[np.object_]:
        """`Trust.level` for each column."""
        return self.trust.levels(self.verdicts)

    @property
    def standings(self) -> NDArray[np.object_]:
        """The name that `levels` had in version 0.3."""
        return self.levels

    @property
    def count(self) -> int:
        return len(self.result.k_hat)

    @property
    def labels(self) -> Sequence[Any]:
        return self.reading.labels or range(1, self.count + 1)

    @property
    def parameters(self) -> int | None:
        """The model's number of parameters, if the fit shows it."""
        saved = sum(parameter.values.observations for parameter in self.evidence.free_parameters)
        return self.reading.provenance.extras.dimension or saved or None

    @property
    def smallest_ess(self) -> float:
        """The smallest ESS among the columns that have no exact value."""
        ess = self.result.ess[self.evidence.estimated]
        return float(ess.min()) if ess.size else float("nan")

    def counts(self) -> dict[Verdict, int]:
        """Return the number of columns with each verdict."""
        verdicts = self.verdicts.tolist()
        return {verdict: verdicts.count(verdict) for verdict in Verdict}

    def worst_first(self) -> NDArray[np.intp]:
        """Return the column indices, sorted by verdict, then by whether a concern applies, and then by k-hat."""
        k_hat = np.nan_to_num(self.result.k_hat, nan=-np.inf)
        return np.lexsort((-k_hat, self.levels != DOUBT, -severity(self.verdicts)))
