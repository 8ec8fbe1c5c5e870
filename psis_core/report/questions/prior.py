"""Does the prior matter?"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.draws import Draws
from ...base.errors import InputError
from ...base.formatting import counted, listing, shorten
from ...base.types import Floats, Progress, no_progress, part_of
from ...base.verdicts import Status, Verdict
from ...cross_validation.power_scaling import (
    CONFLICT,
    PRIOR_LEADS,
    SENSITIVE,
    Sensitivity,
    sensitivity_of,
    tail_efficiency,
    total_of,
)
from ...diagnosis.examine import examine_weights
from ...diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis
from ...readers.meaning.extras import in_step
from ..advice import advise
from .answer import Answer, Unanswered, how_to_save, judged, unanswerable

QUESTION = "Does the prior matter?"
PARTS = ("prior", "likelihood")
_MOST_VALUES = 8_000_000  # of the parameters, which are kept in memory


@dataclass(frozen=True, eq=False)
class Prior(Answer):
    sensitivity: Sensitivity
    draws: Floats
    """(S, P), for the labels of `found`."""
    log_densities: dict[str, Floats]
    """By each of `PARTS`."""
    fit: PointwiseDiagnosis

    @property
    def labels(self) -> list[str]:
        return list(self.sensitivity.labels or ())

    def most_sensitive_first(self) -> list[int]:
        return np.argsort(-self.sensitivity.prior, kind="stable").tolist()

    def figures(self) -> dict[str, Any]:
        found = self.sensitivity
        columns = {"parameters": self.labels, "prior": found.prior, "likelihood": found.likelihood}
        return {"k_hat": found.k_hat, **columns, "findings": found.findings}

    def table(self) -> list[str]:
        return repr(self.sensitivity).splitlines()[1:]


@dataclass(frozen=True, eq=False)
class Scaled(Answer):
    """The posterior with one part raised to a power."""

    part: str
    power: float
    weights: WeightsDiagnosis
    prior: Prior

    def moments(self, columns: Any = slice(None)) -> tuple[Floats, Floats]:
        """The parameters' means and standard deviations."""
        draws, weights = self.prior.draws[:, columns], self.weights.psis.weights
        return (mean := weights @ draws), np.sqrt(weights @ (draws - mean) ** 2)

    def figures(self) -> dict[str, Any]:
        record = {"part": self.part, "power": self.power, "k_hat": self.weights.k_hat, "ess": self.weights.psis.ess}
        return record | dict(zip(("parameters", "mean", "sd"), (self.prior.labels, *self.moments()), strict=True))

    def table(self) -> list[str]:
        (mean, sd), draws, labels = self.moments(), self.prior.draws, self.prior.labels
        rows = [
            f"  {shorten(labels[j], 24):<24} {draws[:, j].mean():>10.4g} {draws[:, j].std():>9.3g}"
            f" {mean[j]:>10.4g} {sd[j]:>9.3g}"
            for j in self.prior.most_sensitive_first()[:12]
        ]
        return [f"  {'':<24} {'mean':>10} {'sd':>9} {'new mean':>10} {'new sd':>9}", *rows]


def check_prior(found: PointwiseDiagnosis, progress: Progress = no_progress) -> Prior | Unanswered:
    reading, free = found.reading, found.evidence.free
    fit_extras, source = reading.provenance.extras, reading.values
    if why_not := unanswerable(found):
        return Unanswered(QUESTION, why_not)
    if fit_extras.log_ratios is not None:
        return Unanswered(QUESTION, "That takes draws of the posterior itself, and these are of an approximation.")
    terms = [in_step(reading, each.values) for each in fit_extras.log_prior]
    if not (terms and all(terms) and free):
        ways = [
            how_to_save(found, what)
            for what, held in (("prior", terms and all(terms)), ("parameters", free))
            if not held
        ]
        return Unanswered(QUESTION, f"To see, {'; and '.join(ways)}.")
    parts = {
        "prior": np.sum([total_of(each) for each in terms if each], axis=0),
        "likelihood": total_of(source, part_of(progress, 0.0, 0.5)),
    }
    if not np.isfinite(parts["prior"]).all():
        return Unanswered(QUESTION, "The log prior is not finite at every draw: compute it again.")

    room, columns, labels = max(_MOST_VALUES // source.draws, 20), [], list[str]()
    for each in sorted(free, key=lambda each: each.values.observations):
        if count := min(each.values.observations, room - len(labels)):
            values = each.values.take(np.arange(count)).reshape(source.draws, count).astype(float)
            kept = np.flatnonzero(np.isfinite(values).all(axis=0))
            columns.append(values[:, kept])
            labels += map(each.element, kept.tolist())
    if not labels:
        return Unanswered(QUESTION, f"To see, {how_to_save(found, 'parameters')}.")
    draws = np.hstack(columns)
    result = sensitivity_of(
        [Draws(draws, None, 0)], parts["prior"], parts["likelihood"], labels, None, part_of(progress, 0.5, 1.0)
    )

    more = [f"The prior is {listing([each.name for each in fit_extras.log_prior], 12)}."]
    if len(fit_extras.log_prior) > 1:
        more[0] += " In a hierarchical model only the top level should be scaled: name those terms with --prior."
    if (total := sum(each.values.observations for each in free)) > room:
        more.append(f"These are the first {len(labels):,} of {total:,} parameters, smallest variables first.")
    advice = judged(found, result.verdict, _words(result), fine=not any(result.findings), more=tuple(more))
    return Prior(QUESTION, advice, result, draws, parts, found)


def _words(found: Sensitivity) -> tuple[str, str, str]:
    labels, findings = found.labels or (), found.findings
    order = np.argsort(-found.prior, kind="stable").tolist()
    conflict, led = ([labels[j] for j in order if findings[j] == each] for each in (CONFLICT, PRIOR_LEADS))
    k_hat = "" if np.isnan(found.k_hat) else f" The weights' k-hat is at most {found.k_hat:.2f}"
    k_hat += (
        ""
        if not k_hat
        else "."
        if found.verdict == Verdict.RELIABLE
        else ", too high for these figures to be relied on."
    )
    if not (conflict or led):
        reason = (
            f"The sensitivity to the prior is under {SENSITIVE} for all {counted(len(labels), 'parameter')}.{k_hat}"
        )
        return "The prior hardly matters", reason, "Nothing, unless you meant the prior to inform."
    reasons = [f"Both the prior and the data pull on {listing(conflict)}, so they may disagree."] * bool(conflict)
    reasons += [f"The prior pulls on {listing(led)} while the data hardly do."] * bool(led)
    headline = "The prior and the data may conflict" if conflict else "The prior decides where the data are weak"
    return headline, " ".join(reasons) + k_hat, "If that prior is not meant to be informative, widen it and fit again."


def raised(prior: Prior, part: str, power: float) -> Scaled:
    if not 0 < power < np.inf:
        raise InputError(
            f"The power of the {part} must be above 0, as 0.5 is for half its strength, and not {power:g}."
        )
    log_density = prior.log_densities[part]
    weights = examine_weights((power - 1) * (log_density - log_density.mean()), r_eff=tail_efficiency(log_density))
    own, effect = advise(weights), "weakens" if power < 1 else "strengthens"
    if weights.psis.status == Status.CONSTANT:
        reason = (
            "This is the posterior as it was fitted." if power == 1 else f"The {part} is flat, so no power changes it."
        )
        words = own.headline, reason, "Choose another power to see the posterior move."
    else:
        reach = (
            "The new posterior can be relied on." if weights.trusted else "Stay nearer to 1, or refit with this change."
        )
        words = own.headline, f"The power {power:g} {effect} the {part}. {own.reason}", reach
    advice = judged(prior.fit, weights.verdict, words, fine=weights.trusted)
    return Scaled(f"What if the {part} is raised to {power:g}?", advice, part, power, weights, prior)
