"""Whether two fits may be chains of one, or must be different models."""

import numpy as np

from ..base.verdicts import Verdict
from .results import PointwiseDiagnosis


def is_chain_files(found: PointwiseDiagnosis) -> bool:
    """Whether each of its files is one chain, rather than a whole fit."""
    provenance = found.reading.provenance
    return found.loo is not None and not provenance.stored_loo and found.reading.values.chains <= provenance.files


def may_be_one_fit(one: PointwiseDiagnosis, other: PointwiseDiagnosis) -> bool:
    """Stan's files name their model. Others have to give the same elpds, within Monte Carlo error."""
    if not (is_chain_files(one) and is_chain_files(other)) or list(one.labels) != list(other.labels):
        return False
    first, second, names = one.result, other.result, {each.reading.provenance.model for each in (one, other)}
    if np.array_equal(first.elpd_i, second.elpd_i):  # the same draws twice
        return False
    if names != {None}:
        return len(names) == 1
    both = (first.verdict_i == Verdict.RELIABLE) & (second.verdict_i == Verdict.RELIABLE)
    # Where no chains are named, the MCSE takes the draws for independent.
    slow = min(each.evidence.r_eff_of_mean or 1.0 for each in (one, other))
    error = np.hypot(first.mcse_i, second.mcse_i)[both] / np.sqrt(min(slow, 1.0))
    return bool(both.any() and (np.abs(first.elpd_i - second.elpd_i)[both] <= 5 * error).all())
