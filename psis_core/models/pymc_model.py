"""A PyMC model as a `Target`."""

from typing import Any

import numpy as np

from ..base.types import Floats, Ints
from ..readers import Reading
from .protocol import Target
from .saved_draws import draws_of, refuse_discrete


def pymc_target(model: Any, reading: Reading) -> Target:
    import pytensor.tensor as pt
    from pymc.pytensorf import compile as compile_graph
    from pytensor.graph.replace import graph_replace

    free = model.free_RVs
    refuse_discrete(each.name for each in free if not each.dtype.startswith("float"))
    shapes = model.compile_fn([each.shape for each in free], inputs=[], point_fn=False, mode="FAST_COMPILE")()
    saved = [
        draws_of(reading, each.name, tuple(shape)).astype(each.dtype) for each, shape in zip(free, shapes, strict=True)
    ]

    # A transform may depend on other parameters, as an interval's does on its bounds.
    constrained, transforms = [each.type() for each in free], [model.rvs_to_transforms[each] for each in free]
    forward = [
        value if transform is None else transform.forward(value, *each.owner.inputs)
        for each, value, transform in zip(free, constrained, transforms, strict=True)
    ]
    forward = graph_replace(forward, dict(zip(free, constrained, strict=True)), strict=False)
    unconstrain = compile_graph(constrained, forward, on_unused_input="ignore")
    first = unconstrain(*(each[0] for each in saved))
    draws = np.array(
        [np.concatenate([np.ravel(part) for part in unconstrain(*draw)]) for draw in zip(*saved, strict=True)]
    )

    flat, edges = pt.dvector("unconstrained"), np.cumsum([0, *map(np.size, first)])
    pieces = {}
    for each, part, start, stop in zip(free, first, edges, edges[1:], strict=False):
        value = model.rvs_to_values[each]
        pieces[value] = value.type.filter_variable(flat[start:stop].reshape(np.shape(part)).astype(value.dtype))
    observed = list(dict.fromkeys(model.observed_RVs))  # PyMC 5.28 lists them again after it has predicted
    pointwise = pt.concatenate([each.ravel() for each in model.logp(vars=observed, sum=False)])
    density, likelihood = (
        compile_graph([flat], graph_replace(output, pieces, strict=False), on_unused_input="ignore")
        for output in (model.logp(vars=[*free, *observed, *model.potentials], jacobian=True), pointwise)
    )

    def log_density(theta: Floats) -> Floats:
        return np.array([density(each) for each in theta], dtype=float)

    def log_lik(theta: Floats, columns: Ints | slice) -> Floats:
        return np.array([likelihood(each)[columns] for each in theta], dtype=float)

    names = tuple(each.name for each, part in zip(free, first, strict=True) for _ in range(np.size(part)))
    return Target(draws.astype(float), log_density, log_lik, names)
