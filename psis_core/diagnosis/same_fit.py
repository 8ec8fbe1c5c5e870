"""Decide whether two inputs may be chains of the same fit, or must be different models."""

import numpy as np

from ..base.verdicts import Verdict
from .results import PointwiseDiagnosis


def may_be_one_fit(first: PointwiseDiagnosis, second: PointwiseDiagnosis) -> bool:
    """Return whether both are chains that name the same Stan program, or whose elpds agree within Monte Carlo error."""
    if not (_has_one_chain_per_file(first) and _has_one_chain_per_file(second)):
        return False
    one, other = first.result, second.result
    if list(first.labels) != list(second.labels) or np.array_equal(one.elpd_i, other.elpd_i):  # Copies do not count.
        return False
    if (programs := {first.reading.provenance.model, second.reading.provenance.model}) != {None}:
        return len(programs) == 1
    reliable = (one.verdict_i == Verdict.RELIABLE) & (other.verdict_i == Verdict.RELIABLE)
    # Without chain labels, the MCSE treats the draws as independent, so it has to be widened.
    r_eff = min(first.evidence.r_eff_of_mean or 1.0, second.evidence.r_eff_of_mean or 1.0, 1.0)
    error = np.hypot(one.mcse_i, other.mcse_i)[reliable] / np.sqrt(r_eff)
    return bool(reliable.any() and (np.abs(one.elpd_i - other.elpd_i)[reliable] <= 5 * error).all())


def _has_one_chain_per_file(fit: PointwiseDiagnosis) -> bool:
    provenance = fit.reading.provenance
    return fit.loo is not None and not provenance.stored_loo and fit.reading.values.chains <= provenance.files
