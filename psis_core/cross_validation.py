"""Leave-one-out cross-validation by PSIS, from a pointwise log-likelihood."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import as_floats, as_r_eff, as_tail_lengths, require_finite
from ._engine.columns import map_columns
from ._engine.loo_block import FIELDS, NOT_FINITE, loo_block
from ._engine.survey import Survey
from .diagnostics import default_tail_length, k_threshold
from .efficiency import relative_efficiency
from .errors import InputError
from .expectations import Estimate, estimate
from .readers import Options, Reading, read_log_lik, with_arguments
from .readers.meaning.log_likelihood import refuse_non_finite
from .readers.provenance import Finished
from .smoothing import psis
from .typedefs import Floats, Ints, Progress, no_progress
from .verdicts import CODE, STATUSES, Status, Verdict, judge, tally, worst


@dataclass(frozen=True)
class LooResult:
    """The arrays have one entry an observation."""

    draws: int
    elpd_i: Floats
    lpd_i: Floats
    """The log predictive density with the observation left in."""
    mcse_i: Floats
    k_hat: Floats
    ess: Floats
    r_eff: Floats
    tail_length: Ints
    status: NDArray[np.object_]
    verdict_i: NDArray[np.object_]
    exact: NDArray[np.bool_]
    """Where `loo_plus` put an exact value. Those are reliable, have no MCSE, and keep their k-hat."""
    log_weights: Floats | None = None
    """The smoothed weights (S, N), if they were asked for."""
    labels: Sequence[str] | None = None
    """Of the observations, where the input had them. `compare` matches by these."""
    _p_loo: float | None = None  # of another program's result that kept only the total

    def __repr__(self) -> str:
        return (
            f"LooResult: {self.observations:,} observations, {self.draws:,} draws\n"
            f"  elpd {self.elpd:,.1f} (SE {self.se:,.1f}, MCSE {self.mcse:.2g}), p_loo {self.p_loo:,.1f}\n"
            f"  {tally(self.k_hat, self.ess, self.verdict_i)}"
        )

    @property
    def observations(self) -> int:
        return self.elpd_i.size

    @property
    @np.errstate(over="ignore", invalid="ignore")
    def elpd(self) -> float:
        return float(self.elpd_i.sum())

    @property
    def se(self) -> float:
        return standard_error_of_sum(self.elpd_i)

    @property
    def mcse(self) -> float:
        """Of `elpd`, as if the observations' errors were independent. Too small wherever k-hat is high."""
        return float(np.sqrt(np.sum(self.mcse_i[~self.exact] ** 2)))

    @property
    @np.errstate(over="ignore")
    def p_loo_i(self) -> Floats:
        return self.lpd_i - self.elpd_i

    @property
    @np.errstate(over="ignore", invalid="ignore")
    def p_loo(self) -> float:
        return float(self.p_loo_i.sum()) if self._p_loo is None or np.isfinite(self.lpd_i).all() else self._p_loo

    @property
    def threshold(self) -> float:
        return float(k_threshold(self.draws))

    @property
    def verdict(self) -> Verdict:
        """The worst of `verdict_i`."""
        return worst(self.verdict_i)

    @property
    def flagged(self) -> Ints:
        """The observations whose verdict is anything but reliable."""
        return np.flatnonzero(self.verdict_i != Verdict.RELIABLE)


def standard_error_of_sum(values: Floats) -> float:
    """``sqrt(N)`` times the sample standard deviation; NaN for one value."""
    with np.errstate(over="ignore", invalid="ignore"):
        return float(np.sqrt(values.size * values.var(ddof=1))) if values.size > 1 else float("nan")


def loo(
    log_lik: Any,
    *,
    r_eff: ArrayLike | None = None,
    tail_length: ArrayLike | None = None,
    save_weights: bool = False,
    threads: int | None = None,
    block_size: int | None = None,
    progress: Progress = no_progress,
    column: str | Sequence[str] | None = None,
    missing: str | None = None,
) -> LooResult:
    """PSIS-LOO of ``log p(y_i | theta_s)``, shaped (S, N) or (chain, draw, N).

    It also takes whatever `diagnose` does, with `column` and `missing` as there, and keeps the labels.
    `r_eff` is estimated from the chains if there are any, and is 1 otherwise. Memory-mapped,
    HDF5 and Zarr arrays are streamed, and a Dask array is computed on its scheduler. `threads` and
    `block_size` change the speed and never the result.

    >>> rng = np.random.default_rng(0)
    >>> y, mu = rng.normal(size=30), rng.normal(size=(2000, 1)) / 30**0.5
    >>> result = loo(-0.5 * (y - y.mean() - mu) ** 2)
    >>> result.k_hat.shape, str(result.verdict)
    ((30,), 'reliable')
    """
    reading = read_log_lik(log_lik, Options(column=column, missing=missing))
    source = reading.values
    if save_weights and reading.provenance.finished:
        raise InputError("A finished result holds no draws, so has no weights to save: pass the log-likelihood.")
    try:
        result, _ = cross_validate(
            reading, r_eff, tail_length, threads=threads, block_size=block_size, progress=progress
        )
    except InputError as error:
        raise with_arguments(error) from None
    if save_weights:
        ratios = -reading.in_given_order(source.load().reshape(source.draws, source.observations))
        result = replace(result, log_weights=psis(ratios, r_eff=result.r_eff, tail_length=tail_length).log_weights)
    return result


def cross_validate(
    reading: Reading, r_eff: ArrayLike | None, tail_length: ArrayLike | None, pieces: int | None = None, **how: Any
) -> tuple[LooResult, Floats]:
    """`loo`, and with `pieces` the rows of a `Survey` from the same pass. `how` is for `map_columns`."""
    source = reading.values
    if finished := reading.provenance.finished:
        return _as_result(finished, reading.labels), np.empty((0, source.observations))
    if (
        r_eff is None
        and (even := reading.provenance.even) is not None
        and np.isfinite(values := source.load()[0]).all()
    ):
        r_eff = relative_efficiency(values[even], log=True)
    count = source.observations
    if r_eff is None and source.chain_axis is None:
        r_eff = 1.0
    efficiency = None if r_eff is None else as_r_eff(r_eff, count)
    lengths = None if tail_length is None else as_tail_lengths(tail_length, count, source.draws)

    table = np.empty((len(FIELDS) + len(Survey._fields) * (pieces is not None), count))
    for places, found in map_columns(partial(loo_block, pieces=pieces), source, (efficiency, lengths), **how):
        refuse_non_finite(reading, places[found[FIELDS.index("code")] == NOT_FINITE])
        table[:, places] = found

    elpd_i, lpd_i, mcse_i, k_hat, ess, efficiency, used, code = table[: len(FIELDS)]
    verdicts = judge(k_hat, source.draws, code == CODE[Status.CONSTANT])
    lengths, status, exact = used.astype(np.intp), STATUSES[code.astype(np.int8)], np.zeros(count, dtype=bool)
    result = LooResult(source.draws, elpd_i, lpd_i, mcse_i, k_hat, ess, efficiency, lengths, status, verdicts, exact)
    return replace(result, labels=reading.labels), table[len(FIELDS) :]


def _as_result(stored: Finished, labels: Sequence[str] | None) -> LooResult:
    """Judged again by our rule. R's loo gives an infinite k-hat where it fitted no tail."""
    count, k_hat = stored.elpd_i.size, np.where(np.isinf(stored.k_hat), np.nan, stored.k_hat)
    status = STATUSES[np.where(np.isnan(k_hat), CODE[Status.TIED_TAIL], CODE[Status.FITTED])]
    lengths = default_tail_length(stored.draws, np.nan_to_num(stored.r_eff, nan=1.0))
    by_observation = (stored.elpd_i, stored.elpd_i + stored.p_loo_i, stored.mcse_i, k_hat, stored.ess, stored.r_eff)
    verdicts, exact = judge(k_hat, stored.draws), np.zeros(count, dtype=bool)
    return LooResult(stored.draws, *by_observation, lengths, status, verdicts, exact, None, labels, stored.p_loo)


def loo_expectation(h: Any, log_lik: Any, *, method: str = "psis", r_eff: ArrayLike | None = None) -> Estimate:
    """Each observation's leave-one-out mean of `h`, which has the shape of `log_lik`.

    With the linear predictor as `h`, this is the leave-one-out predictive mean. Given chains and no
    `r_eff`, the MCSE allows for each mean's own autocorrelation.
    """
    source, values = read_log_lik(log_lik).values, read_log_lik(h, what="array h").values
    if (values.draws, values.observations) != (source.draws, source.observations):
        raise InputError(
            f"h has shape {values.array.shape} and the log-likelihood {source.array.shape}: they must agree."
        )
    chains = source.load()
    require_finite(chains.reshape(source.draws, -1), "log-likelihood values")
    places = None
    if r_eff is None and source.chain_axis is not None:
        r_eff, places = relative_efficiency(chains, log=True), np.arange(source.draws).reshape(source.chains, -1)
    shape = source.draws, source.observations
    return estimate(
        values.load().reshape(shape), -chains.reshape(shape), method, 1.0 if r_eff is None else r_eff, places
    )


def loo_plus(result: LooResult, exact: Callable[[int], float] | Mapping[int, float] | ArrayLike) -> LooResult:
    """PSIS-LOO+: put exact values in the place of the `flagged` observations, and mark them.

    `exact` is a function that refits without observation i (counted from 0) and returns its elpd, and is
    called only for those; or a mapping or (N,) array of such values. An observation that a table lacks
    or gives as NaN stays flagged.
    """
    count = result.observations
    if callable(exact):
        exact = {i: exact(i) for i in result.flagged.tolist()}
    if isinstance(exact, Mapping):
        if strays := [i for i in exact if i not in range(count)]:
            raise InputError(f"There is no observation {strays[0]!r}: indices run from 0 to {count - 1}.")
        table = np.full(count, np.nan)
        table[[int(i) for i in exact]] = as_floats(list(exact.values()), "exact values")
    else:
        table = as_floats(exact, "exact values")
    if table.shape != (count,) or np.isinf(table).any():
        raise InputError(f"The exact values must be {count} finite numbers, with NaN where there is none.")
    used = ~np.isnan(table) & (result.verdict_i != Verdict.RELIABLE)
    verdicts = result.verdict_i.copy()
    verdicts[used] = Verdict.RELIABLE
    return replace(
        result,
        elpd_i=np.where(used, table, result.elpd_i),
        mcse_i=np.where(used, np.nan, result.mcse_i),
        verdict_i=verdicts,
        exact=result.exact | used,
    )
