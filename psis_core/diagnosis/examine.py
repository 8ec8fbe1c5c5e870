"""From a reading to a `Diagnosis`: compute the result, gather the evidence, and run the checks."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.survey import ColumnStats
from ..base.draws import Draws
from ..base.formatting import counted
from ..base.thresholds import BIAS_THRESHOLD
from ..base.trust import Concern, merged
from ..base.types import Floats, Ints, Progress, no_progress, part_of
from ..base.verdicts import Status
from ..cross_validation.psis_loo import left_out_ratios
from ..cross_validation.result import LooResult
from ..importance.efficiency import relative_efficiency
from ..importance.estimates import Estimate, constant_and_mcse, h_specific_ess, mean_and_mcse
from ..importance.h_tails import h_tails, k_hat_of_tails
from ..importance.pareto_posterior import k_posterior
from ..importance.smoothing import PsisResult, plain_is, psis, tis
from ..readers import Reading
from .causes import causes_of
from .chains import Chains, chains_of
from .checks import concerns_of, in_order
from .checks.close_call import borderline_interval_of_mean
from .checks.not_converged import UNNAMED_CHAINS
from .evidence import Evidence, column_stats_of
from .inputs import cross_validate, stored_result
from .parameters import free_parameters
from .results import PointwiseDiagnosis, WeightsDiagnosis

_MOST_CAUSES = 10


def examine(
    reading: Reading,
    *,
    r_eff: ArrayLike | None = None,
    tail_length: ArrayLike | None = None,
    progress: Progress = no_progress,
    explain: bool = True,
    **scheduling: Any,
) -> WeightsDiagnosis | PointwiseDiagnosis:
    """Diagnose a reading. Unless `r_eff` is given, it is estimated wherever the reading has chains.

    With `explain`, it also works out why the worst observations fail, which does not affect trust.
    """
    if reading.provenance.stored_loo:
        return examine_result(stored_result(reading), reading)
    parameters = sum(parameter.values.observations for parameter in reading.provenance.parameters)
    share = parameters / (parameters + reading.values.observations)
    chains = chains_of(reading, r_eff is None, part_of(progress, 0.0, share))
    if chains.order:
        reading = replace(reading, notes=(*reading.notes, chains.order.note))
    if reading.kind != "log-lik":
        return _examine_ratios(reading, chains, r_eff, tail_length)

    log_lik = reading.values
    unnamed_pieces = 1 if chains.count else min(UNNAMED_CHAINS, log_lik.draws)
    pieces = unnamed_pieces if log_lik.chain_axis is None else log_lik.chains
    scheduling["progress"] = part_of(progress, share, 1.0)
    result, stats = cross_validate(reading, r_eff, tail_length, pieces=pieces, **scheduling)
    assert stats is not None
    if reading.provenance.approximation and not chains.count:
        stats = stats._replace(rhat=np.full(log_lik.observations, np.nan))
    r_eff_of_rows = chains.order.r_eff if chains.order else None
    evidence = replace(_evidence(reading, chains, result, stats), r_eff_of_mean=r_eff_of_rows)
    if explain:
        evidence = replace(evidence, free_parameters=free_parameters(reading))
    return _check_columns(reading, evidence, explain=explain)


def examine_weights(
    log_ratios: Floats,
    h: Floats | None = None,
    *,
    normaliser: bool = False,
    r_eff: float = 1.0,
    tail_length: int | None = None,
) -> WeightsDiagnosis:
    """Diagnose a plain vector of log ratios. It estimates the mean of `h`, or with `normaliser` the mean ratio."""
    smoothed = psis(log_ratios, r_eff=r_eff, tail_length=tail_length)
    return _check_weights(_evidence_of_vector(smoothed, log_ratios), log_ratios, h, normaliser=normaliser)


def examine_column(diagnosis: PointwiseDiagnosis, index: int) -> WeightsDiagnosis:
    """Diagnose the weights of one column, which is read again. It inherits the concerns that apply to it."""
    reading, result, left_out = diagnosis.reading, diagnosis.result, diagnosis.loo is not None
    log_ratios = reading.values.column(index).ravel()
    if left_out:
        log_ratios = left_out_ratios(log_ratios[:, None], reading.provenance.extras.log_ratios)[:, 0]
    smoothed = psis(log_ratios, r_eff=float(result.r_eff[index]), tail_length=int(result.tail_length[index]) or None)
    alone = _check_weights(replace(_evidence_of_vector(smoothed, log_ratios), left_out=left_out), log_ratios, None)
    applicable = [concern for concern in diagnosis.concerns if concern.applies_to(index)]
    inherited = [replace(concern, columns=None) for concern in applicable if concern.code != "low-ess"]
    own = [concern for concern in alone.concerns if concern.code in ("low-ess", "close-call")]
    return replace(alone, concerns=in_order([*inherited, *own]))


def examine_result(result: LooResult, reading: Reading | None = None, *, explain: bool = True) -> PointwiseDiagnosis:
    """Diagnose a result whose draws are not available. It keeps its concerns, and its estimates are checked again."""
    if reading is None:
        shape = Draws.placeholder(result.draws, result.observations)
        description = f"LOO estimates for {counted(result.observations, 'observation')}"
        reading = Reading("LooResult", "log-lik", shape, description, labels=result.labels)
    # All that is known of the log-likelihood is that a constant column equals its own lpd.
    unknown, varies, lpd_i = np.full(result.observations, np.nan), result.status != Status.CONSTANT, result.lpd_i
    stats = ColumnStats(*[unknown] * len(ColumnStats._fields))
    stats = stats._replace(moves=varies, lowest=lpd_i.round(12), mean=np.where(varies, np.nan, lpd_i.round(12)))
    evidence = Evidence(result, stats, reading.provenance, labels=result.labels, r_eff_of_mean=result._r_eff_of_rows)
    return _check_columns(reading, evidence, explain=explain)


def with_result(diagnosis: PointwiseDiagnosis, result: LooResult) -> PointwiseDiagnosis:
    """Diagnose the same fit again after some of its estimates were repaired."""
    return _check_columns(diagnosis.reading, replace(diagnosis.evidence, result=result))


def _examine_ratios(
    reading: Reading, chains: Chains, r_eff: ArrayLike | None, tail_length: ArrayLike | None
) -> WeightsDiagnosis | PointwiseDiagnosis:
    source, values = reading.values, reading.values.load()
    chain_rows, has_chain_axis = chains.places if r_eff is None else None, source.chain_axis is not None
    if r_eff is None and has_chain_axis:
        r_eff = relative_efficiency(values, log=True)
        chain_rows = (np.arange(source.draws) if reading.rows is None else reading.rows).reshape(source.chains, -1)
    elif r_eff is None and (even := reading.provenance.equal_length_rows) is not None:
        r_eff = relative_efficiency(values[0][even], log=True)
        chain_rows = even if reading.rows is None else reading.rows[even]
    matrix = values.reshape(source.draws, -1)
    log_ratios = matrix if source.observations > 1 else reading.in_given_order(matrix[:, 0])
    smoothed = psis(log_ratios, r_eff=1.0 if r_eff is None else r_eff, tail_length=tail_length)
    stats = column_stats_of(values, smoothed, chains.count if has_chain_axis else 0)
    evidence = _evidence(reading, chains, smoothed, stats)
    if source.observations > 1:
        return _check_columns(reading, replace(evidence, log_ratios=matrix))
    h = None if reading.h is None else reading.in_given_order(reading.h)
    return replace(_check_weights(evidence, log_ratios, h, chain_rows=chain_rows), reading=reading)


def _evidence(reading: Reading, chains: Chains, result: LooResult | PsisResult, stats: ColumnStats) -> Evidence:
    known = (reading.provenance, chains.count, chains.mixing, reading.labels)
    return Evidence(result, stats, *known, rows=reading.rows, start=reading.values.first_values())


def _evidence_of_vector(smoothed: PsisResult, log_ratios: Floats) -> Evidence:
    return Evidence(smoothed, column_stats_of(log_ratios[None, :, None], smoothed, 0))


def _check_columns(reading: Reading, evidence: Evidence, *, explain: bool = True) -> PointwiseDiagnosis:
    concerns: tuple[Concern, ...] = in_order(merged(evidence.result.concerns, concerns_of(evidence)))
    if explain and (loo := evidence.loo):
        worst_first = loo.flagged[np.argsort(-loo.k_hat[loo.flagged])].tolist()
        high = [i for i in worst_first if loo.k_hat[i] > BIAS_THRESHOLD]
        wanted = [] if any(concern.withholds for concern in concerns) else high[:_MOST_CAUSES]
        evidence = replace(evidence, causes=causes_of(reading, loo, evidence.free_parameters, wanted))
    return PointwiseDiagnosis(evidence.result, concerns, reading, evidence)


def _check_weights(
    evidence: Evidence, log_ratios: Floats, h: Floats | None, normaliser: bool = False, chain_rows: Ints | None = None
) -> WeightsDiagnosis:
    """Estimate and check one set of weights. `chain_rows` gives the row of each (chain, draw), if there are chains."""
    smoothed = evidence.result
    assert isinstance(smoothed, PsisResult)
    r_eff, estimates = smoothed.r_eff, {}
    raw, truncated = plain_is(log_ratios, r_eff=r_eff), tis(log_ratios, r_eff=r_eff)
    by_method = {"is": raw, "tis": truncated, "psis": smoothed}
    if h is not None:
        tails = h_tails(h, log_ratios, r_eff)
        k_hat_of_h = float(k_hat_of_tails(tails, log_ratios, r_eff))
        for method, weights in by_method.items():
            value, mcse = mean_and_mcse(h, weights, chain_rows)
            estimates[method] = Estimate(value, mcse, h_specific_ess(h, mcse, weights), k_hat_of_h)
        r_eff_of_mean = None
        if chain_rows is not None and estimates["psis"].mcse > 0:
            r_eff_of_mean = r_eff * (mean_and_mcse(h, smoothed)[1] / estimates["psis"].mcse) ** 2
        evidence = replace(evidence, h=h, h_tails=tails, r_eff_of_mean=r_eff_of_mean)
        evidence = replace(evidence, h_interval=borderline_interval_of_mean(evidence))
    elif normaliser:
        for method, weights in by_method.items():
            estimates[method] = Estimate(*constant_and_mcse(weights), weights.ess, smoothed.k_hat)
    posterior = k_posterior(smoothed.tail.excesses, flat=True) if smoothed.status == Status.FITTED else None
    evidence = replace(evidence, log_ratios=log_ratios[:, None], interval=posterior.interval if posterior else None)
    diagnosis = WeightsDiagnosis(smoothed, concerns_of(evidence), log_ratios, truncated, raw, posterior, estimates)
    return replace(diagnosis, left_out=evidence.left_out, h_interval=evidence.h_interval)
