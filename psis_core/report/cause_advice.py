"""What the kind of a failing observation, and p_loo, say about the model."""

import numpy as np

from ..base.formatting import counted, shorten
from ..diagnosis.causes import ALONE, EXPECTED, OUTLIER, Cause
from ..diagnosis.evidence import Evidence
from ..diagnosis.results import PointwiseDiagnosis

_REMEDIES = {
    OUTLIER: "check the value, or try a more robust likelihood",
    ALONE: "only a tighter prior, or more data like it, would change that",
    EXPECTED: "tighter priors or a simpler model would lessen that",
}


def remedy_for(cause: Cause) -> str:
    found = cause.prediction
    if cause.kind != OUTLIER or found is None:
        return _REMEDIES[str(cause.kind)]
    counts = (found.draws == np.round(found.draws)).all()
    such_as = (
        ", such as a Student-t" if not counts else ", such as a negative binomial" * (np.unique(found.draws).size > 2)
    )
    return _REMEDIES[OUTLIER] + such_as


def on_causes(evidence: Evidence, high: int) -> str:
    """Of the worst of the `high` observations, as far as the fit tells them apart."""
    sentences = []
    for kind in _REMEDIES:
        if not (alike := [each for each in evidence.causes if each.kind == kind]):
            continue
        informed = alike[0].informed
        one, many = {
            OUTLIER: ("looks like an outlier", "look like outliers"),
            ALONE: (
                f"almost alone informs {shorten(informed.name) if informed else ''}",
                "almost alone inform a parameter each",
            ),
            EXPECTED: ("is no clear outlier, but has much sway", "are no clear outliers, but have much sway"),
        }[kind]
        if len(alike) == 1:
            name = evidence.name(alike[0].observation)
            subject = f"{name[0].upper()}{name[1:]} {one}"
        elif len(alike) == high:
            subject = f"They {many}"
        elif len(alike) == len(evidence.causes):
            subject = f"The worst {len(alike)} {many}"
        else:
            among = "them" if len(evidence.causes) == high else f"the worst {len(evidence.causes)}"
            subject = f"{len(alike)} of {among} {many}"
        sentences.append(f"{subject}: {remedy_for(alike[0])}.")
    if_so = "If it is an outlier" if high == 1 else "If they are outliers"
    return " ".join(sentences) or f"{if_so}, try a more robust likelihood, such as a Student-t."


def on_p_loo(found: PointwiseDiagnosis, p_loo: float, given: int | None, high: bool) -> list[str]:
    if not (parameters := given or found.parameters):
        return [
            "Save the parameters' draws too, or give their number, to learn what p_loo says about the cause."
        ] * high
    if p_loo < -1:
        return [f"p_loo ({p_loo:.1f}) is negative, which no model can have: check any exact values."]
    # p_loo is itself an estimate, and runs a little above the count in small samples.
    side = "above" if p_loo > 1.1 * parameters + 1 else "about" if p_loo > parameters else "within"
    opening = f"p_loo ({p_loo:.1f}) is {side} the {counted(parameters, 'parameter')}{' in the file' * (not given)}"
    if side == "above":
        unless = ", unless some were not saved" * (not given and not found.reading.provenance.extras.dimension)
        return [f"{opening}, a sign of a misspecified model{unless}: check it with posterior predictions."]
    if not high:
        return [f"{opening}, as it should be."]
    if any(each.kind for each in found.evidence.causes):  # which say more than the count can
        return [f"{opening}."]
    if parameters > found.count / 5:
        return [
            f"{opening}, which are many for {found.count:,} observations: the model may be sound but so flexible "
            "that single points steer it. K-fold cross-validation or stronger priors suit that case."
        ]
    return [
        f"{opening}, which are few for the data: the flagged points are likely outliers that the model does not expect."
    ]
