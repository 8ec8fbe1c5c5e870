"""Leave-one-out cross-validation by PSIS, from a pointwise log-likelihood."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import logsumexp

from ._arguments import as_floats, as_r_eff, as_tail_lengths, refuse_log_ratios
from ._engine.columns import map_columns
from ._engine.loo_block import FIELDS, NOT_FINITE, loo_block
from ._engine.survey import Survey
from .diagnostics import default_tail_length, k_threshold
from .efficiency import relative_efficiency
from .errors import InputError
from .grouping import by_groups
from .readers import Options, Reading, read_log_lik, with_arguments
from .readers.meaning.log_likelihood import refuse_non_finite
from .readers.provenance import Finished, Members
from .records import dumped, loo_record
from .smoothing import psis
from .typedefs import Floats, Ints, Progress, no_progress
from .verdicts import CODE, STATUSES, Concern, Status, Verdict, judge, tally, worst


@dataclass(frozen=True)
class Trail:
    """How moment matching went for one observation."""

    observation: int
    """From 0."""
    elpd_before: float
    k_hats: tuple[float, ...]
    """That of plain PSIS, and then after each step."""
    steps: tuple[str, ...]
    """Each is "shift", "scale", "covariance" or "widen". In a result from a file, "matched" stands for all."""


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
    """Where `loo_plus` put an exact value. Those are reliable, keep their k-hat, and have no MCSE but a refit's."""
    log_weights: Floats | None = None
    """The smoothed weights (S, N), if they were asked for."""
    labels: Sequence[str] | None = None
    """Of the observations, where the input had them. `compare` matches by these."""
    _p_loo: float | None = None  # of another program's result that kept only the total
    trails: tuple[Trail, ...] = ()
    """What moment matching did, for each observation that it was tried on."""
    concerns: tuple[Concern, ...] = ()
    """About the draws, from `repair` or a saved result, which do not bring the draws along for `diagnose` to check."""
    _members: Members | None = None  # where groups were left out

    def __repr__(self) -> str:
        lines = [
            f"LooResult: {self.observations:,} observations, {self.draws:,} draws",
            f"elpd {self.elpd:,.1f} (SE {self.se:,.1f}, MCSE {self.mcse:.2g}), p_loo {self.p_loo:,.1f}",
            tally(self.k_hat, self.ess, self.verdict_i),
        ]
        if self.trails:
            mended = np.count_nonzero(self.matched & (self.verdict_i == Verdict.RELIABLE))
            before = np.fmax.reduce(self.k_hat_before)
            lines.append(
                f"moment matching mended {mended:,} of {len(self.trails):,}; largest k-hat before {before:.2f}"
            )
        return "\n  ".join([*lines, *map(repr, self.concerns)])

    @property
    def matched(self) -> NDArray[np.bool_]:
        """Where the values are from moment matching. Those are estimates still, and their `k_hat` is the new one."""
        matched = np.zeros(self.observations, dtype=bool)
        matched[[each.observation for each in self.trails if each.steps]] = True
        return matched & ~self.exact

    @property
    def k_hat_before(self) -> Floats:
        """That of plain PSIS."""
        k_hat = self.k_hat.copy()
        k_hat[[each.observation for each in self.trails]] = [each.k_hats[0] for each in self.trails]
        return k_hat

    def save(self, path: str | os.PathLike[str]) -> None:
        """As JSON, which the page, the command and `loo` read. Dropped beside its fit, it brings its repairs."""
        Path(path).write_text(dumped(loo_record(self)), encoding="utf-8")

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
        return float(np.sqrt(np.sum(self.mcse_i[~(self.exact & np.isnan(self.mcse_i))] ** 2)))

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
    groups: ArrayLike | str | None = None,
    log_ratios: ArrayLike | None = None,
) -> LooResult:
    """PSIS-LOO of ``log p(y_i | theta_s)``, shaped (S, N) or (chain, draw, N).

    It also takes whatever `diagnose` does, with `column` and `missing` as there, and keeps the labels.
    `r_eff` is estimated from the chains if there are any, and is 1 otherwise. Memory-mapped,
    HDF5 and Zarr arrays are streamed, and a Dask array is computed on its scheduler. `threads` and
    `block_size` change the speed and never the result.

    `groups`, a label for each observation or the name of a fit's coordinate, leaves out a group at a time; the
    result has one entry a group, in sorted order. `log_ratios`, log p - log q at each draw, corrects for draws
    from an approximation q. A file that holds both densities brings its own.

    >>> rng = np.random.default_rng(0)
    >>> y, mu = rng.normal(size=30), rng.normal(size=(2000, 1)) / 30**0.5
    >>> result = loo(-0.5 * (y - y.mean() - mu) ** 2)
    >>> result.k_hat.shape, str(result.verdict)
    ((30,), 'reliable')
    """
    reading = read_log_lik(log_lik, Options(column=column, missing=missing))
    if log_ratios is not None:
        reading = _with_ratios(reading, log_ratios)
    if groups is not None:
        reading = by_groups(reading, groups)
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
        ratios = reading.in_given_order(left_out_ratios(reading, source.load().reshape(source.draws, -1)))
        result = replace(result, log_weights=psis(ratios, r_eff=result.r_eff, tail_length=tail_length).log_weights)
    return result


def left_out_ratios(reading: Reading, log_lik: Floats) -> Floats:
    """The log ratios of leaving out each of some (S, N) columns of the reading."""
    correction = reading.provenance.material.log_ratios
    if correction is None:
        return -log_lik
    return (correction - logsumexp(correction) + np.log(correction.size))[:, None] - log_lik


def _with_ratios(reading: Reading, log_ratios: ArrayLike) -> Reading:
    source, values = reading.values, as_floats(log_ratios, "log ratios")
    if reading.provenance.finished:
        raise InputError("A finished result holds no draws to correct: pass the log-likelihood.")
    if values.shape not in ((source.draws,), (source.draws, 1), (source.chains, source.draws // source.chains)):
        raise InputError(
            f"log_ratios has shape {values.shape} for {source.draws:,} draws: pass log p - log q at each draw."
        )
    if not np.isfinite(values.max()):
        raise refuse_log_ratios(values.ravel())
    values = values[reading.rows] if reading.rows is not None and values.ndim == 1 else values.ravel()
    material = replace(reading.provenance.material, log_ratios=values)
    return replace(reading, provenance=replace(reading.provenance, material=material))


def cross_validate(
    reading: Reading, r_eff: ArrayLike | None, tail_length: ArrayLike | None, pieces: int | None = None, **how: Any
) -> tuple[LooResult, Floats]:
    """`loo`, and with `pieces` the rows of a `Survey` from the same pass. `how` is for `map_columns`."""
    source = reading.values
    if finished := reading.provenance.finished:
        result = replace(_as_result(finished, reading.labels), _members=reading.provenance.members)
        return result, np.empty((0, source.observations))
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
    work = partial(loo_block, pieces=pieces, correction=reading.provenance.material.log_ratios)
    for places, found in map_columns(work, source, (efficiency, lengths), **how):
        refuse_non_finite(reading, places[found[FIELDS.index("code")] == NOT_FINITE])
        table[:, places] = found

    elpd_i, lpd_i, mcse_i, k_hat, ess, efficiency, used, code = table[: len(FIELDS)]
    verdicts = judge(k_hat, source.draws, code == CODE[Status.CONSTANT])
    lengths, status, exact = used.astype(np.intp), STATUSES[code.astype(np.int8)], np.zeros(count, dtype=bool)
    result = LooResult(source.draws, elpd_i, lpd_i, mcse_i, k_hat, ess, efficiency, lengths, status, verdicts, exact)
    return replace(result, labels=reading.labels, _members=reading.provenance.members), table[len(FIELDS) :]


def _as_result(stored: Finished, labels: Sequence[str] | None) -> LooResult:
    """Judged again by our rule. R's loo gives an infinite k-hat where it fitted no tail."""
    k_hat, status = stored.k_hat, stored.status
    if status is None:
        k_hat = np.where(np.isinf(k_hat), np.nan, k_hat)
        status = STATUSES[np.where(np.isnan(k_hat), CODE[Status.TIED_TAIL], CODE[Status.FITTED])]
    exact = np.zeros(k_hat.size, dtype=bool) if stored.exact is None else stored.exact
    before = k_hat if stored.k_hat_before is None else stored.k_hat_before
    trails = tuple(
        Trail(i, float("nan"), (float(before[i]), float(k_hat[i])), ("matched",))
        for i in np.flatnonzero((k_hat < before - 1e-6) & ~exact).tolist()
    )
    verdicts = judge(k_hat, stored.draws, exact | (status == Status.CONSTANT))
    lengths = default_tail_length(stored.draws, np.nan_to_num(stored.r_eff, nan=1.0))
    by_observation = (stored.elpd_i, stored.elpd_i + stored.p_loo_i, stored.mcse_i, np.where(exact, before, k_hat))
    result = LooResult(stored.draws, *by_observation, stored.ess, stored.r_eff, lengths, status, verdicts, exact)
    return replace(result, labels=labels, _p_loo=stored.p_loo, trails=trails, concerns=stored.concerns)
