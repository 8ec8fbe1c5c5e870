"""What to change in the model, given the kinds of observation that fail and the size of p_loo."""

import numpy as np

from ..base.formatting import counted, shorten
from ..diagnosis.causes import ALONE, EXPECTED, OUTLIER, Cause
from ..diagnosis.evidence import Evidence
from ..diagnosis.results import PointwiseDiagnosis

_PLURALS = {
    OUTLIER: "look like outliers",
    ALONE: "are each almost the only source of information about a parameter",
    EXPECTED: "are influential, but are not clear outliers",
}


def description_of(cause: Cause) -> str:
    """Return what kind of observation it is, as the rest of a sentence whose subject is that observation."""
    if cause.kind == OUTLIER:
        return "looks like an outlier"
    if cause.informed:
        return f"is almost the only source of information about {shorten(cause.informed.name)}"
    return "is influential, but is not a clear outlier"


def remedy_for(cause: Cause) -> str:
    """Return a sentence on how to change the model for this kind of observation."""
    if cause.kind == ALONE:
        return "Only a tighter prior or more data of the same kind would change that."
    if cause.kind == EXPECTED or cause.prediction is None:
        return "Tighter priors or a simpler model would reduce that influence."
    if not cause.prediction.is_discrete:
        example = ", such as a Student-t"
    else:
        example = ", such as a negative binomial" if np.unique(cause.prediction.draws).size > 2 else ""
    return f"Check the data, or try a more robust likelihood{example}."


def advise_on_causes(evidence: Evidence, high: int) -> str:
    """Describe the worst of the `high` observations that fail, as far as the fit shows why they do."""
    sentences, examined = [], len(evidence.causes)
    for kind, plural in _PLURALS.items():
        if not (alike := [cause for cause in evidence.causes if cause.kind == kind]):
            continue
        if len(alike) == 1:
            name = evidence.name(alike[0].observation)
            finding = f"{name[0].upper()}{name[1:]} {description_of(alike[0])}"
        elif len(alike) == high:
            finding = f"They {plural}"
        elif len(alike) == examined:
            finding = f"The worst {examined} {plural}"
        else:
            finding = f"{len(alike)} of {'them' if examined == high else f'the worst {examined}'} {plural}"
        sentences.append(f"{finding}. {remedy_for(alike[0])}")
    condition = "If it is an outlier" if high == 1 else "If they are outliers"
    return " ".join(sentences) or f"{condition}, try a more robust likelihood, such as a Student-t."


def advise_on_p_loo(diagnosis: PointwiseDiagnosis, given: int | None, *, has_high_k_hat: bool) -> list[str]:
    """Compare p_loo with the number of parameters, which is either `given` by the user or counted in the fit."""
    p_loo, parameters = diagnosis.result.p_loo, given or diagnosis.parameters
    if not parameters:
        request = "To learn what p_loo says about the cause, save the draws of the parameters, or give their number."
        return [request] if has_high_k_hat else []
    if p_loo < -1:
        return [f"p_loo ({p_loo:.1f}) is negative, which is impossible. Check any exact values that you provided."]
    is_too_large = p_loo > 1.1 * parameters + 1  # p_loo is an estimate, and runs a little high in small samples.
    relation = "exceeds" if is_too_large else "is close to" if p_loo > parameters else "does not exceed"
    source = "model" if given else "file"
    fact = f"p_loo ({p_loo:.1f}) {relation} the {counted(parameters, 'parameter')} in the {source}"
    if is_too_large:
        is_complete = given or diagnosis.reading.provenance.extras.dimension
        unless = "" if is_complete else ", unless some parameters were not saved"
        return [f"{fact}, which suggests a misspecified model{unless}. Check the model's posterior predictions."]
    if not has_high_k_hat:
        return [f"{fact}, as expected."]
    if any(cause.kind for cause in diagnosis.evidence.causes):  # The causes say more than the count can.
        return [f"{fact}."]
    if parameters > diagnosis.count / 5:
        return [
            f"{fact}. That is many parameters for {diagnosis.count:,} observations, so the model may be correct but so "
            "flexible that single observations are influential. Use K-fold cross-validation or stronger priors."
        ]
    return [f"{fact}. That is small for so much data, so the flagged observations are probably outliers."]
