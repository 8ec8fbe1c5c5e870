"""The result of leave-one-out cross-validation, and the JSON in which it is saved."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..base.json_text import json_text, trust_record
from ..base.thresholds import k_threshold
from ..base.trust import NOT_CHECKED, Concern, Trust, after_repair
from ..base.types import Floats, Ints
from ..base.verdicts import Verdict, tally, worst
from .groups import GroupMembers

_SAVED_ARRAYS = (
    *("elpd_i", "mcse_i", "exact", "p_loo_i", "matched", "k_hat_before"),
    *("k_hat", "ess", "r_eff", "tail_length", "status"),
)


@dataclass(frozen=True)
class MatchingHistory:
    """How moment matching went for one observation."""

    observation: int
    """Counted from 0."""
    elpd_before: float
    k_hats: tuple[float, ...]
    """The k-hat of plain PSIS, followed by the k-hat after each step."""
    steps: tuple[str, ...]
    """Each is "shift", "scale", "covariance" or "widen". A result from a file has the single step "matched"."""


@dataclass(frozen=True)
class LooResult:
    """The result of leave-one-out cross-validation. Each array has one entry for each observation.

    Attributes
    ----------
    draws : int
        The number of posterior draws.
    elpd_i : ndarray
        The log predictive density of each observation when it is left out.
    lpd_i : ndarray
        The log predictive density of each observation when it is left in.
    mcse_i : ndarray
        The Monte Carlo standard error (MCSE) of `elpd_i`.
    k_hat : ndarray
        The Pareto shape of each observation's importance ratios. It is NaN where no tail could be fitted.
    ess, r_eff : ndarray
        The effective sample size of the weights, and the relative efficiency of the MCMC draws.
    tail_length, status : ndarray
        How many ratios were smoothed, and the `Status` of each tail fit.
    verdict_i : ndarray
        The `Verdict` of each k-hat.
    exact : ndarray of bool
        Where `loo_plus` put an exact value. Such an observation keeps its k-hat and counts as reliable.
    log_weights : ndarray or None
        The smoothed log weights, of shape (S, N), if they were asked for.
    labels : sequence of str or None
        The observations' labels, if the input had them. `compare` matches observations by these.
    trails : tuple
        The steps of moment matching, for each observation that it was tried on.
    concerns : tuple of Concern
        What the checks other than k-hat found.
    checked : bool
        Whether those checks saw the draws. See `Trust`.

    Examples
    --------
    >>> import psis_core
    >>> result = psis_core.loo(psis_core.cases.stack_loss(draws=2000).log_lik)
    >>> result.observations, result.flagged.tolist(), result.trust.trusted
    (21, [20], False)
    """

    kind: ClassVar[str] = "loo"
    """The kind of cross-validation, by which `compare` tells whether two results are alike."""

    draws: int
    elpd_i: Floats
    lpd_i: Floats
    mcse_i: Floats
    k_hat: Floats
    ess: Floats
    r_eff: Floats
    tail_length: Ints
    status: NDArray[np.object_]
    verdict_i: NDArray[np.object_]
    exact: NDArray[np.bool_]
    log_weights: Floats | None = None
    labels: Sequence[str] | None = None
    _p_loo: float | None = None  # Another program's result may have kept only this total.
    trails: tuple[MatchingHistory, ...] = ()
    concerns: tuple[Concern, ...] = ()
    _members: GroupMembers | None = None  # It is set where whole groups were left out.
    checked: bool = False
    # Later checks need the next two facts about the fit, when its draws are no longer available.
    _observed: Floats | None = None
    _r_eff_of_rows: float | None = None

    def __repr__(self) -> str:
        lines = [
            f"LooResult: {self.observations:,} observations, {self.draws:,} draws",
            f"elpd {self.elpd:,.1f} (SE {self.se:,.1f}, MCSE {self.mcse:.2g}), p_loo {self.p_loo:,.1f}",
            tally(self.k_hat, self.ess, self.verdict_i),
        ]
        if self.trails:
            repaired = np.count_nonzero(self.matched & (self.verdict_i == Verdict.RELIABLE))
            before = np.fmax.reduce(self.k_hat_before)
            lines.append(
                f"Moment matching repaired {repaired:,} of the {len(self.trails):,} that it tried. "
                f"The largest k-hat before was {before:.2f}."
            )
        lines += [concern.text for concern in self.concerns]
        return "\n  ".join(lines if self.checked else [*lines, NOT_CHECKED])

    @property
    def observations(self) -> int:
        """The number of observations, N."""
        return self.elpd_i.size

    @property
    @np.errstate(over="ignore", invalid="ignore")
    def elpd(self) -> float:
        """The expected log predictive density, which is the sum of `elpd_i`. Higher is better."""
        return float(self.elpd_i.sum())

    @property
    def se(self) -> float:
        """The standard error of `elpd` that comes from having only N observations."""
        return standard_error_of_sum(self.elpd_i)

    @property
    def mcse(self) -> float:
        """The MCSE of `elpd`, treating the observations' errors as independent. It is too small if a k-hat is high."""
        return float(np.sqrt(np.sum(self.mcse_i[~(self.exact & np.isnan(self.mcse_i))] ** 2)))

    @property
    @np.errstate(over="ignore")
    def p_loo_i(self) -> Floats:
        """How much better each observation is predicted when it is left in: ``lpd_i - elpd_i``."""
        return self.lpd_i - self.elpd_i

    @property
    @np.errstate(over="ignore", invalid="ignore")
    def p_loo(self) -> float:
        """The effective number of parameters, which is the sum of `p_loo_i`."""
        return float(self.p_loo_i.sum()) if self._p_loo is None or np.isfinite(self.lpd_i).all() else self._p_loo

    @property
    def threshold(self) -> float:
        """The largest k-hat that is reliable with this number of draws."""
        return float(k_threshold(self.draws))

    @property
    def verdict(self) -> Verdict:
        """The worst of `verdict_i`. This is the paper's rule, which looks at k-hat alone; see `trust` for the rest."""
        return worst(self.verdict_i)

    @property
    def trust(self) -> Trust:
        """The verdict of k-hat together with the concerns."""
        return Trust(self.verdict, self.concerns, self.checked)

    @property
    def flagged(self) -> Ints:
        """The observations, counted from 0, whose verdict is anything but reliable."""
        return np.flatnonzero(self.verdict_i != Verdict.RELIABLE)

    @property
    def matched(self) -> NDArray[np.bool_]:
        """Where the value comes from moment matching. Such a value is still an estimate, with a new `k_hat`."""
        matched = np.zeros(self.observations, dtype=bool)
        matched[[history.observation for history in self.trails if history.steps]] = True
        return matched & ~self.exact

    @property
    def k_hat_before(self) -> Floats:
        """The k-hats of plain PSIS, before any moment matching."""
        k_hat = self.k_hat.copy()
        k_hat[[history.observation for history in self.trails]] = [history.k_hats[0] for history in self.trails]
        return k_hat

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save the result, with its concerns, as JSON.

        The page, the command, `loo` and `diagnose` all read the file. If you upload it to the page while its fit is
        open, the fit takes over its repairs.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
        Path(path).write_text(json_text(loo_record(self)), encoding="utf-8")


def with_estimates(result: LooResult, repaired: Sequence[int] | Ints, **fields: Any) -> LooResult:
    """Return the result with new estimates for the `repaired` observations. Every kind of repair goes through here."""
    return replace(result, **fields, concerns=after_repair(result.concerns, repaired))


def loo_record(result: LooResult) -> dict[str, Any]:
    """Return the keys of a saved result. This is a stored format, which `readers.formats.saved_result` reads."""
    record = {"kind": "log-lik", "draws": result.draws, **trust_record(result.trust)}
    record |= {"elpd_loo": result.elpd, "se": result.se, "mcse_elpd": result.mcse, "p_loo": result.p_loo}
    record |= {name: getattr(result, name) for name in _SAVED_ARRAYS}
    record |= {"observed": result._observed, "r_eff_of_rows": result._r_eff_of_rows}
    if members := result._members:
        labels = members.labels and list(map(str, members.labels))
        record["members"] = {"group": members.group + 1, "labels": labels, "observed": members.observed}
    return record | {"labels": result.labels and list(map(str, result.labels))}


def standard_error_of_sum(values: Floats) -> float:
    """Return ``sqrt(N)`` times the sample standard deviation, or NaN for a single value."""
    with np.errstate(over="ignore", invalid="ignore"):
        return float(np.sqrt(values.size * values.var(ddof=1))) if values.size > 1 else float("nan")
