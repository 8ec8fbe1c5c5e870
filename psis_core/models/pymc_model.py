"""A PyMC model as a `Model`."""

from typing import Any

import numpy as np

from ..base.types import Floats, Ints
from .protocol import Model, ParameterDraws, refuse_discrete


class PymcModel(Model):
    """Compiles the model's log density and log-likelihood as functions of one flat, unconstrained vector."""

    def __init__(self, model: Any, draws_of: ParameterDraws) -> None:
        import pytensor.tensor as pt
        from pytensor.graph.replace import graph_replace

        free = model.free_RVs
        refuse_discrete(rv.name for rv in free if not rv.dtype.startswith("float"))
        shapes = model.compile_fn([rv.shape for rv in free], inputs=[], point_fn=False, mode="FAST_COMPILE")()
        saved = [draws_of(rv.name, tuple(shape)).astype(rv.dtype) for rv, shape in zip(free, shapes, strict=True)]
        unconstrain = _unconstraining_function(model)
        rows = [np.concatenate([np.ravel(part) for part in unconstrain(*draw)]) for draw in zip(*saved, strict=True)]
        self.draws, self.names = np.array(rows, dtype=float), ()

        # Each of the model's value variables is replaced with its own slice of the flat vector.
        flat, slices = pt.dvector("unconstrained"), {}
        for rv, example in zip(free, unconstrain(*(draws[0] for draws in saved)), strict=True):
            value, start, size = model.rvs_to_values[rv], len(self.names), np.size(example)
            shaped = flat[start : start + size].reshape(np.shape(example)).astype(value.dtype)
            slices[value] = value.type.filter_variable(shaped)
            self.names += (rv.name,) * size
        observed = list(dict.fromkeys(model.observed_RVs))  # PyMC 5.28 lists them twice once it has made predictions.
        log_density = model.logp(vars=[*free, *observed, *model.potentials], jacobian=True)
        log_lik = pt.concatenate([terms.ravel() for terms in model.logp(vars=observed, sum=False)])
        self._log_density = _compile([flat], graph_replace(log_density, slices, strict=False))
        self._log_lik = _compile([flat], graph_replace(log_lik, slices, strict=False))

    def log_density(self, theta: Floats) -> Floats:
        return np.array([self._log_density(point) for point in theta], dtype=float)

    def log_lik(self, theta: Floats, observations: Ints | slice) -> Floats:
        return np.array([self._log_lik(point)[observations] for point in theta], dtype=float)


def _unconstraining_function(model: Any) -> Any:
    """Compile a function from one constrained value of each free variable to its unconstrained value."""
    from pytensor.graph.replace import graph_replace

    inputs = {rv: rv.type() for rv in model.free_RVs}
    outputs = []
    for rv, value in inputs.items():
        transform = model.rvs_to_transforms[rv]
        outputs.append(value if transform is None else transform.forward(value, *rv.owner.inputs))
    # A transform may depend on other parameters, as that of an interval does on its bounds.
    return _compile(list(inputs.values()), graph_replace(outputs, inputs, strict=False))


def _compile(inputs: list[Any], outputs: Any) -> Any:
    from pymc import pytensorf

    return pytensorf.compile(inputs, outputs, on_unused_input="ignore")
