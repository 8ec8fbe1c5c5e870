"""Verdicts in words: what was found, why, and what to do next. Plain text, for page, report and command."""

import math
from dataclasses import dataclass

import numpy as np

from ..diagnostics import BIAS_LIMIT, minimum_draws
from ..verdicts import Status, Verdict
from .results import PointwiseDiagnosis, WeightsDiagnosis

HEADLINES = {
    Verdict.RELIABLE: "Reliable",
    Verdict.MORE_DRAWS: "More draws needed",
    Verdict.UNRELIABLE: "Unreliable",
    Verdict.INVALID: "Invalid",
    Verdict.WITHHELD: "Verdict withheld",
}
_NO_FIT = {
    Status.CONSTANT: (
        "All the weights are equal, as when the proposal is the target, so there is no tail to fit.",
        "Use the draws as they are.",
    ),
    Status.TIED_TAIL: (
        "Many of the largest ratios are exactly equal, so their tail has no shape to fit. Likely causes are "
        "capped weights, repeated draws, or values rounded to few digits.",
        "Bring the raw ratios, before any capping or resampling, at full precision.",
    ),
    Status.TOO_FEW_DRAWS: (
        "There are too few draws, or too few with any weight, to fit a tail: a tail takes at least six.",
        "Bring at least 30 draws with a weight above zero, and better some thousands.",
    ),
    Status.DOMINATED: (
        "The ratios are so spread that all but a few vanish beside the largest: k-hat is infinite.",
        "Bring the proposal much closer to the target, and check that these really are log ratios.",
    ),
}
_BETTER_PROPOSAL = "Move the proposal closer to the target, or widen it; more draws are unlikely to be enough."


@dataclass(frozen=True)
class Advice:
    verdict: Verdict
    reason: str
    next_step: str
    more: tuple[str, ...] = ()

    @property
    def headline(self) -> str:
        return HEADLINES[self.verdict]


def _needed(k_hat: float) -> str:
    """Rounded up, so that it never falls to the number of draws already made."""
    draws = float(minimum_draws(k_hat))
    unit = 10 ** max(0, math.floor(math.log10(draws)) - 1)
    return f"{math.ceil(draws / unit) * unit:,}"


def advise_on_weights(found: WeightsDiagnosis, *, left_out: bool = False) -> Advice:
    """With `left_out`, the weights are those of leaving one observation out, and have other remedies."""
    verdict, k, draws = found.verdict, found.k_hat, found.draws
    if found.withheld:
        reason, _, next_step = found.withheld.rpartition(". ")
        return Advice(verdict, f"{reason}.", next_step)
    remedy = "Get its exact elpd from a refit that leaves it out, or use moment matching." if left_out else None
    if found.psis.status != Status.FITTED:
        reason, next_step = _NO_FIT[found.psis.status]
        return Advice(verdict, reason, remedy if remedy and verdict != Verdict.RELIABLE else next_step)

    edges = (found.psis.threshold, BIAS_LIMIT, 1.0)
    digits = 3 if any(f"{k:.2f}" == f"{edge:.2f}" for edge in edges) else 2  # never "0.70, above 0.70"
    limit = f"{found.psis.threshold:.{digits}f}, the limit for {draws:,} draws"
    more = []
    if verdict == Verdict.RELIABLE:
        reason = f"k-hat is {k:.{digits}f}, within {limit}: the largest weights are tame enough to average."
        next_step = "You can trust the PSIS estimate and its Monte Carlo error."
        if found.estimate_verdict != verdict:
            next_step = (
                f"Take care with this h, though: h times the ratio has k-hat {found.estimates['psis'].k_hat:.2f}, "
                "too heavy a tail for its estimate to be trusted."
            )
    elif verdict == Verdict.MORE_DRAWS:
        reason = f"k-hat is {k:.{digits}f}, above {limit}: this tail can be handled, but not with so few."
        next_step = f"Take at least {_needed(k)} draws, then look at k-hat again."
    elif verdict == Verdict.UNRELIABLE:
        reason = (
            f"k-hat is {k:.{digits}f}, above {BIAS_LIMIT}: rare, huge weights decide the answer, so the estimate is "
            "biased and its error bar too small."
        )
        next_step = remedy or _BETTER_PROPOSAL
    else:
        reason = (
            f"k-hat is {k:.{digits}f}, above 1: the ratios behave as if they had no mean, so their average "
            "never settles."
        )
        next_step = remedy or f"Do not use the estimate. {_BETTER_PROPOSAL}"
    if k > BIAS_LIMIT and found.psis.ess > 0.3 * draws * found.psis.r_eff:
        more.append(
            f"The high ESS ({found.psis.ess:,.0f} of {draws:,}) is no contradiction: k-hat reads the shape of "
            "the tail whatever its scale, while the ESS sees only the draws so far."
        )
    return Advice(verdict, reason, next_step, tuple(more))


def advise_on_model(found: PointwiseDiagnosis, parameters: int | None = None) -> Advice:
    """`parameters` is the model's number of parameters, if the user gave it."""
    counts, result, total = found.counts(), found.result, found.count
    noun = ("observation" if found.loo else "column") + "s" * (total > 1)
    high = counts[Verdict.UNRELIABLE] + counts[Verdict.INVALID]
    reasons, steps = [], []
    if found.reading.withheld:
        return advise_on_weights(found.column(0))
    if high:
        cause = (
            "leaving such a point out changes the posterior more than reweighting can follow, and its elpd is "
            "likely too optimistic"
        )
        reasons.append(
            f"k-hat is above {BIAS_LIMIT} for {high:,} of {total:,} {noun}: "
            f"{cause if found.loo else 'rare, huge weights decide those estimates'}."
        )
        steps.append(_remedy_for(high) if found.loo else _BETTER_PROPOSAL)
    if unfitted := counts[Verdict.WITHHELD]:
        status = result.status[found.verdicts == Verdict.WITHHELD][0]
        reasons.append(f"No tail could be fitted for {unfitted:,} of {total:,} {noun}. {_NO_FIT[status][0]}")
        steps.append(_NO_FIT[status][1])
    if short := counts[Verdict.MORE_DRAWS]:
        largest = result.k_hat[found.verdicts == Verdict.MORE_DRAWS].max()
        reasons.append(
            f"For {short:,} of {total:,} {noun} k-hat lies between {result.threshold:.2f}, the limit for "
            f"{result.draws:,} draws, and {BIAS_LIMIT}."
        )
        steps.append(f"For those, sample at least {_needed(largest)} draws and check again.")
    if not reasons:
        exact = int(found.loo.exact.sum()) if found.loo else 0
        others = f"Exact values stand in for {exact:,} of the {noun}, and every other" if exact else "Every"
        reasons.append(f"{others} k-hat is within {result.threshold:.2f}, the limit for {result.draws:,} draws.")
        steps.append(f"You can trust {'elpd_loo and use it to compare models' if found.loo else 'the estimates'}.")
    more = [f"{reason} {step}" for reason, step in zip(reasons[1:], steps[1:], strict=True)]
    if found.loo:
        if high:
            more.append(
                "Dropping these observations is no fix: it hides what the model gets wrong. Nor is switching "
                "to WAIC, which fails in the same cases and warns less."
            )
        more += _on_p_loo(found.loo.p_loo, parameters, total, bool(high))
    return Advice(found.verdict, reasons[0], steps[0], tuple(more))


def _remedy_for(high: int) -> str:
    if high <= 10:
        return (
            "Get exact values from refits that leave each one out, or use moment matching or K-fold "
            "cross-validation. If they are outliers, try a more robust likelihood, such as a Student-t."
        )
    return (
        "Exact refits for so many would cost more than 10-fold cross-validation: use moment matching or K-fold. "
        "If they are outliers, try a more robust likelihood, such as a Student-t."
    )


def _on_p_loo(p_loo: float, parameters: int | None, observations: int, high: bool) -> list[str]:
    if not parameters:
        return ["Give the model's number of parameters to learn what p_loo says about the cause."] * high
    opening = f"p_loo ({p_loo:.1f}) is {'above' if p_loo > parameters else 'within'} the {parameters:,} parameters"
    if p_loo > parameters:
        return [f"{opening}, a sign of a misspecified model: check it with posterior predictions."]
    if not high:
        return [f"{opening}, as it should be."]
    if parameters > observations / 5:
        return [
            f"{opening}, which are many for {observations:,} observations: the model may be sound but so flexible "
            "that single points steer it. K-fold cross-validation or stronger priors suit that case."
        ]
    return [
        f"{opening}, which are few for the data: the flagged points are likely outliers that the model does not expect."
    ]


def notes_on_model(found: PointwiseDiagnosis) -> list[str]:
    """The reader's notes, and a warning if the values do not look pointwise."""
    notes = list(found.reading.notes)
    if found.loo and (found.count == 1 or np.mean(found.loo.lpd_i < -100) > 0.5):
        notes.append(
            "This log-likelihood seems to be summed over the observations: PSIS-LOO needs one value for each "
            "observation in each draw, and here leaves out a whole sum at a time."
        )
    return notes
