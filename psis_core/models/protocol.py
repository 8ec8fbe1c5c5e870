"""What moment matching needs of a model, and the checks that the model is the fit's own."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._engine.streaming import stream
from ..base.errors import InputError
from ..base.types import Floats, Ints, Progress
from ..diagnosis.evidence import label_of
from ..readers import Reading
from ..readers.meaning.extras import in_step
from .density_check import MOST_COORDINATES, stray_coordinate

_PROBES, _MOST_DRAWS = 16, 2000
_OWN = "Pass the model and the data that were sampled."


@dataclass(frozen=True)
class Target:
    """A model as functions of unconstrained draws, (S, P). Where it has no value, they give NaN."""

    draws: Floats
    """The fit's, in the order of its log-likelihood."""
    log_density: Callable[[Floats], Floats]
    log_lik: Callable[[Floats, Ints | slice], Floats]
    """(S, n) for some of the model's observations, which are in its own order."""
    names: tuple[str, ...]
    """Of the parameter that each coordinate belongs to."""
    redrawn: bool = False
    """Whether the draws have a part that the fit did not save, so that its stored log density is not theirs."""


def observations_of(target: Target, reading: Reading) -> Ints:
    """The model's observation for each of the fit's. Refuses unless the model gives the stored values back.

    They are matched by value, so that no library's order of variables, axes or labels matters.
    """
    from scipy.spatial import KDTree

    source = reading.values
    probes = np.unique(np.linspace(0, source.draws - 1, _PROBES).astype(int))
    stored, fresh = _rows(reading, probes), target.log_lik(target.draws[probes], slice(None))
    if fresh.shape[1] < source.observations:
        raise InputError(f"The model has {fresh.shape[1]:,} observations and the fit {source.observations:,}. {_OWN}")
    usable = np.nan_to_num(fresh, nan=1e100, posinf=1e100, neginf=-1e100)
    found = KDTree(usable.T).query(stored.T)[1]
    # Saved draws are rounded, often to six digits.
    room = 1e-3 + 1e-4 * np.abs(stored) + 0.02 * stored.std(axis=0)
    if (wrong := (np.abs(usable[:, found] - stored) > room).any(axis=0)).any():
        at = int(wrong.argmax())
        other = fresh[:, at if fresh.shape[1] == source.observations else found[at]]
        draw = int(np.nan_to_num(np.abs(other - stored[:, at]), nan=np.inf).argmax())
        digits = " If it is the same, save the draws with more digits (sig_figs)." * reading.provenance.stan
        raise InputError(
            f"The model does not give back the fit's stored log-likelihood for {wrong.sum():,} of {wrong.size:,} "
            f"observations: at observation {at + 1:,}{label_of(reading.labels, at)} it gives {other[draw]:.5g}, "
            f"where the fit has {stored[draw, at]:.5g}. {_OWN}{digits}"
        )
    return np.asarray(found, dtype=np.intp)


def _rows(reading: Reading, draws: Ints) -> Floats:
    source = reading.values
    found, (chain, draw) = np.empty((draws.size, source.observations)), divmod(draws, source.draws // source.chains)
    for places, values, _ in stream(source):
        found[:, places] = values[chain, draw]
    return found


def require_same_posterior(target: Target, reading: Reading, progress: Progress) -> None:
    """Another prior leaves the log-likelihood as it was, and would still give a wrong elpd.

    The sampler's stored log density settles it. Without that, the draws must bear the model's density out.
    """
    step = -(-len(target.draws) // _MOST_DRAWS)
    theta, stored = target.draws[::step], None if target.redrawn else reading.provenance.extras.log_density
    log_density = target.log_density(theta)
    if not np.isfinite(log_density).all():
        raise InputError(f"The model has no density at some of the fit's draws. {_OWN}")
    if (saved := stored and in_step(reading, stored.values)) and saved.observations == 1:
        values = saved.load().ravel()[::step]
        room = 0.003 * log_density.std() + 2e-5 * np.abs(values).max()
        # Some samplers store the potential energy.
        if min(np.std(log_density - values), np.std(log_density + values)) <= room:
            return
        # Another sampler may store something else under that name, which would not follow ours so closely.
        if stored and (stored.name == "lp__" or abs(np.corrcoef(log_density, values)[0, 1]) > 0.98):
            raise InputError(
                f"The model gives the fit's log-likelihood back, but not its {stored.name}, so its priors "
                f"differ. {_OWN}"
            )
    chosen = _coordinates(target.names, theta.std(axis=0))
    if (j := stray_coordinate(theta, target.log_density, chosen, 4.5 if saved else 6, progress)) is not None:
        raise InputError(
            f"The model gives the fit's log-likelihood back, but the draws of {target.names[j]} do not follow "
            f"its posterior: its priors differ, or the sampler did not converge. {_OWN}"
        )


def _coordinates(names: tuple[str, ...], sd: Floats) -> list[int]:
    """The first of each parameter, then the second of each, and so on."""
    first = {name: j for j, name in reversed(list(enumerate(names)))}
    return sorted(np.flatnonzero(sd > 0).tolist(), key=lambda j: j - first[names[j]])[:MOST_COORDINATES]
