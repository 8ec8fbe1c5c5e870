"""Which of a fit's saved variables are the model's parameters, and not computed from them."""

import numpy as np
from scipy.special import logit

from ..base.types import Floats
from ..readers import Reading
from ..readers.meaning.extras import model_parameters
from ..readers.provenance import Parameter

_MOST_DRAWS, _WIDEST, _SAMPLED = 600, 150, 4
_LEFT_OVER = 1e-3  # of a derived quantity's spread, by rounding


def free_parameters(reading: Reading) -> tuple[Parameter, ...]:
    """Stan states their number, and saves them first. Elsewhere a variable is passed over if it is constant, or
    linear in smaller ones on its own, the log or the logit scale. Other derived quantities cannot be told."""
    saved = model_parameters(reading)
    if dimension := reading.provenance.extras.dimension:
        starts = np.cumsum([0, *(each.values.observations for each in saved)])
        return tuple(each for each, start in zip(saved, starts, strict=False) if start < dimension)
    step = -(-reading.values.draws // _MOST_DRAWS)
    rows = len(range(0, reading.values.draws, step))
    basis, derived, room = np.ones((rows, 1)) / np.sqrt(rows), set(), min(_WIDEST, rows // 4)
    for each in sorted(saved, key=lambda each: each.values.observations)[: 2 * _WIDEST]:
        count = min(each.values.observations, max(room - basis.shape[1], _SAMPLED))
        values = each.values.take(np.arange(count)).reshape(-1, count)[::step].astype(float)
        values = values[:, np.isfinite(values).all(axis=0) & (values != values[0]).any(axis=0)]
        with np.errstate(all="ignore"):
            scales = [scale for scale in (values, np.log(values), logit(values)) if np.isfinite(scale).all()]
        telling = values.size or count == each.values.observations  # a few constant elements say nothing of the rest
        if telling and any(_explained(scale[:, :_SAMPLED], basis) for scale in scales):
            derived.add(each.name)
        elif basis.shape[1] < room:
            basis = np.linalg.qr(np.hstack([basis, *scales[:2]]))[0]
    return tuple(each for each in saved if each.name not in derived)


def _explained(values: Floats, basis: Floats) -> bool:
    with np.errstate(all="ignore"):
        return bool(((values - basis @ (basis.T @ values)).std(axis=0) <= _LEFT_OVER * values.std(axis=0)).all())


def parameter_count(reading: Reading, free: tuple[Parameter, ...]) -> int | None:
    return reading.provenance.extras.dimension or sum(each.values.observations for each in free) or None
