"""The chains disagree, drift, never move, are copies of one another, or still include their warm-up."""

import math

import numpy as np
from scipy.special import chdtri, fdtri

from ..._engine.survey import ColumnStats
from ...base.formatting import decimals_to_distinguish
from ...base.trust import Concern
from ...base.types import Floats
from ..evidence import Evidence, Mixing

UNNAMED_CHAINS = 4
"""A log-likelihood with no chain axis is cut into this many pieces, since it is usually chains one after another."""
_DOUBTFUL_RHAT, _FAILED_RHAT = 1.05, 1.1
_MANY_VALUES = 200
_COMPARE_INSTEAD = "open them one at a time, or rank them with psis-explorer compare."


def not_converged(evidence: Evidence) -> Concern | None:
    checks = _never_moves, _different_fits, _high_rhat, _copied_chains, _includes_warm_up
    return next((concern for check in checks if (concern := check(evidence))), None)


def _never_moves(evidence: Evidence) -> Concern | None:
    stats, mixing = evidence.stats, evidence.mixing
    is_constant = evidence.result.draws >= 2 * max(evidence.chains, 1) and not stats.moves.any()
    # Equal weights are healthy, and a log-likelihood of zeros has a concern of its own.
    stuck_log_lik = is_constant and evidence.loo is not None and stats.lowest.any()
    stuck_parameters = evidence.provenance.stan and mixing and mixing.moves.size > 1 and not mixing.moves.any()
    if not (stuck_log_lik or stuck_parameters):
        return None
    cause = "Every draw of a chain is the same point, so the draws are not a sample from the posterior."
    remedy = "Sample with NUTS or another MCMC method. Stan's fixed_param sampler only repeats its initial values."
    return Concern("not-converged", "the draws never move", cause, remedy, withholds=True)


def _different_fits(evidence: Evidence) -> Concern | None:
    if not evidence.provenance.files_differ:
        return None
    cause = "These files have different parameters or data, so they are not the chains of one fit."
    remedy = f"If they are different models, {_COMPARE_INSTEAD}"
    return Concern("not-converged", "the files are different fits", cause, remedy, withholds=True)


def _high_rhat(evidence: Evidence) -> Concern | None:
    chains = evidence.chains or UNNAMED_CHAINS
    groups: list[ColumnStats | Mixing] = [evidence.stats, evidence.mixing] if evidence.mixing else [evidence.stats]
    beyond_chance = []
    for group in groups:
        by_chance = _largest_rhat_by_chance(group.plain_rhat, chains, evidence.result.draws // chains)
        if np.any(group.rhat > by_chance):
            beyond_chance.append((float(np.nanmax(group.rhat)), by_chance, group))
    if not beyond_chance:
        return None
    rhat, by_chance, group = max(beyond_chance, key=lambda entry: entry[0])
    if rhat < (_DOUBTFUL_RHAT if evidence.chains else _FAILED_RHAT):
        return None

    worst = int(np.nanargmax(group.rhat))
    if isinstance(group, Mixing):
        name = group.name(worst)
    else:
        values = "the log-likelihood" if evidence.loo else "the log ratios"
        name = values if evidence.single else f"{values} of {evidence.name(worst)}"
    shown = f"{rhat:.{decimals_to_distinguish(rhat, _DOUBTFUL_RHAT)}f}" if rhat < 1000 else "over 1,000"
    finding = f"R-hat is {shown} for {name}, but should be below {_DOUBTFUL_RHAT}."
    if not evidence.chains:
        cause = f"{finding} The input has no chain labels, so consecutive blocks of its rows were compared."
        remedy = "Check that the fit has converged. Provide its chains separately, in the order of sampling."
        return Concern("not-converged", "the draws drift", cause, remedy)
    disagreeing = "The chains" if chains > 1 else "The two halves of the chain"
    cause = f"{finding} {disagreeing} disagree, so the draws may not represent the posterior."
    if evidence.provenance.divergences:
        remedy = "Reparameterise the model and sample again. More draws will not help while the sampler diverges."
    else:
        remedy = "Look at the trace plots. Run longer if the chains mix slowly, or reparameterise if they stay apart."
    if evidence.provenance.files > 1:
        remedy += f" If these {evidence.provenance.files} files are different models, {_COMPARE_INSTEAD}"
    withholds = rhat >= max(_FAILED_RHAT, by_chance)
    return Concern("not-converged", "the chains have not converged", cause, remedy, withholds)


def _largest_rhat_by_chance(plain_rhat: Floats, chains: int, length: int) -> float:
    """Return the value that the largest of these R-hats would exceed by chance in one healthy fit out of fifty.

    R-hat squared is about 1 plus the variance of the half-chains' means divided by the variance within them. That
    ratio is F-distributed around 1 / ESS of a half-chain. A healthy fit is taken to have an ESS of half its draws.
    Where there are hundreds of values, it has the ESS that most of them show, down to 25 for each half-chain.
    """
    known, half_length, df_between = plain_rhat[np.isfinite(plain_rhat)], max(length // 2, 1), 2 * chains - 1
    inverse_ess = 2 / half_length
    if known.size >= _MANY_VALUES:
        observed = (np.quantile(known, 0.75) ** 2 - 1 + 1 / half_length) * df_between / chdtri(df_between, 0.25)
        inverse_ess = max(inverse_ess, min(observed, 1 / 25))
    df_of_half = max(1 / inverse_ess - 1, 1)
    # Each value has two R-hats, for the bulk and for the tails, so one in fifty becomes 0.01.
    extreme = fdtri(df_between, 2 * chains * df_of_half, 1 - 0.01 / max(known.size, 1))
    return math.sqrt(1 - 1 / half_length + extreme / df_of_half)


def _copied_chains(evidence: Evidence) -> Concern | None:
    start = evidence.start
    if start is None or start.shape[1] < 20:
        return None
    varying = [chain.tobytes() for chain in start if np.unique(chain[:, 0]).size > 10]
    if len(set(varying)) == len(varying):
        return None
    cause = "Some chains contain the same draws, so R-hat cannot check them and the MCSE is too small."
    remedy = "Sample again with a different seed for each chain."
    return Concern("not-converged", "some chains are copies", cause, remedy)


def _includes_warm_up(evidence: Evidence) -> Concern | None:
    """Check for a few draws from before convergence. They hardly change R-hat, but they can dominate k-hat."""
    start = evidence.start
    if start is None or evidence.loo is None or start.shape[1] < 40 or not evidence.loo.flagged.size:
        return None
    total = start.sum(axis=2)
    low, middle, high = np.quantile(total[:, total.shape[1] // 2 :], [0.25, 0.5, 0.75])
    starts_far_below = total[:, 0] < middle - (8 if len(total) > 1 else 20) * (high - low)
    if not high > low or np.mean(starts_far_below) <= 0.5:
        return None
    cause = "The first draws fit the data far worse than the rest, which is typical of warm-up."
    return Concern("not-converged", "the draws seem to include warm-up", cause, "Remove the warm-up from each chain.")
