"""Work through a fit's saved variables, and tell the parameters from the quantities that were computed from them."""

from collections.abc import Sequence

import numpy as np
from scipy.special import logit

from .._engine.columns import BlockFunction, map_columns
from ..base.types import Floats, Progress, no_progress, part_of
from ..readers import Reading
from ..readers.meaning.extras import model_parameters
from ..readers.provenance import Parameter

_MAX_DRAWS, _MAX_BASIS_SIZE, _ELEMENTS_TESTED = 600, 150, 4
_MAX_RESIDUAL = 1e-3  # Rounding leaves this share of a derived quantity's spread unexplained.


def free_parameters(reading: Reading) -> tuple[Parameter, ...]:
    """Return the saved variables that are parameters of the model.

    Stan states how many there are, and saves them first. Otherwise a variable counts as derived if it is constant, or
    a linear function of smaller variables on its own, the log or the logit scale. Other derived quantities are missed.
    """
    saved = model_parameters(reading)
    if dimension := reading.provenance.extras.dimension:
        starts = np.cumsum([0, *(variable.values.observations for variable in saved)])
        return tuple(variable for variable, start in zip(saved, starts, strict=False) if start < dimension)
    step = -(-reading.values.draws // _MAX_DRAWS)
    rows = len(range(0, reading.values.draws, step))
    basis, derived, max_size = np.ones((rows, 1)) / np.sqrt(rows), set(), min(_MAX_BASIS_SIZE, rows // 4)
    for variable in sorted(saved, key=lambda variable: variable.values.observations)[: 2 * _MAX_BASIS_SIZE]:
        count = min(variable.values.observations, max(max_size - basis.shape[1], _ELEMENTS_TESTED))
        values = variable.values.take(np.arange(count)).reshape(-1, count)[::step].astype(float)
        values = values[:, np.isfinite(values).all(axis=0) & (values != values[0]).any(axis=0)]
        with np.errstate(all="ignore"):
            scales = [scale for scale in (values, np.log(values), logit(values)) if np.isfinite(scale).all()]
        # A few constant elements say nothing about the elements that were not read.
        is_informative = values.size or count == variable.values.observations
        if is_informative and any(_is_in_span(scale[:, :_ELEMENTS_TESTED], basis) for scale in scales):
            derived.add(variable.name)
        elif basis.shape[1] < max_size:
            basis = np.linalg.qr(np.hstack([basis, *scales[:2]]))[0]
    return tuple(variable for variable in saved if variable.name not in derived)


def element_name(parameters: Sequence[Parameter], index: int) -> str:
    """Return a name such as theta[3], counting through the elements of one parameter after another."""
    for parameter in parameters:
        if index < parameter.values.observations:
            return parameter.element(index)
        index -= parameter.values.observations
    raise IndexError(index)


def map_elements(
    work: BlockFunction, parameters: Sequence[Parameter], rows: int, progress: Progress = no_progress
) -> Floats:
    """Run `work` on the parameters in blocks, and return its rows with a column for every element."""
    edges = np.cumsum([0, *(parameter.values.observations for parameter in parameters)])
    table = np.empty((rows, edges[-1]))
    for parameter, start, stop in zip(parameters, edges, edges[1:], strict=False):
        advance = part_of(progress, start / edges[-1], stop / edges[-1])
        for columns, block in map_columns(work, parameter.values, progress=advance):
            table[:, start + columns] = block
    return table


def _is_in_span(values: Floats, basis: Floats) -> bool:
    with np.errstate(all="ignore"):
        return bool(((values - basis @ (basis.T @ values)).std(axis=0) <= _MAX_RESIDUAL * values.std(axis=0)).all())
