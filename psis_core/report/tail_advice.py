"""What k-hat alone says about a diagnosis, and what to do when it is too high."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.grid import SHORTEST_TAIL
from ..base.formatting import counted, decimals_to_distinguish, rounded_up
from ..base.messages import REPAIR, Message
from ..base.thresholds import BIAS_THRESHOLD
from ..base.verdicts import Status, Verdict
from ..cross_validation.result import LooResult
from ..diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis
from ..importance.rules_of_thumb import MIN_REFIT_ESS, minimum_draws
from .cause_advice import advise_on_causes, advise_on_p_loo

_BETTER_PROPOSAL = "Move the proposal closer to the target, or widen it. More draws are unlikely to be enough."
_BETTER_FIT = "Fit with MCMC, or with a richer approximation such as a full-rank one. More draws are unlikely to help."
_REFIT = "Repair this observation by moment matching, or get its exact elpd from a refit."
_CONFIRM = "Keep the likelihood as it is. To be sure, confirm the highest k-hat by a refit or by moment matching."
_NEARLY_CERTAIN = "predicted almost with certainty, so the error is probably tiny"
_WHY_CERTAIN = (
    "Such an observation has an elpd near 0 and nearly equal weights. k-hat measures the shape of their tail, however "
    "small that tail is."
)
_WHY_HIGH = "A few rare draws have huge weights, and they decide the estimate."
_WHY_INFLUENTIAL = (
    "A high k-hat means that leaving the observation out changes the posterior more than reweighting can follow. "
    "Do not drop the observation, because that hides what the model gets wrong. Do not switch to WAIC either, "
    "because it fails in the same cases with less warning."
)


@dataclass(frozen=True)
class TailAdvice:
    """The advice that follows from k-hat, before any concern is taken into account."""

    fact: str
    """What k-hat is. It has no full stop, so that either `consequence` or a concern can follow it."""
    consequence: str
    """The rest of the sentence, such as "so the estimate is biased". It may be empty."""
    next_step: str
    more: tuple[str, ...] = ()
    if_still_high: str = ""
    """What to do if k-hat is still high after a concern has been dealt with."""

    @property
    def reason(self) -> str:
        return f"{self.fact}, {self.consequence}." if self.consequence else f"{self.fact}."


def advise_on_weights(diagnosis: WeightsDiagnosis) -> TailAdvice:
    """Return the advice on the k-hat of one set of weights."""
    result, draws = diagnosis.psis, diagnosis.draws
    is_approximation = diagnosis.reading and diagnosis.reading.provenance.approximation
    remedy = _REFIT if diagnosis.left_out else _BETTER_FIT if is_approximation else _BETTER_PROPOSAL
    if result.status != Status.FITTED:
        nonzero = int(np.sum(diagnosis.log_ratios > -np.inf))
        return _no_tail(result.status, draws, result.tail_length, nonzero, remedy)

    digits = decimals_to_distinguish(result.k_hat, result.threshold, BIAS_THRESHOLD, 1.0)
    k_hat = f"k-hat is {result.k_hat:.{digits}f}"
    if result.verdict == Verdict.RELIABLE:
        fact = f"{k_hat}, below the threshold of {round(result.threshold, digits):g}"
        return TailAdvice(fact, "", "You can trust the PSIS estimate and its error bar.")
    if result.verdict == Verdict.MORE_DRAWS:
        return _more_draws(f"{k_hat}, above the threshold of {result.threshold:.{digits}f}", result.k_hat, draws)
    fact = f"{k_hat}, above {BIAS_THRESHOLD}"
    if diagnosis.left_out and _nearly_certain(-result.log_mean, result.ess, result.r_eff * draws):
        return TailAdvice(fact, f"but this observation is {_NEARLY_CERTAIN}", _CONFIRM, (_WHY_CERTAIN,))
    more = _WHY_HIGH
    if result.ess > 0.3 * draws * result.r_eff:
        more = (
            f"The high ESS ({result.ess:,.0f} of {draws:,}) does not contradict this. The ESS describes only the draws "
            "so far, while k-hat uses the shape of the tail to predict the larger weights that are still to come."
        )
    if result.verdict == Verdict.UNRELIABLE:
        return TailAdvice(fact, "so the estimate is biased and its error bar is too narrow", remedy, (more,))
    remedy = remedy if diagnosis.left_out else f"Do not use the estimate. {remedy}"
    return TailAdvice(f"{k_hat}, above 1", "so the ratios behave as if they had no finite mean", remedy, (more,))


def advise_on_columns(diagnosis: PointwiseDiagnosis, parameters: int | None) -> TailAdvice:
    """Return the advice on the worst kind of k-hat among the columns. The other kinds follow in its `more`."""
    loo, result, verdicts = diagnosis.loo, diagnosis.result, diagnosis.verdicts
    total = counted(diagnosis.count, "observation" if loo else "column")
    is_high = (verdicts == Verdict.UNRELIABLE) | (verdicts == Verdict.INVALID)
    high = int(is_high.sum())
    certain = int(np.sum(is_high & _nearly_certain(loo.elpd_i, loo.ess, loo.r_eff * loo.draws))) if loo else 0
    findings = []
    if high:
        fact = f"k-hat is above {BIAS_THRESHOLD} for {high:,} of {total}"
        if invalid := int(np.sum(verdicts == Verdict.INVALID)):
            fact += f" (and above 1 for {invalid:,})"
        findings.append(_high_k_hats(diagnosis, fact, high, certain))
    if (unfitted := (verdicts == Verdict.WITHHELD) & (result.status != Status.FITTED)).any():
        first, ratios = int(unfitted.argmax()), diagnosis.evidence.log_ratios
        nonzero = result.draws if ratios is None else int(np.sum(ratios[:, first] > -np.inf))
        remedy = "Use exact refits or K-fold cross-validation for those observations." if loo else _BETTER_PROPOSAL
        no_tail = _no_tail(result.status[first], result.draws, int(result.tail_length[first]), nonzero, remedy)
        findings.append(replace(no_tail, fact=f"{no_tail.fact} for {unfitted.sum():,} of {total}"))
    if (too_few := verdicts == Verdict.MORE_DRAWS).any():
        threshold = f"{result.threshold:.{decimals_to_distinguish(result.threshold, BIAS_THRESHOLD)}f}"
        fact = f"k-hat is between the threshold of {threshold} and {BIAS_THRESHOLD} for {too_few.sum():,} of {total}"
        findings.append(_more_draws(fact, result.k_hat[too_few].max(), result.draws))
    worst, *others = findings or [_all_pass(diagnosis, total)]

    more = [*worst.more, *(f"{finding.reason} {finding.next_step}" for finding in others)]
    if loo:
        more += _caution_on_exact_values(loo)
        if diagnosis.reading.provenance.extras.log_ratios is None:  # Otherwise p_loo comes from uncorrected draws.
            more += advise_on_p_loo(diagnosis, parameters, has_high_k_hat=high > certain)
    return replace(worst, more=tuple(more))


def _more_draws(fact: str, k_hat: float, draws: int) -> TailAdvice:
    next_step = f"Take at least {rounded_up(float(minimum_draws(k_hat)))} draws, then check k-hat again."
    explanation = f"The threshold rises with the number of draws, up to {BIAS_THRESHOLD}."
    return TailAdvice(fact, f"so {draws:,} draws are too few", next_step, (explanation,))


def _no_tail(status: Status, draws: int, tail_length: int, nonzero: int, remedy: str) -> TailAdvice:
    """Explain why no tail was fitted. `nonzero` is the number of draws whose weight is above zero."""
    if status == Status.CONSTANT:
        return TailAdvice("k-hat is not needed", "because all the weights are equal", "Use the draws as they are.")
    if status == Status.DOMINATED:
        return TailAdvice("k-hat is infinite", "because a few draws have nearly all the weight", remedy)
    if status == Status.TIED_TAIL:  # The concern "ties" gives the possible causes.
        cause = "many of the largest ratios are exactly equal"
    elif tail_length < SHORTEST_TAIL:
        cause = f"the tail has only {tail_length} of the {counted(draws, 'draw')} and needs at least {SHORTEST_TAIL}"
        remedy = "Provide at least 30 draws, and preferably thousands." if draws < 30 else "Choose a longer tail."
    else:
        cause = f"only {nonzero:,} of {draws:,} weights are above zero and the tail needs the largest {tail_length:,}"
        enough = rounded_up(max(2 * (tail_length / nonzero) ** 2, 2) * draws)  # The tail grows as sqrt(draws).
        remedy = f"Move the proposal to where the target has mass, or take about {enough} draws."
    return TailAdvice("k-hat cannot be estimated", f"because {cause}", remedy)


def _nearly_certain(elpd: ArrayLike, ess: ArrayLike, effective_draws: ArrayLike) -> NDArray[np.bool_]:
    """Detect outcomes, such as those of a Bernoulli model, that are predicted with a probability above 0.9."""
    elpd = np.asarray(elpd)
    return (elpd > -0.1) & (elpd <= 1e-12) & (np.divide(ess, effective_draws) > 0.5)


def _high_k_hats(diagnosis: PointwiseDiagnosis, fact: str, high: int, certain: int) -> TailAdvice:
    """Advise on the `high` columns whose k-hat is above 0.7, of which `certain` are nearly certain outcomes."""
    if (loo := diagnosis.loo) is None:
        return TailAdvice(fact, "so those estimates are biased", _BETTER_PROPOSAL, (_WHY_HIGH,))
    they_are, them = ("it is", "it") if high == 1 else ("they are", "them")
    if certain == high:
        return TailAdvice(fact, f"but {they_are} {_NEARLY_CERTAIN}", _CONFIRM, (_WHY_CERTAIN,))
    more = [_WHY_INFLUENTIAL]
    if certain:
        more.insert(0, f"Of those, {certain:,} {'is' if certain == 1 else 'are'} {_NEARLY_CERTAIN}. {_WHY_CERTAIN}")
    if diagnosis.reading.provenance.extras.log_ratios is not None:
        consequence = f"so the approximation is too far from the posterior without {them}"
        return TailAdvice(fact, consequence, _BETTER_FIT, tuple(more))
    already_matched = set(loo.flagged.tolist()) <= {history.observation for history in loo.trails}
    if already_matched:
        fix = f"Moment matching could not repair {them}. Use exact refits or K-fold cross-validation."
    elif high - certain <= 10:
        fix = f"Repair {'the estimate' if high == 1 else 'the estimates'} by moment matching or by refitting."
    else:
        fix = "Repair the estimates by moment matching, or use K-fold cross-validation."
        more.append("Exact refits for so many observations would cost more than 10-fold cross-validation.")
    fix += f" {advise_on_causes(diagnosis.evidence, high)}"
    remedy = Message(fix.strip(), *([] if already_matched else [REPAIR]), code="high-k-hat")
    if_still_high = "If it is still high, use moment matching, exact refits or K-fold cross-validation."
    return TailAdvice(fact, "so elpd_loo is probably too high", remedy, tuple(more), if_still_high)


def _all_pass(diagnosis: PointwiseDiagnosis, total: str) -> TailAdvice:
    loo, result = diagnosis.loo, diagnosis.result
    fact = f"k-hat is below the threshold of {round(result.threshold, 2):g} for "
    if loo and loo.exact.any():
        fact += f"every observation except the {loo.exact.sum():,} with an exact value"
    else:
        fact += f"all {total}" if diagnosis.count > 1 else "the only observation"
    repaired = f"after moment matching repaired {loo.matched.sum():,} of them" if loo and loo.matched.any() else ""
    next_step = "You can trust elpd_loo and use it to compare models." if loo else "You can trust the estimates."
    return TailAdvice(fact, repaired, next_step)


def _caution_on_exact_values(loo: LooResult) -> list[str]:
    """Warn of a value that was given as exact, but would be rough if it came from a refit."""
    if not (loo.exact & np.isnan(loo.mcse_i) & (loo.p_loo_i > np.log(loo.draws / MIN_REFIT_ESS))).any():
        return []
    return [
        f"The exact values are assumed to have no error. With a p_loo of {loo.p_loo_i[loo.exact].max():.1f}, that is "
        f"true of a closed form, but an estimate from a refit's {loo.draws:,} draws can be far too low."
    ]
