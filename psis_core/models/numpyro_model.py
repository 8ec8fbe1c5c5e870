"""A NumPyro model as a `Target`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..base.types import Floats, Ints
from ..readers import Reading
from .protocol import Target
from .saved_draws import draws_of, refuse_discrete

_BATCH = 500  # draws that are evaluated at once


def run_of(mcmc: Any) -> tuple[Callable[..., Any], Sequence[Any], Mapping[str, Any]]:
    """The model and the arguments of a finished run. NumPyro keeps the arguments in private attributes alone."""
    return mcmc.sampler.model, getattr(mcmc, "_args", ()), getattr(mcmc, "_kwargs", {})


def as_tree(mcmc: Any) -> Any:
    """A finished run in ArviZ's layout."""
    import xarray as xr
    from numpyro.infer import log_likelihood

    model, args, kwargs = run_of(mcmc)
    samples, extra = mcmc.get_samples(group_by_chain=True), mcmc.get_extra_fields(group_by_chain=True)
    refuse_discrete(_discrete(_latent(model, args, kwargs)))
    pointwise = log_likelihood(model, samples, *args, batch_ndims=2, **kwargs)
    factors = [name for name, site in _sites(model, args, kwargs).items() if not np.size(site["value"])]
    statistics = {"diverging": extra.get("diverging"), "lp": extra.get("potential_energy")}
    groups = {
        "posterior": samples,
        "log_likelihood": {name: each for name, each in pointwise.items() if name not in factors},
        "sample_stats": {name: each for name, each in statistics.items() if each is not None},
    }

    def labelled(name: str, values: Any) -> tuple[list[str], np.ndarray]:
        return ["chain", "draw", *(f"{name}_{axis}" for axis in range(values.ndim - 2))], np.asarray(values)

    sets = {group: {name: labelled(name, values) for name, values in each.items()} for group, each in groups.items()}
    return xr.DataTree.from_dict({group: xr.Dataset(each) for group, each in sets.items()})


def _sites(model: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]) -> dict[str, Any]:
    from numpyro import handlers
    from numpyro.infer import init_to_sample

    try:
        seeded = handlers.substitute(handlers.seed(model, 0), substitute_fn=init_to_sample)
        trace = handlers.trace(seeded).get_trace(*args, **kwargs)
    except TypeError as error:
        raise InputError(
            f"The model cannot be called ({error}): pass what mcmc.run was given as model_args and model_kwargs."
        ) from None
    sites = {name: site for name, site in trace.items() if site["type"] == "sample"}
    if not any(site["is_observed"] for site in sites.values()):
        raise InputError("The model observes nothing: pass its data too, as model_args or model_kwargs.")
    return sites


def _latent(model: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]) -> dict[str, Any]:
    return {name: site for name, site in _sites(model, args, kwargs).items() if not site["is_observed"]}


def _discrete(sites: Mapping[str, Any]) -> list[str]:
    return [name for name, site in sites.items() if site["fn"].support.is_discrete]


def numpyro_target(
    model: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any], reading: Reading
) -> Target:
    import jax
    import jax.numpy as jnp
    from jax.flatten_util import ravel_pytree
    from numpyro.infer.util import constrain_fn, log_likelihood, potential_energy, unconstrain_fn

    args, kwargs, sites = tuple(args), dict(kwargs), _latent(model, args, kwargs)
    refuse_discrete(_discrete(sites))
    saved = {name: jnp.asarray(draws_of(reading, name, jnp.shape(site["value"]))) for name, site in sites.items()}

    def unconstrain(draw: dict[str, Any]) -> dict[str, Any]:
        return dict(unconstrain_fn(model, args, kwargs, draw))

    first = unconstrain({name: each[0] for name, each in saved.items()})
    unravel = ravel_pytree(first)[1]

    def pointwise(flat: Any) -> Any:
        values = constrain_fn(model, args, kwargs, unravel(flat))
        return ravel_pytree(log_likelihood(model, values, *args, batch_ndims=0, **kwargs))[0]

    density = jax.jit(jax.vmap(lambda flat: -potential_energy(model, args, kwargs, unravel(flat))))
    likelihood = jax.jit(jax.vmap(pointwise))

    def in_batches(function: Callable[[Any], Any], theta: Floats) -> Floats:
        """Every batch has the same size, so that the model is compiled once."""
        padded = np.resize(theta, (-(-len(theta) // _BATCH), _BATCH, theta.shape[1]))
        return np.concatenate([np.asarray(function(jnp.asarray(each)), dtype=float) for each in padded])[: len(theta)]

    def log_lik(theta: Floats, columns: Ints | slice) -> Floats:
        return in_batches(lambda batch: np.asarray(likelihood(batch))[:, columns], theta)

    draws = np.asarray(jax.jit(jax.vmap(lambda draw: ravel_pytree(unconstrain(draw))[0]))(saved), dtype=float)
    names = tuple(name for name in sorted(first) for _ in range(first[name].size))
    return Target(draws, lambda theta: in_batches(density, theta), log_lik, names)
