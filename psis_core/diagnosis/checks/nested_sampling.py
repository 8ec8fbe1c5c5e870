"""The weights are a nested sampler's, whose draws are not from one proposal."""

import numpy as np

from ...base.trust import Concern
from ...base.types import Floats
from ...readers.meaning import names as naming
from ..evidence import Evidence


def nested_sampling(evidence: Evidence) -> Concern | None:
    if evidence.log_ratios is None:
        return None
    if evidence.provenance.nested:
        sign = "The file's names are those of a nested sampler"
    elif evidence.single and _likelihood_only_rises(evidence, evidence.log_ratios[:, 0]):
        sign = "The likelihood beside these weights only rises, as in nested sampling"
    else:
        return None
    return Concern(
        "nested-sampling",
        "these are nested-sampling weights",
        f"{sign}. Its draws are not from one proposal, and k-hat is not validated for their weights.",
        "Rely on the sampler's own error estimates, and on repeated runs.",
    )


def _likelihood_only_rises(evidence: Evidence, log_ratios: Floats) -> bool:
    """While the weights rise and fall: draws that were merely sorted by weight have both in order."""
    for each in evidence.provenance.parameters:
        if each.values.observations == 1 and naming.is_likelihood(each.name) and _in_order(each.values.load().ravel()):
            return not _in_order(log_ratios[log_ratios > -np.inf])
    return False


def _in_order(values: Floats) -> bool:
    """Either way, since some samplers save minus twice the log-likelihood."""
    rises, falls = np.count_nonzero(values[1:] > values[:-1]), np.count_nonzero(values[1:] < values[:-1])
    return bool(rises + falls >= 20 and min(rises, falls) <= 0.01 * (rises + falls))
