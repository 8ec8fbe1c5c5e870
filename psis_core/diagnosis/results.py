"""Everything there is to say about one set of weights or one fitted model, as frozen results."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import diagnostics
from ..cross_validation import LooResult
from ..errors import InputError
from ..expectations import Estimate
from ..pareto_posterior import KPosterior
from ..readers import Reading
from ..smoothing import PsisResult, Weights
from ..typedefs import Floats
from ..verdicts import Concern, Status, Verdict, judge, severity, worst
from .evidence import Evidence
from .parameters import parameter_count

DOUBT = "doubt"
"""The standing of a k-hat that passes while a concern remains. Every other standing is a `Verdict`."""


@dataclass(frozen=True, repr=False, eq=False)
class Diagnosis(ABC):
    """Whether to trust a result, and why. It prints as the command does, and shows as HTML in a notebook."""

    result: Any
    """The numbers: a `LooResult` for a log-likelihood, and otherwise a `PsisResult`."""
    concerns: tuple[Concern, ...]
    """Weightiest first."""

    @property
    @abstractmethod
    def _by_k_hat(self) -> Verdict: ...

    @property
    def verdict(self) -> Verdict:
        """That of k-hat, unless a concern leaves k-hat with no meaning."""
        return Verdict.WITHHELD if self._withheld else self._by_k_hat

    @property
    def trusted(self) -> bool:
        """k-hat passes, and there is no concern."""
        return not self.concerns and self.verdict == Verdict.RELIABLE

    @property
    def _withheld(self) -> bool:
        return any(concern.withholds for concern in self.concerns)

    def __repr__(self) -> str:
        from .printing import as_text

        return (as_text(self) + self._more).rstrip()

    @property
    def _more(self) -> str:
        """What the command prints after the diagnosis itself."""
        return ""

    def _repr_html_(self) -> str:
        from .printing import as_html

        return as_html(self)


def standing(verdict: Verdict | None, trusted: bool) -> str:
    """What decides the colour: `reliable` only for what is trusted."""
    return DOUBT if verdict is None or (verdict == Verdict.RELIABLE and not trusted) else verdict


@dataclass(frozen=True, repr=False, eq=False)
class WeightsDiagnosis(Diagnosis):
    """One vector of log ratios, weighed three ways."""

    log_ratios: Floats
    tis: Weights
    raw: Weights
    posterior: KPosterior | None
    """None unless the tail was fitted."""
    estimates: dict[str, Estimate]
    """By "is", "tis" and "psis", where there is something to estimate."""
    reading: Reading | None = None
    """None for a synthetic pair, and for one column of many."""
    left_out: bool = False
    """The weights are those of leaving one observation out."""
    h_interval: tuple[float, float] | None = None
    """Of the h-specific k, if it crosses the limit."""

    @property
    def psis(self) -> PsisResult:
        return self.result

    @property
    def draws(self) -> int:
        return self.psis.draws

    @property
    def k_hat(self) -> float:
        return self.psis.k_hat

    @property
    def _by_k_hat(self) -> Verdict:
        return self.psis.verdict

    def figures(self) -> dict[str, float]:
        """The paper's diagnostics, by name. Equal weights count as k = 0."""
        k = 0.0 if self.psis.status == Status.CONSTANT else self.k_hat
        found = {
            "k_hat": self.k_hat,
            "threshold": self.psis.threshold,
            "ess": self.psis.ess,
            "ess_from_k": diagnostics.ess_from_k(k, self.draws),
            "minimum_draws": diagnostics.minimum_draws(k),
            "convergence_rate": diagnostics.convergence_rate(k, self.draws),
            "draws_to_halve_error": diagnostics.draws_to_halve_error(k, self.draws),
            "largest_share": self.psis.largest_share,
            "largest_raw_share": self.raw.largest_share,
            "r_eff": self.psis.r_eff,
        }
        return {name: float(value) for name, value in found.items()}


@dataclass(frozen=True, repr=False, eq=False)
class PointwiseDiagnosis(Diagnosis):
    """A log-likelihood, or a matrix of log ratios: one verdict for each column."""

    reading: Reading
    evidence: Evidence

    @property
    def loo(self) -> LooResult | None:
        return self.evidence.loo

    @cached_property
    def verdicts(self) -> NDArray[np.object_]:
        if self._withheld:
            return judge(np.full(self.count, np.nan), self.result.draws)
        return self.loo.verdict_i if self.loo else self.result.verdict

    @cached_property
    def standings(self) -> NDArray[np.object_]:
        """`standing` by column: a concern touches its own columns, or all."""
        touched = np.zeros(self.count, dtype=bool)
        for concern in self.concerns:
            touched[slice(None) if concern.columns is None else list(concern.columns)] = True
        standings = self.verdicts.copy()
        standings[touched & (standings == Verdict.RELIABLE)] = DOUBT
        return standings

    @cached_property
    def _by_k_hat(self) -> Verdict:
        return worst(self.verdicts)

    @property
    def count(self) -> int:
        return len(self.result.k_hat)

    @property
    def labels(self) -> Sequence[Any]:
        return self.reading.labels or range(1, self.count + 1)

    @property
    def parameters(self) -> int | None:
        """The model's number of parameters, as the fit shows it."""
        return parameter_count(self.reading, self.evidence.free)

    @property
    def smallest_ess(self) -> float:
        """Among the columns that rest on their weights."""
        ess = self.result.ess[self.evidence.estimated]
        return float(ess.min()) if ess.size else float("nan")

    @cached_property
    def _more(self) -> str:
        from ..questions import answer_all

        try:
            return answer_all(self).as_text()
        except InputError as error:  # its file may be gone by now
            return f"\n{error}\n"

    def counts(self) -> dict[Verdict, int]:
        verdicts = self.verdicts.tolist()
        return {verdict: verdicts.count(verdict) for verdict in Verdict}

    def worst_first(self) -> NDArray[np.intp]:
        """Column indices by verdict, then those in doubt, then by k-hat."""
        k_hat = np.nan_to_num(self.result.k_hat, nan=-np.inf)
        return np.lexsort((-k_hat, self.standings != DOUBT, -severity(self.verdicts)))
