"""What k-hat says by itself, and what mends a tail that fails."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._engine.grid import SHORTEST_TAIL
from ..base.formatting import counted, digits_to_part, rounded_up
from ..base.thresholds import BIAS_THRESHOLD
from ..base.verdicts import Status, Verdict
from ..diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis
from ..importance.rules_of_thumb import MIN_REFIT_ESS, minimum_draws
from .cause_advice import on_causes, on_p_loo

_BETTER_PROPOSAL = "Move the proposal closer to the target, or widen it; more draws are unlikely to be enough."
_BETTER_FIT = "Fit with MCMC, or with a richer approximation such as a full-rank one; more draws are unlikely to help."
_REFIT = "Get its exact elpd from a refit that leaves it out, or use moment matching."
_NEARLY_CERTAIN = (
    "predicted almost with certainty: the elpd is near 0 and nearly every draw counts. k-hat reads the shape "
    "of a tail however tiny it is, and the error here is likely tiny too."
)
_CONFIRM = "Keep the likelihood as it is. To be sure, confirm the worst by an exact refit or by moment matching."


@dataclass(frozen=True)
class TailAdvice:
    fact: str
    """A clause with no full stop, so that a concern can follow it."""
    meaning: str
    """The rest of that sentence."""
    next_step: str
    more: tuple[str, ...] = ()
    if_it_stays: str = ""
    """The remedy to try after a concern has been mended."""


def on_weights(found: WeightsDiagnosis) -> TailAdvice:
    result, k, draws = found.psis, found.k_hat, found.draws
    approximation = found.reading and found.reading.provenance.approximation
    remedy = _REFIT if found.left_out else _BETTER_FIT if approximation else _BETTER_PROPOSAL
    if result.status != Status.FITTED:
        return _no_fit(result.status, draws, result.tail_length, int(np.sum(found.log_ratios > -np.inf)), remedy)

    digits = digits_to_part(k, result.threshold, BIAS_THRESHOLD, 1.0)
    k_hat, limit = f"k-hat is {k:.{digits}f}", f"{result.threshold:.{digits}f}, the limit for {draws:,} draws"
    if result.verdict == Verdict.RELIABLE:
        trust = "You can trust the PSIS estimate and its Monte Carlo error."
        return TailAdvice(f"{k_hat}, within {limit}", ": the largest weights are tame enough to average.", trust)
    if result.verdict == Verdict.MORE_DRAWS:
        more_draws = f"Take at least {_needed(k)} draws, then look at k-hat again."
        return TailAdvice(f"{k_hat}, above {limit}", ": this tail can be handled, but not with so few.", more_draws)
    if found.left_out and _nearly_certain(-result.log_mean, result.ess, result.r_eff * draws):
        return TailAdvice(f"{k_hat}, above {BIAS_THRESHOLD}", f", but this observation is {_NEARLY_CERTAIN}", _CONFIRM)
    more = []
    if result.ess > 0.3 * draws * result.r_eff:
        more.append(
            f"The high ESS ({result.ess:,.0f} of {draws:,}) is no contradiction: k-hat reads the shape of "
            "the tail whatever its scale, while the ESS sees only the draws so far."
        )
    if result.verdict == Verdict.UNRELIABLE:
        meaning = ": rare, huge weights decide the answer, so the estimate is biased and its error bar too small."
        return TailAdvice(f"{k_hat}, above {BIAS_THRESHOLD}", meaning, remedy, tuple(more))
    meaning = ": the ratios behave as if they had no mean, so their average never settles."
    return TailAdvice(
        f"{k_hat}, above 1", meaning, "Do not use the estimate. " * (not found.left_out) + remedy, tuple(more)
    )


def _no_fit(status: Status, draws: int, length: int, weighted: int, remedy: str) -> TailAdvice:
    """`weighted` is the number of draws with a weight above zero."""
    if status == Status.CONSTANT:
        meaning = ", as when the proposal is the target, so there is no tail to fit."
        return TailAdvice("All the weights are equal", meaning, "Use the draws as they are.")
    if status == Status.DOMINATED:
        return TailAdvice("k-hat is infinite", ": the ratios are so spread that all but a few vanish.", remedy)
    if status == Status.TIED_TAIL:  # the concern `ties` has the causes
        return TailAdvice("Many of the largest ratios are exactly equal", ", so there is no tail to fit.", remedy)
    if length < SHORTEST_TAIL:
        fact = f"A tail of {length} from {counted(draws, 'draw')} is too short to fit"
        longer = "Bring at least 30 draws, and better some thousands." if draws < 30 else "Choose a longer tail."
        return TailAdvice(fact, f": that takes at least {SHORTEST_TAIL}.", longer)
    enough = rounded_up(max(2 * (length / weighted) ** 2, 2) * draws)  # the tail grows as the root of the draws
    return TailAdvice(
        f"Only {weighted:,} of {draws:,} weights are above zero",
        f", and the tail takes the largest {length:,}, so it cannot be fitted.",
        f"Draw more often where the target has mass, or take about {enough} draws.",
    )


def _needed(k_hat: float) -> str:
    return rounded_up(float(minimum_draws(k_hat)))


def _nearly_certain(elpd: object, ess: object, effective_draws: object) -> NDArray[np.bool_]:
    """As for a Bernoulli outcome that the model foresees with a probability above 0.9."""
    elpd, share = np.asarray(elpd), np.divide(np.asarray(ess), np.asarray(effective_draws))
    return (elpd > -0.1) & (elpd <= 1e-12) & (share > 0.5)


def on_columns(found: PointwiseDiagnosis, parameters: int | None) -> TailAdvice:
    loo, result = found.loo, found.result
    of_all = f"of {counted(found.count, 'observation' if loo else 'column')}"
    high = (found.verdicts == Verdict.UNRELIABLE) | (found.verdicts == Verdict.INVALID)
    certain = high & _nearly_certain(loo.elpd_i, loo.ess, loo.r_eff * loo.draws) if loo else high & False
    parts = []
    if influential := int((high & ~certain).sum()):
        parts.append(_on_influential(int(high.sum()), influential, of_all, found))
    if count := int(certain.sum()):
        fact = f"k-hat is above {BIAS_THRESHOLD} for {count:,} {of_all}"
        parts.append(
            TailAdvice(f"Of those, {count:,} {'is' if count == 1 else 'are'}", f" {_NEARLY_CERTAIN}", "")
            if influential
            else TailAdvice(fact, f", but {'it is' if count == 1 else 'each is'} {_NEARLY_CERTAIN}", _CONFIRM)
        )
    if (unfitted := (found.verdicts == Verdict.WITHHELD) & (result.status != Status.FITTED)).any():
        at = int(unfitted.argmax())
        ratios = found.evidence.log_ratios
        weighted = result.draws if ratios is None else int(np.sum(ratios[:, at] > -np.inf))
        why = _no_fit(result.status[at], result.draws, int(result.tail_length[at]), weighted, "")
        fact = f"No tail could be fitted for {unfitted.sum():,} {of_all}"
        parts.append(TailAdvice(fact, f". {why.fact}{why.meaning}", why.next_step))
    if (short := found.verdicts == Verdict.MORE_DRAWS).any():
        limit = f"{result.threshold:.{digits_to_part(result.threshold, BIAS_THRESHOLD)}f}, the limit for {result.draws:,} draws"
        fact = f"For {short.sum():,} {of_all} k-hat lies between {limit}, and {BIAS_THRESHOLD}"
        needed = _needed(result.k_hat[short].max())
        parts.append(TailAdvice(fact, ".", f"For those, sample at least {needed} draws and check again."))
    if not parts:
        exact = int(loo.exact.sum()) if loo else 0
        others = f"Exact values stand in for {exact:,} of the observations, and every other" if exact else "Every"
        if loo and (matched := int(loo.matched.sum())):
            others = f"Moment matching has mended {matched:,} {of_all}. {others}"
        digits = 3 if 0.695 <= result.threshold < BIAS_THRESHOLD else 2
        fact = f"{others} k-hat is within {result.threshold:.{digits}f}, the limit for {result.draws:,} draws"
        trust = f"You can trust {'elpd_loo and use it to compare models' if loo else 'the estimates'}."
        parts.append(TailAdvice(fact, ".", trust))

    more = [f"{each.fact}{each.meaning} {each.next_step}".strip() for each in parts[1:]]
    if loo and influential:
        more.append(
            "Dropping these observations is no fix: it hides what the model gets wrong. Nor is switching "
            "to WAIC, which fails in the same cases and warns less."
        )
    if loo and (loo.exact & np.isnan(loo.mcse_i) & (loo.p_loo_i > np.log(loo.draws / MIN_REFIT_ESS))).any():
        more.append(
            f"The exact values are taken at their word. With a p_loo of {loo.p_loo_i[loo.exact].max():.1f}, that is "
            f"right for a closed form, but a mean over a refit's {loo.draws:,} draws can be far too low."
        )
    if loo and found.reading.provenance.extras.log_ratios is None:  # else its lpd is of uncorrected draws
        more += on_p_loo(found, loo.p_loo, parameters, bool(influential))
    first = parts[0]
    return TailAdvice(first.fact, first.meaning, first.next_step, tuple(more), first.if_it_stays)


def _on_influential(high: int, influential: int, of_all: str, found: PointwiseDiagnosis) -> TailAdvice:
    fact = f"k-hat is above {BIAS_THRESHOLD} for {high:,} {of_all}"
    if (loo := found.loo) is None:
        return TailAdvice(fact, ": rare, huge weights decide those estimates.", _BETTER_PROPOSAL)
    meaning = (
        ": leaving such a point out changes the posterior more than reweighting can follow, and its elpd is "
        "likely too optimistic."
    )
    them = "it" if high == 1 else "them"
    if found.reading.provenance.extras.log_ratios is not None:
        return TailAdvice(fact, ": the approximation's draws miss the posterior without such a point.", _BETTER_FIT)
    if set(loo.flagged.tolist()) <= {each.observation for each in loo.trails}:
        remedy = f"Moment matching could not mend {them}: use exact refits, or K-fold cross-validation."
    elif influential <= 10:
        remedy = f"Repair {them} by moment matching, by exact refits, or by K-fold cross-validation."
    else:
        remedy = (
            "Exact refits for so many would cost more than 10-fold cross-validation: use moment matching or K-fold."
        )
    stays = "If it stays high, use exact refits, moment matching or K-fold cross-validation."
    return TailAdvice(fact, meaning, f"{remedy} {on_causes(found.evidence, high)}", if_it_stays=stays)
