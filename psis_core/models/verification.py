"""Checks that a model is the one that was sampled. Any other model still gives weights, often with a good k-hat."""

from collections.abc import Callable

import numpy as np

from .._engine.streaming import stream
from ..base.draws import Draws
from ..base.errors import InputError
from ..base.types import Floats, Ints, Progress
from .density_check import mismatched_coordinate
from .protocol import Model

USE_SAMPLED_MODEL = "Provide the model and the data that were sampled."
_LOG_LIK_DRAWS = 16
_MAX_DENSITY_DRAWS = 2000
_MAX_COORDINATES = 16


def _wrong_model(cause: str, code: str = "density-differs") -> InputError:
    return InputError(f"{cause} {USE_SAMPLED_MODEL}", code=code)


class _Reordered(Model):
    """A model whose observation i is the original's observation ``order[i]``."""

    def __init__(self, original: Model, order: Ints) -> None:
        self._original, self._order = original, order
        self.draws, self.names, self.redrawn = original.draws, original.names, original.redrawn

    def log_density(self, theta: Floats) -> Floats:
        return self._original.log_density(theta)

    def log_lik(self, theta: Floats, observations: Ints | slice) -> Floats:
        return self._original.log_lik(theta, self._order[observations])


def aligned_with_fit(model: Model, log_lik: Draws, label_of: Callable[[int], str], *, from_stan: bool) -> Model:
    """Return the model with its observations in the fit's order, or refuse it if its log-likelihood is different.

    Observations are matched by value, so it does not matter how a library orders its variables, axes or labels.
    `label_of` returns the text that follows an observation's number in an error.
    """
    from scipy.spatial import KDTree

    rows = np.unique(np.linspace(0, log_lik.draws - 1, _LOG_LIK_DRAWS).astype(int))
    stored, computed = _read_rows(log_lik, rows), model.log_lik(model.draws[rows], slice(None))
    if computed.shape[1] < log_lik.observations:
        cause = f"The model has {computed.shape[1]:,} observations, but the fit has {log_lik.observations:,}."
        raise _wrong_model(cause, code="log-lik-differs")
    finite = np.nan_to_num(computed, nan=1e100, posinf=1e100, neginf=-1e100)
    order = np.asarray(KDTree(finite.T).query(stored.T)[1], dtype=np.intp)
    tolerance = 1e-3 + 1e-4 * np.abs(stored) + 0.02 * stored.std(axis=0)  # Saved draws often have only six digits.
    differs = (np.abs(finite[:, order] - stored) > tolerance).any(axis=0)
    if differs.any():
        i = int(differs.argmax())
        counterpart = computed[:, i if computed.shape[1] == log_lik.observations else order[i]]
        worst = int(np.nan_to_num(np.abs(counterpart - stored[:, i]), nan=np.inf).argmax())
        more_digits = " If you did, save the draws with more digits (Stan's sig_figs)." if from_stan else ""
        raise InputError(
            f"The model does not reproduce the fit's log-likelihood for {differs.sum():,} of {differs.size:,} "
            f"observations. For observation {i + 1:,}{label_of(i)}, the model gives {counterpart[worst]:.5g} where "
            f"the fit has {stored[worst, i]:.5g}. {USE_SAMPLED_MODEL}{more_digits}",
            code="log-lik-differs",
        )
    return _Reordered(model, order)


def _read_rows(log_lik: Draws, rows: Ints) -> Floats:
    """Return the values at a few draws, without loading the whole array at once."""
    values = np.empty((rows.size, log_lik.observations))
    chain, draw = divmod(rows, log_lik.draws // log_lik.chains)
    for columns, block, _ in stream(log_lik):
        values[:, columns] = block[chain, draw]
    return values


def require_same_posterior(model: Model, stored: Draws | None, stored_name: str, progress: Progress) -> None:
    """Refuse a model with other priors, which would reproduce the log-likelihood and still give a wrong elpd.

    The log density that the sampler `stored` settles the question. Without it, the draws themselves are tested.
    """
    thinning = -(-len(model.draws) // _MAX_DENSITY_DRAWS)
    theta, stored = model.draws[::thinning], None if model.redrawn else stored
    computed = model.log_density(theta)
    if not np.isfinite(computed).all():
        raise _wrong_model("The model's log density is not finite at some of the fit's draws.")
    if stored and stored.observations == 1:
        values = stored.load().ravel()[::thinning]
        tolerance = 0.003 * computed.std() + 2e-5 * np.abs(values).max()
        # Some samplers store the potential energy, which has the opposite sign.
        if min(np.std(computed - values), np.std(computed + values)) <= tolerance:
            return
        # Outside Stan the name may stand for another quantity, but that would not be so closely correlated with ours.
        if stored_name == "lp__" or abs(np.corrcoef(computed, values)[0, 1]) > 0.98:
            cause = f"The model reproduces the fit's log-likelihood but not its log density {stored_name}"
            raise _wrong_model(f"{cause}, so the priors differ.")
    coordinates = _coordinates_to_test(model.names, theta.std(axis=0))
    j = mismatched_coordinate(theta, model.log_density, coordinates, 4.5 if stored else 6, progress)
    if j is not None:
        raise _wrong_model(
            f"The model reproduces the fit's log-likelihood, but the draws of {model.names[j]} do not follow its "
            "posterior. Either the priors differ or the sampler did not converge."
        )


def _coordinates_to_test(names: tuple[str, ...], sd: Floats) -> list[int]:
    """Return the first varying coordinate of every parameter, then the second of every parameter, and so on."""
    start = {name: j for j, name in reversed(list(enumerate(names)))}
    return sorted(np.flatnonzero(sd > 0).tolist(), key=lambda j: j - start[names[j]])[:_MAX_COORDINATES]


def require_draws_follow_density(model: Model) -> None:
    """Refuse a user's own `log_density` if the draws plainly do not follow it. It tests the first and last columns."""
    varying, half = np.flatnonzero(np.ptp(model.draws, axis=0) > 0).tolist(), _MAX_COORDINATES // 2
    j = mismatched_coordinate(model.draws, model.log_density, sorted({*varying[:half], *varying[-half:]}), 4.5)
    if j is not None:
        raise InputError(
            f"The draws of parameter {j}, counted from 0, do not follow log_density. Check that it returns the log "
            "posterior that was sampled, and not its negative: the sum of every observation's log-likelihood, the log "
            "prior and the log Jacobian of the unconstrained scale. If it does, the sampler did not converge.",
            code="density-differs",
        )
