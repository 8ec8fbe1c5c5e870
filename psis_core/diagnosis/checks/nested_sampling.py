"""The weights come from a nested sampler, whose draws do not come from a single proposal."""

import numpy as np

from ...base.trust import Concern
from ...base.types import Floats
from ...readers.meaning import names as naming
from ..evidence import Evidence


def nested_sampling(evidence: Evidence) -> Concern | None:
    if evidence.log_ratios is None:
        return None
    if evidence.provenance.nested:
        sign = "The names in the file are those of a nested sampler"
    elif evidence.single and _is_sorted_by_likelihood(evidence, evidence.log_ratios[:, 0]):
        sign = "The draws are in order of likelihood, as in nested sampling"
    else:
        return None
    cause = f"{sign}. Such draws do not come from a single proposal, and k-hat is not validated for their weights."
    remedy = "Rely on the sampler's own error estimates, and on repeated runs."
    return Concern("nested-sampling", "the weights come from nested sampling", cause, remedy)


def _is_sorted_by_likelihood(evidence: Evidence, log_ratios: Floats) -> bool:
    """Return whether the likelihood is in order and the weights are not. Sorting by weight would order both."""
    for saved in evidence.provenance.parameters:
        is_total_likelihood = saved.values.observations == 1 and naming.is_likelihood(saved.name)
        if is_total_likelihood and _is_sorted(saved.values.load().ravel()):
            return not _is_sorted(log_ratios[log_ratios > -np.inf])
    return False


def _is_sorted(values: Floats) -> bool:
    """Return whether the values nearly always rise or nearly always fall. Some samplers negate the log-likelihood."""
    rises, falls = np.count_nonzero(values[1:] > values[:-1]), np.count_nonzero(values[1:] < values[:-1])
    return bool(rises + falls >= 20 and min(rises, falls) <= 0.01 * (rises + falls))
