"""Why does an observation fail?"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.formatting import shorten
from ...base.verdicts import Status, Verdict, judge
from ...cross_validation.predictions import weighted_quantiles
from ...diagnosis.causes import ALONE, OUTLIER, Cause, ParameterShift, causes_of
from ...diagnosis.results import PointwiseDiagnosis
from ..cause_advice import remedy_for
from .answer import Answer, chance, how_to_save, judged, unanswerable


@dataclass(frozen=True, eq=False)
class Why(Answer):
    cause: Cause
    k_hat: float
    """Of the weights that the answer rests on, which are those before any repair."""
    lacking: tuple[str, ...]
    """What to save, to see more."""

    @property
    def high(self) -> bool:
        return self.advice.verdict != Verdict.RELIABLE

    def figures(self) -> dict[str, Any]:
        cause, found = self.cause, self.cause.prediction
        record: dict[str, Any] = {"observation": cause.observation + 1, "k_hat": self.k_hat, "cause": cause.kind}
        record["parameters"] = cause.movers and [vars(each) for each in cause.movers]
        record["prediction"] = found and {"observed": found.observed} | {
            name: {"mean": weights @ found.draws, "interval": _interval(found.draws, weights)}
            | {"beyond": None if found.observed is None else found.beyond(weights)}
            for name, weights in (("left_out", found.left_out), ("left_in", found.left_in))
        }
        return record


def why(found: PointwiseDiagnosis, index: int) -> Why:
    loo, evidence = found.result, found.evidence
    known = [each for each in evidence.causes if each.observation == index]
    cause = (known or causes_of(found.reading, loo, evidence.free, [index]))[0]
    k_hat = float(loo.k_hat_before[index])
    verdict = judge(k_hat, loo.draws, loo.status[index] == Status.CONSTANT)[0]
    fails, kind = verdict != Verdict.RELIABLE, cause.kind
    reason = " ".join(filter(None, [_on_prediction(cause, loo.draws), _on_movers(cause)]))
    if kind == OUTLIER:
        headline = "It looks like an outlier"
    elif kind == ALONE and cause.informed:
        headline = f"It almost alone informs {shorten(cause.informed.name)}"
    elif kind:
        headline = "It is no clear outlier, but has much sway" if fails else "Nothing is odd about it"
    else:
        headline = "The fit does not hold enough to tell" if fails else "It does not fail"
    more = lacking = _lacking(found, cause)
    if not fails and kind == ALONE:
        next_step = "Its k-hat passes, but such a point can pass by luck: if it matters, confirm it by a refit."
    elif not fails:
        next_step = "Nothing needs repair: its weights can be relied on."
    elif kind in (OUTLIER, ALONE) or (kind and not more):
        next_step = remedy_for(cause)
    else:
        next_step, more = more[0], more[1:]
    figure = "k-hat could not be fitted" if np.isnan(k_hat) else f"k-hat is {k_hat:.2f}"
    if fails and reason:
        reason += (
            f" All this rests on weights that fail ({figure}), so it is rough, and the real changes may be larger."
        )
    asked = (
        f"Why does {evidence.name(index)} fail?" if fails else f"What does leaving {evidence.name(index)} out change?"
    )
    if fails and loo.verdict_i[index] == Verdict.RELIABLE:
        asked, reason = (
            f"Why did {evidence.name(index)} fail, before its repair?",
            reason.replace("rests on weights that fail", "rests on the weights that failed"),
        )
    words = headline, reason or f"Its {figure}.", next_step
    fine = kind not in (OUTLIER, ALONE) and (found.levels[index] == Verdict.RELIABLE or fails)
    return Why(asked, judged(found, verdict, words, fine=fine, more=more), cause, k_hat, lacking)


def _interval(draws: np.ndarray, weights: np.ndarray) -> list[float]:
    return weighted_quantiles(draws[None], weights[None], np.array([0.05, 0.95]))[:, 0].tolist()


def _on_prediction(cause: Cause, draws: int) -> str:
    if (found := cause.prediction) is None:
        return ""
    low, high = _interval(found.draws, found.left_out)
    digits = (
        0
        if (found.draws == np.round(found.draws)).all()
        else int(np.clip(1 - np.floor(np.log10(high - low or 1)), 0, 12))
    )
    expects = f"Without it, the model expects {low:z,.{digits}f} to {high:z,.{digits}f} (90%)"
    if found.observed is None:
        return f"{expects}."
    beyond = chance(found.beyond(found.left_out), draws)
    return f"{expects}; the value is {found.observed:,.5g}, and the chance of one so far out on that side is {beyond}."


def _on_movers(cause: Cause) -> str:
    if not cause.movers:
        return ""
    first: ParameterShift = (cause.kind == ALONE and cause.informed) or cause.movers[0]
    if cause.kind == ALONE or first.spread - 1 > abs(first.shift):
        return f"Leaving it out widens the posterior of {shorten(first.name)} {first.spread:.1f} times."
    first = max(cause.movers, key=lambda each: abs(each.shift))
    far = f"{'up' if first.shift > 0 else 'down'} by {abs(first.shift):.2f} posterior standard deviations"
    return f"Leaving it out moves {shorten(first.name)} most, {far}."


def _lacking(found: PointwiseDiagnosis, cause: Cause) -> tuple[str, ...]:
    if why_not := unanswerable(found):
        return (why_not,)
    lines = []
    if cause.prediction is None:
        unusable = found.reading.provenance.extras.unusable
        lines.append(
            unusable or f"To see the value on its predictive distribution, {how_to_save(found, 'predictions')}."
        )
    if found.reading.provenance.observed is None:
        lines.append(f"To see the observed value, {how_to_save(found, 'data')}.")
    if cause.movers is None:
        lines.append(f"To see what it pulls on, {how_to_save(found, 'parameters')}.")
    return tuple(lines) or ("Its observed value is missing from the data: fill it in.",) * (cause.kind is None)
