"""The chains disagree, drift, or never move."""

import math

import numpy as np
from scipy.special import chdtri, fdtri

from ..._engine.survey import ColumnStats
from ...base.formatting import digits_to_part
from ...base.trust import Concern
from ...base.types import Floats
from ..evidence import Evidence, Mixing

DOUBT, WITHHOLD = 1.05, 1.1
UNNAMED_CHAINS = 4
"""A log-likelihood with no chain axis is cut into so many, since it is usually chains one after another."""
_MANY = 200


def not_converged(evidence: Evidence) -> Concern | None:
    survey, mixing, provenance = evidence.stats, evidence.mixing, evidence.provenance
    if _never_moves(evidence):
        return Concern(
            "not-converged",
            "the draws never move",
            "Every draw of a chain is the same point, so these are no sample of the posterior.",
            "Sample with NUTS or another real sampler; Stan's fixed_param only repeats its initial values.",
            withholds=True,
        )
    chains = evidence.chains or UNNAMED_CHAINS
    length, worst = evidence.result.draws // chains, []
    groups: list[ColumnStats | Mixing] = [survey, mixing] if mixing else [survey]
    for group in groups:
        if np.any(group.rhat > (chance := chance_limit(group.plain_rhat, chains, length))):
            worst.append((float(np.nanmax(group.rhat)), chance, group))
    rhat, chance, group = max(worst, key=lambda each: each[0], default=(1.0, 1.0, survey))
    high = rhat >= (DOUBT if evidence.chains else WITHHOLD)
    if provenance.unlike:
        cause = "These files have different parameters or data, so they are not the chains of one fit."
        return Concern("not-converged", "the files are different fits", cause, _SEPARATELY, withholds=True)
    if not high:
        return _twins(evidence) or _warm_up(evidence)
    at = int(np.nanargmax(group.rhat))
    if isinstance(group, Mixing):
        name = group.name(at)
    else:
        name = "the log ratios" if evidence.single else f"the values of {evidence.name(at)}"
    size = f"{rhat:.{digits_to_part(rhat, DOUBT)}f}" if rhat < 1000 else "over 1,000"
    figure = f"R-hat is {size} for {name}"
    if not evidence.chains:
        cause = f"The input names no chains, but its rows differ from one stretch to the next: {figure}."
        remedy = "Check the fit's convergence, and bring its chains apart and in the order in which they were drawn."
        return Concern("not-converged", "the draws drift", cause, remedy)
    what = "the chains disagree" if chains > 1 else "the chain's two halves disagree"
    cause = f"{figure}, where converged chains give under {DOUBT}: {what}, so the draws may not be of the posterior."
    remedy = "Look at the traces. Run longer if they mix slowly; reparameterise if they sit in different places."
    if provenance.divergences:
        remedy = "More draws are no cure while the sampler diverges: reparameterise the model, then sample again."
    if provenance.files > 1:
        remedy = f"{remedy} Or are these {provenance.files} files different models? {_SEPARATELY}"
    return Concern("not-converged", "the chains have not converged", cause, remedy, rhat >= max(WITHHOLD, chance))


_SEPARATELY = "To rank models, open them one at a time or use psis-explorer compare."


def chance_limit(plain_rhat: Floats, chains: int, length: int) -> float:
    """The R-hat that the largest of these would pass by chance in one healthy fit of fifty.

    R-hat squared is about 1 plus the variance of the half-chains' means over that within them, which is
    F-distributed about 1 / ESS of a half. Healthy means an ESS of half the draws; or, among hundreds of
    values, whatever most of them show, down to 25 a half.
    """
    known, half, freedom = plain_rhat[np.isfinite(plain_rhat)], max(length // 2, 1), 2 * chains - 1
    scatter = 2 / half
    if known.size >= _MANY:
        seen = (np.quantile(known, 0.75) ** 2 - 1 + 1 / half) * freedom / chdtri(freedom, 0.25)
        scatter = max(scatter, min(seen, 1 / 25))
    within = max(1 / scatter - 1, 1)  # each half's degrees of freedom
    extreme = fdtri(freedom, 2 * chains * within, 1 - 0.01 / max(known.size, 1))  # a value has two R-hats
    return math.sqrt(1 - 1 / half + extreme / within)


def _twins(evidence: Evidence) -> Concern | None:
    """Copies of one chain agree perfectly, and count its draws several times."""
    start = evidence.start
    if start is None or start.shape[1] < 20:
        return None
    varied = [chain.tobytes() for chain in start if np.unique(chain[:, 0]).size > 10]
    if len(set(varied)) == len(varied):
        return None
    cause = "Some chains hold the same draws, so R-hat cannot judge them, and the error bars are too small."
    return Concern("not-converged", "the chains are copies", cause, "Give each chain a seed of its own.")


def _warm_up(evidence: Evidence) -> Concern | None:
    """A few draws from before convergence hardly move R-hat, but can be all that k-hat sees."""
    start = evidence.start
    if start is None or evidence.loo is None or start.shape[1] < 40 or not evidence.loo.flagged.size:
        return None
    total = start.sum(axis=2)
    low, middle, high = np.quantile(total[:, total.shape[1] // 2 :], [0.25, 0.5, 0.75])
    if not high > low or np.mean(total[:, 0] < middle - (8 if len(total) > 1 else 20) * (high - low)) <= 0.5:
        return None
    cause = "The first draws fit the data far worse than the rest, as those of a warm-up do."
    return Concern("not-converged", "warm-up seems to be left in", cause, "Leave out the warm-up of each chain.")


def _never_moves(evidence: Evidence) -> bool:
    """Equal weights are healthy, and a column of zeros is another concern."""
    if evidence.result.draws < 2 * max(evidence.chains, 1) or evidence.stats.moves.any():
        still = False
    else:
        still = evidence.loo is not None and bool(evidence.stats.lowest.any())
    mixing = evidence.mixing
    return still or bool(evidence.provenance.stan and mixing and mixing.moves.size > 1 and not mixing.moves.any())
