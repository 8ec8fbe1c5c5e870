"""From draws to a `Diagnosis`: compute, gather the evidence, and run the checks."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._engine.survey import Survey
from ..cross_validation import LooResult, cross_validate, left_out_ratios
from ..diagnostics import BIAS_LIMIT
from ..draws import Draws
from ..efficiency import relative_efficiency
from ..expectations import Estimate, h_specific_ess, mean_weight, weighted_mean
from ..h_tails import h_tails, heavier
from ..pareto_posterior import k_posterior
from ..readers import Reading
from ..smoothing import PsisResult, plain_is, psis, tis
from ..typedefs import Floats, Ints, Progress, no_progress, part_of
from ..verdicts import Status
from .causes import causes_of
from .chains import Chains, chains_of
from .checks import concerns_of, in_order
from .checks.close_call import crossing_for_h
from .checks.not_converged import UNNAMED_CHAINS
from .evidence import Evidence, survey_of
from .parameters import free_parameters
from .results import PointwiseDiagnosis, WeightsDiagnosis

_MOST_CAUSES = 10


def examine(
    reading: Reading,
    *,
    r_eff: ArrayLike | None = None,
    tail_length: int | None = None,
    progress: Progress = no_progress,
) -> WeightsDiagnosis | PointwiseDiagnosis:
    """Unless `r_eff` is given, it is estimated wherever the reading has chains."""
    if reading.provenance.finished:
        return examine_result(reading, cross_validate(reading, None, None)[0])
    parameters = sum(each.values.observations for each in reading.provenance.parameters)
    share = parameters / (parameters + reading.values.observations)
    chains = chains_of(reading, r_eff is None, part_of(progress, 0.0, share))
    if chains.order:
        reading = replace(reading, notes=(*reading.notes, chains.order.note))
    if reading.kind == "log-lik":
        return _of_log_lik(reading, chains, r_eff, tail_length, part_of(progress, share, 1.0))
    return _of_ratios(reading, chains, r_eff, tail_length)


def _evidence(reading: Reading, chains: Chains, result: LooResult | PsisResult, survey: Survey) -> Evidence:
    known = (reading.provenance, chains.count, chains.mixing, reading.labels)
    return Evidence(result, survey, *known, rows=reading.rows, start=reading.values.start())


def _of_log_lik(
    reading: Reading, chains: Chains, r_eff: ArrayLike | None, tail_length: int | None, progress: Progress
) -> PointwiseDiagnosis:
    source = reading.values
    if source.chain_axis is not None:
        pieces = source.chains
    else:
        pieces = 1 if chains.count else min(UNNAMED_CHAINS, source.draws)
    result, table = cross_validate(reading, r_eff, tail_length, pieces, progress=progress)
    survey = Survey(*table)
    if reading.provenance.approximation and not chains.count:
        survey = survey._replace(rhat=np.full(source.observations, np.nan))
    evidence = replace(_evidence(reading, chains, result, survey), free=free_parameters(reading))
    return _pointwise(reading, replace(evidence, r_eff_of_mean=chains.order.r_eff if chains.order else None))


def _of_ratios(
    reading: Reading, chains: Chains, r_eff: ArrayLike | None, tail_length: int | None
) -> WeightsDiagnosis | PointwiseDiagnosis:
    source, values = reading.values, reading.values.load()
    places, named = chains.places if r_eff is None else None, source.chain_axis is not None
    if r_eff is None and named:
        r_eff = relative_efficiency(values, log=True)
        places = (np.arange(source.draws) if reading.rows is None else reading.rows).reshape(source.chains, -1)
    elif r_eff is None and (even := reading.provenance.even) is not None:
        r_eff = relative_efficiency(values[0][even], log=True)
        places = even if reading.rows is None else reading.rows[even]
    matrix = values.reshape(source.draws, -1)
    log_ratios = matrix if source.observations > 1 else reading.in_given_order(matrix[:, 0])
    smoothed = psis(log_ratios, r_eff=1.0 if r_eff is None else r_eff, tail_length=tail_length)
    evidence = _evidence(reading, chains, smoothed, survey_of(values, smoothed, chains.count * named))
    if source.observations > 1:
        return _pointwise(reading, replace(evidence, log_ratios=matrix))
    h = None if reading.h is None else reading.in_given_order(reading.h)
    return replace(_weights(evidence, log_ratios, h, places=places), reading=reading)


def examine_weights(
    log_ratios: Floats,
    h: Floats | None = None,
    *,
    normaliser: bool = False,
    r_eff: float = 1.0,
    tail_length: int | None = None,
) -> WeightsDiagnosis:
    """Of raw ratios with no file behind them. Estimates the mean of `h`, or with `normaliser` the mean ratio."""
    smoothed = psis(log_ratios, r_eff=r_eff, tail_length=tail_length)
    return _weights(_bare(smoothed, log_ratios), log_ratios, h, normaliser=normaliser)


def examine_column(found: PointwiseDiagnosis, index: int) -> WeightsDiagnosis:
    """The weights of one column, read again from the source. The concerns about it are carried over."""
    values, left_out = found.reading.values.column(index).ravel(), found.loo is not None
    log_ratios = left_out_ratios(found.reading, values[:, None])[:, 0] if left_out else values
    result = found.result
    smoothed = psis(log_ratios, r_eff=float(result.r_eff[index]), tail_length=int(result.tail_length[index]) or None)
    own = _weights(replace(_bare(smoothed, log_ratios), left_out=left_out), log_ratios, None)
    carried = [
        replace(each, columns=None)
        for each in found.concerns
        if each.code != "low-ess" and (each.columns is None or index in each.columns)
    ]
    fresh = [each for each in own.concerns if each.code in ("low-ess", "close-call")]
    return replace(own, concerns=in_order([*carried, *fresh]))


def examine_result(reading: Reading | str, result: LooResult) -> PointwiseDiagnosis:
    """The checks that need no draws, for a result that comes alone. A name will do as its reading."""
    unknown = np.full(result.observations, np.nan)
    # A column that is constant is its own lpd.
    survey = Survey(*[unknown] * len(Survey._fields))._replace(moves=result.status != Status.CONSTANT)
    survey = survey._replace(lowest=result.lpd_i.round(12), mean=np.where(survey.moves, np.nan, result.lpd_i.round(12)))
    if isinstance(reading, str):
        absent = Draws.absent(result.draws, result.observations)
        reading = Reading(reading, "log-lik", absent, "a result of loo, with no draws to check.", labels=result.labels)
    return _pointwise(reading, Evidence(result, survey, reading.provenance, labels=result.labels))


def with_result(found: PointwiseDiagnosis, result: LooResult) -> PointwiseDiagnosis:
    """The same fit, checked again after some of its values were repaired."""
    return _pointwise(found.reading, replace(found.evidence, result=result))


def _pointwise(reading: Reading, evidence: Evidence) -> PointwiseDiagnosis:
    concerns = concerns_of(evidence)
    if loo := evidence.loo:
        concerns = in_order(
            [*loo.concerns, *(each for each in concerns if each.code not in {c.code for c in loo.concerns})]
        )
        high = [i for i in loo.flagged[np.argsort(-loo.k_hat[loo.flagged])].tolist() if loo.k_hat[i] > BIAS_LIMIT]
        wanted = [] if any(each.withholds for each in concerns) else high[:_MOST_CAUSES]
        evidence = replace(evidence, causes=causes_of(reading, loo, evidence.free, wanted))
    return PointwiseDiagnosis(evidence.result, concerns, reading, evidence)


def _bare(smoothed: PsisResult, log_ratios: Floats) -> Evidence:
    return Evidence(smoothed, survey_of(log_ratios[None, :, None], smoothed, 0))


def _weights(
    evidence: Evidence, log_ratios: Floats, h: Floats | None, *, normaliser: bool = False, places: Ints | None = None
) -> WeightsDiagnosis:
    """`places` is for `weighted_mean`."""
    smoothed = evidence.result
    assert isinstance(smoothed, PsisResult)
    r_eff, estimates = smoothed.r_eff, {}
    by_method = {"is": plain_is(log_ratios, r_eff=r_eff), "tis": tis(log_ratios, r_eff=r_eff), "psis": smoothed}
    if h is not None:
        tails = h_tails(h, log_ratios, r_eff)
        k_h = float(heavier(tails, log_ratios, r_eff))
        for method, weights in by_method.items():
            value, mcse = weighted_mean(h, weights, places)
            estimates[method] = Estimate(value, mcse, h_specific_ess(h, mcse, weights), k_h)
        own = None
        if places is not None and estimates["psis"].mcse > 0:
            own = r_eff * (weighted_mean(h, smoothed)[1] / estimates["psis"].mcse) ** 2
        evidence = replace(evidence, h=h, h_tails=tails, r_eff_of_mean=own)
        evidence = replace(evidence, h_interval=crossing_for_h(evidence))
    elif normaliser:
        estimates = {m: Estimate(*mean_weight(w), w.ess, smoothed.k_hat) for m, w in by_method.items()}
    posterior = k_posterior(smoothed.tail.excesses, flat=True) if smoothed.status == Status.FITTED else None
    evidence = replace(evidence, log_ratios=log_ratios[:, None], interval=posterior.interval if posterior else None)
    return WeightsDiagnosis(
        smoothed,
        concerns_of(evidence),
        log_ratios,
        by_method["tis"],
        by_method["is"],
        posterior,
        estimates,
        left_out=evidence.left_out,
        h_interval=evidence.h_interval,
    )
