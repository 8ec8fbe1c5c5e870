"""A Stan model, through BridgeStan, as a `Target`."""

from collections import defaultdict
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..base.formatting import shorten
from ..base.types import Floats, Ints
from ..readers import Reading
from ..readers.meaning import names as naming
from ..readers.side_data import as_json
from .protocol import Target
from .saved_draws import draws_of, unrounded

LIBRARIES = (".so", ".dylib", ".dll")


def require_program(program: Path) -> None:
    if not program.is_file():
        raise InputError(f"{program} does not exist: check the name of the Stan program.")
    if program.suffix.lower() not in (".stan", *LIBRARIES):
        raise InputError(f"{program.name} is no Stan program: name a .stan file, or a library that BridgeStan built.")
    if not find_spec("bridgestan"):
        raise InputError('Repairing a Stan fit takes BridgeStan: in a checkout, run pip install ".[stan]".')


def load(program: Path, data: Any) -> Any:
    """A program runs in stanli, which needs no compiler. Without stanli, BridgeStan compiles it."""
    require_program(program)
    import bridgestan

    text = as_json({} if data is None else data)
    try:
        if program.suffix.lower() in LIBRARIES or not find_spec("stanli"):
            return bridgestan.StanModel(program, text, warn=False)
        import stanli

        return stanli.bridgestan_model(stan_file=program, data=text)
    except (RuntimeError, ValueError, OSError) as error:
        reason = shorten(" ".join(str(error).split()), 300)
        raise InputError(
            f"{program.name} could not be built with {'these' if data else 'no'} data ({reason}): give the program "
            "and the data JSON that were sampled."
        ) from None


def stan_target(model: Any, reading: Reading) -> Target:
    constrained, rng = _constrained(model.param_names(), reading), model.new_rng(1)
    try:
        draws = np.array([model.param_unconstrain(each) for each in constrained])
    except RuntimeError as error:
        raise InputError(
            f"A draw breaks the model's constraints ({shorten(' '.join(str(error).split()), 200)}): pass the model "
            "that was sampled, or save the draws with more digits (sig_figs)."
        ) from None
    bases = [name.partition(".")[0] for name in model.param_names(include_tp=True, include_gq=True)]
    pointwise = np.flatnonzero(
        [naming.role(base) == "log-lik" or base in reading.provenance.extras.read for base in bases]
    )
    if not pointwise.size:
        raise InputError("The program has no log_lik: pass the one whose generated quantities gave the fit's.")

    def log_lik(theta: Floats, columns: Ints | slice) -> Floats:
        wanted = pointwise[columns]
        return _each(
            lambda u: model.param_constrain(u, include_tp=True, include_gq=True, rng=rng)[wanted], theta, wanted.size
        )

    names = tuple(name.partition(".")[0] for name in model.param_unc_names())
    redrawn = _redraw_radii(draws, names, model.param_names())
    return Target(draws, lambda theta: _each(model.log_density, theta, 1)[:, 0], log_lik, names, redrawn)


def _redraw_radii(draws: Floats, names: tuple[str, ...], constrained: list[str]) -> bool:
    """Stan samples a unit vector as the direction of a standard normal vector, and does not save its length.

    That length is chi-distributed whatever the data, so a new one makes each draw whole. Says if any needed it.
    """
    last = {name.partition(".")[0]: name.rpartition(".")[2] for name in constrained if "." in name}
    rng, found = np.random.default_rng(1), False
    for base, size in last.items():
        places = np.flatnonzero(np.equal(names, base))
        if not places.size or places.size % int(size):
            continue
        vectors = draws[:, places].reshape(len(draws), -1, int(size))
        if np.allclose(np.linalg.norm(vectors, axis=2), 1):
            radii = np.sqrt(rng.chisquare(int(size), (*vectors.shape[:2], 1)))
            draws[:, places], found = (vectors * radii).reshape(len(draws), -1), True
    return found


def _constrained(names: list[str], reading: Reading) -> Floats:
    """The fit's draws in BridgeStan's order. Its names, such as L.2.1, give each parameter's shape."""
    elements = defaultdict(list)
    for place, name in enumerate(names):
        base, *indices = name.split(".")
        if ":" in name or not all(map(str.isdigit, indices)):
            raise InputError(f"{shorten(base)} is a tuple or complex, which repair cannot read: use moment_match.")
        elements[base].append((place, *(int(index) - 1 for index in indices)))
    found = np.empty((reading.values.draws, len(names)))
    for base, table in elements.items():
        places, *at = np.transpose(table)
        values = unrounded(draws_of(reading, base, tuple(int(each.max()) + 1 for each in at)))
        found[:, places] = np.moveaxis(values, 0, -1)[tuple(at)].T.reshape(len(found), -1)
    return found


def _each(function: Callable[[Floats], Any], theta: Floats, size: int) -> Floats:
    """Stan rejects a point by raising."""
    found = np.full((len(theta), size), np.nan)
    for out, point in zip(found, np.ascontiguousarray(theta), strict=True):
        try:
            out[:] = function(point)
        except RuntimeError:
            continue
    return found
