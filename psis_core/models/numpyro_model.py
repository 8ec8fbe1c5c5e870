"""A NumPyro model as a `Model`, and a NumPyro run in ArviZ's layout."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base.errors import InputError
from ..base.types import Floats, Ints
from .protocol import Model, ParameterDraws, refuse_discrete

_BATCH_SIZE = 500


class ModelCall(NamedTuple):
    """A NumPyro model function with the arguments that it was sampled with."""

    function: Callable[..., Any]
    args: Sequence[Any]
    kwargs: Mapping[str, Any]

    @classmethod
    def of_run(cls, mcmc: Any) -> "ModelCall":
        """Return the call of a finished MCMC run. NumPyro keeps the arguments only in private attributes."""
        return cls(mcmc.sampler.model, getattr(mcmc, "_args", ()), getattr(mcmc, "_kwargs", {}))


class NumpyroModel(Model):
    """Compiles the model's log density and log-likelihood with JAX, for a batch of draws at a time."""

    def __init__(self, call: ModelCall, draws_of: ParameterDraws) -> None:
        import jax
        import jax.numpy as jnp
        from jax.flatten_util import ravel_pytree
        from numpyro.infer.util import constrain_fn, log_likelihood, potential_energy, unconstrain_fn

        function, args, kwargs = call.function, tuple(call.args), dict(call.kwargs)
        latent = {name: site for name, site in _sample_sites(call).items() if not site["is_observed"]}
        saved = {name: jnp.asarray(draws_of(name, jnp.shape(site["value"]))) for name, site in latent.items()}

        def unconstrain(draw: dict[str, Any]) -> dict[str, Any]:
            return dict(unconstrain_fn(function, args, kwargs, draw))

        first = unconstrain({name: draws[0] for name, draws in saved.items()})
        unravel = ravel_pytree(first)[1]

        def log_lik(flat: Any) -> Any:
            values = constrain_fn(function, args, kwargs, unravel(flat))
            return ravel_pytree(log_likelihood(function, values, *args, batch_ndims=0, **kwargs))[0]

        self._log_density = jax.jit(jax.vmap(lambda flat: -potential_energy(function, args, kwargs, unravel(flat))))
        self._log_lik = jax.jit(jax.vmap(log_lik))
        self.draws = np.asarray(jax.jit(jax.vmap(lambda draw: ravel_pytree(unconstrain(draw))[0]))(saved), dtype=float)
        self.names = tuple(name for name in sorted(first) for _ in range(first[name].size))

    def log_density(self, theta: Floats) -> Floats:
        return _in_batches(self._log_density, theta)

    def log_lik(self, theta: Floats, observations: Ints | slice) -> Floats:
        return _in_batches(lambda batch: np.asarray(self._log_lik(batch))[:, observations], theta)


def run_as_tree(mcmc: Any) -> Any:
    """Return a finished MCMC run, with its log-likelihood, as an xarray tree in ArviZ's layout."""
    import xarray as xr
    from numpyro.infer import log_likelihood

    call = ModelCall.of_run(mcmc)
    samples, extra = mcmc.get_samples(group_by_chain=True), mcmc.get_extra_fields(group_by_chain=True)
    factors = [name for name, site in _sample_sites(call).items() if not np.size(site["value"])]
    log_lik = log_likelihood(call.function, samples, *call.args, batch_ndims=2, **call.kwargs)
    statistics = {"diverging": extra.get("diverging"), "lp": extra.get("potential_energy")}
    groups = {
        "posterior": samples,
        "log_likelihood": {name: values for name, values in log_lik.items() if name not in factors},
        "sample_stats": {name: values for name, values in statistics.items() if values is not None},
    }

    def with_dims(name: str, values: Any) -> tuple[list[str], np.ndarray]:
        return ["chain", "draw", *(f"{name}_{axis}" for axis in range(values.ndim - 2))], np.asarray(values)

    def dataset(variables: Mapping[str, Any]) -> Any:
        return xr.Dataset({name: with_dims(name, values) for name, values in variables.items()})

    return xr.DataTree.from_dict({group: dataset(variables) for group, variables in groups.items()})


def _sample_sites(call: ModelCall) -> dict[str, Any]:
    """Run the model once and return its sample sites. Refuse it if it has no data or has a discrete parameter."""
    from numpyro import handlers
    from numpyro.infer import init_to_sample

    try:
        seeded = handlers.substitute(handlers.seed(call.function, 0), substitute_fn=init_to_sample)
        trace = handlers.trace(seeded).get_trace(*call.args, **call.kwargs)
    except TypeError as error:
        raise InputError(
            f"The model cannot be called with these arguments ({error}). "
            "Pass the arguments that mcmc.run was given as model_args and model_kwargs.",
            code="model-arguments",
        ) from None
    sites = {name: site for name, site in trace.items() if site["type"] == "sample"}
    if not any(site["is_observed"] for site in sites.values()):
        raise InputError(
            "The model has no observed variable. Pass its data in model_args or model_kwargs.",
            code="model-without-data",
        )
    refuse_discrete(name for name, site in sites.items() if not site["is_observed"] and site["fn"].support.is_discrete)
    return sites


def _in_batches(function: Callable[[Any], Any], theta: Floats) -> Floats:
    """Apply a function to the draws in batches. The last is padded to the same size, so that JAX compiles only once."""
    import jax.numpy as jnp

    batches = np.resize(theta, (-(-len(theta) // _BATCH_SIZE), _BATCH_SIZE, theta.shape[1]))
    return np.concatenate([np.asarray(function(jnp.asarray(batch)), dtype=float) for batch in batches])[: len(theta)]
