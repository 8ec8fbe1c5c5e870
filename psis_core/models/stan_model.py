"""A Stan model as a `Model`, through BridgeStan's interface."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..base.formatting import shorten
from ..base.types import Floats, Ints
from .protocol import Model, ParameterDraws

_LIBRARY_SUFFIXES = (".so", ".dylib", ".dll")


class StanModel(Model):
    """Wraps a BridgeStan model. `is_log_lik` says, by name, which of its variables contain the log-likelihood."""

    def __init__(self, model: Any, draws_of: ParameterDraws, is_log_lik: Callable[[str], bool]) -> None:
        self._model, self._rng = model, model.new_rng(1)
        constrained = _constrained_draws(model.param_names(), draws_of)
        try:
            self.draws = np.array([model.param_unconstrain(draw) for draw in constrained])
        except RuntimeError as error:
            raise InputError(
                f"One of the fit's draws violates the model's constraints ({_one_line(error, 200)}). "
                "Provide the model that was sampled, or save the draws with more digits (Stan's sig_figs).",
                code="constraint-violated",
            ) from None
        variables = _variables(model.param_names(include_tp=True, include_gq=True))
        self._log_lik_columns = np.flatnonzero([is_log_lik(variable) for variable in variables])
        if not self._log_lik_columns.size:
            raise InputError(
                "The Stan program has no variable log_lik. "
                "Provide the program whose generated quantities computed the fit's log-likelihood.",
                code="model-without-log-lik",
            )
        self.names = _variables(model.param_unc_names())
        self.redrawn = _redraw_unit_vector_lengths(self.draws, self.names, model.param_names())

    def log_density(self, theta: Floats) -> Floats:
        return _row_by_row(self._model.log_density, theta, 1)[:, 0]

    def log_lik(self, theta: Floats, observations: Ints | slice) -> Floats:
        columns = self._log_lik_columns[observations]

        def at(point: Floats) -> Floats:
            return self._model.param_constrain(point, include_tp=True, include_gq=True, rng=self._rng)[columns]

        return _row_by_row(at, theta, columns.size)


def require_program(program: Path) -> None:
    """Raise an `InputError` unless this is a Stan program or a compiled model, and BridgeStan is installed."""
    if not program.is_file():
        raise InputError(f"{program} does not exist. Check the path of the Stan program.", code="no-such-file")
    if program.suffix.lower() not in (".stan", *_LIBRARY_SUFFIXES):
        raise InputError(
            f"{program.name} is not a Stan program. Provide a .stan file, or a library that BridgeStan compiled.",
            code="unknown-model",
        )
    if not find_spec("bridgestan"):
        raise InputError(
            'Repairing a Stan fit needs BridgeStan, which is not installed. In a checkout, run pip install ".[stan]".',
            code="missing-package",
        )


def load_program(program: Path, data_json: str) -> Any:
    """Return a BridgeStan model. A program runs in stanli, which needs no compiler, if that is installed."""
    require_program(program)
    import bridgestan

    try:
        if program.suffix.lower() in _LIBRARY_SUFFIXES or not find_spec("stanli"):
            return bridgestan.StanModel(program, data_json, warn=False)
        import stanli

        return stanli.bridgestan_model(stan_file=program, data=data_json)
    except (RuntimeError, ValueError, OSError) as error:
        raise InputError(
            f"{program.name} could not be built {'without' if data_json == '{}' else 'with these'} data "
            f"({_one_line(error, 300)}). Provide the program and the JSON data that were sampled.",
            code="model-not-built",
        ) from None


def _one_line(error: Exception, length: int) -> str:
    return shorten(" ".join(str(error).split()), length)


def _variables(elements: list[str]) -> tuple[str, ...]:
    """Return the variable that each of BridgeStan's element names belongs to: L for L.2.1."""
    return tuple(element.partition(".")[0] for element in elements)


def _row_by_row(function: Callable[[Floats], Any], theta: Floats, width: int) -> Floats:
    """Apply a function to each draw. Stan rejects a point by raising an error, which leaves NaN in that row."""
    values = np.full((len(theta), width), np.nan)
    for row, point in zip(values, np.ascontiguousarray(theta), strict=True):
        with suppress(RuntimeError):
            row[:] = function(point)
    return values


def _constrained_draws(elements: list[str], draws_of: ParameterDraws) -> Floats:
    """Return the fit's draws with a column for each element. Names such as L.2.1 give each parameter's shape."""
    indices_of = defaultdict(list)
    for element in elements:
        name, *indices = element.split(".")
        if ":" in element or not all(map(str.isdigit, indices)):
            raise InputError(
                f"The parameter {shorten(name)} is a tuple or is complex, and repair cannot read those types. "
                "Write the model as functions for moment_match instead.",
                code="unsupported-parameter",
            )
        indices_of[name].append(tuple(int(index) - 1 for index in indices))
    columns = []
    for name, positions in indices_of.items():
        values = _undo_rounding(draws_of(name, tuple(max(axis) + 1 for axis in zip(*positions, strict=True))))
        draws_last = np.moveaxis(values, 0, -1)
        columns += [draws_last[position] for position in positions]
    return np.ascontiguousarray(np.column_stack(columns))


def _undo_rounding(values: Floats) -> Floats:
    """Restore a sum of 1, a length of 1 or a sum of 0 that saving has rounded. Stan checks these to eight digits."""
    is_square = values.ndim > 2 and values.shape[-1] == values.shape[-2]
    if is_square and np.allclose(np.diagonal(values, 0, -2, -1), 1):  # This is a correlation matrix.
        return values
    for axis in reversed(range(1, values.ndim)):
        total, length = values.sum(axis, keepdims=True), np.sqrt(np.square(values).sum(axis, keepdims=True))
        if np.allclose(total, 1, atol=1e-4):
            values = values / total
        elif np.allclose(length, 1, atol=1e-4):
            values = values / length
        elif values.shape[axis] > 1 and (np.abs(total) <= 1e-4 * length).all():
            values = values - total / values.shape[axis]
    return values


def _redraw_unit_vector_lengths(draws: Floats, names: tuple[str, ...], elements: list[str]) -> bool:
    """Give each unit vector in `draws` a random length, in place, and return whether there were any.

    Stan samples a unit vector as the direction of a standard normal vector, and does not save that vector's length.
    The length has a chi distribution whatever the data are, so a new one completes the draw.
    """
    last_axis_size = {name.partition(".")[0]: int(name.rpartition(".")[2]) for name in elements if "." in name}
    rng, redrawn = np.random.default_rng(1), False
    for name, size in last_axis_size.items():
        columns = np.flatnonzero(np.equal(names, name))
        if not columns.size or columns.size % size:
            continue
        vectors = draws[:, columns].reshape(len(draws), -1, size)
        if np.allclose(np.linalg.norm(vectors, axis=2), 1):
            lengths = np.sqrt(rng.chisquare(size, (*vectors.shape[:2], 1)))
            draws[:, columns], redrawn = (vectors * lengths).reshape(len(draws), -1), True
    return redrawn
