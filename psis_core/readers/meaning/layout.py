"""Decide which axis of an array is the chains, which the draws and which the observations."""

import itertools
import math
from dataclasses import replace

import numpy as np

from ...base.draws import Draws
from ...base.errors import InputError
from ..record import Context, Variable

_GLANCE = 128  # values along each axis
_CHEAP_TO_READ = 50_000_000


def arrange(variable: Variable, context: Context) -> tuple[Draws, Variable, list[str]]:
    """The draws, the variable less any labels that no longer apply, and notes on what was assumed."""
    shape, notes, axes = variable.values.shape, [], context.options.axes
    if 0 in shape or not shape:
        raise InputError("It holds no draws: save one value for each draw.")
    if axes is not None:
        found = _parse(axes, len(shape))
    elif variable.axes is not None:
        found = variable.axes
    elif len(shape) <= 2:
        found = (None, int(len(shape) == 2 and shape[0] == 1 and not context.expected))
    elif context.expected:
        found = (0, 1)
    else:
        found = (0, 1) if shape[0] <= shape[1] else (1, 0)
        which = "the shorter" if shape[0] != shape[1] else "equally long; the first"
        notes.append(
            f"The array is {' × '.join(map(str, shape))}; of its first two axes, {which} was read as the chains."
        )
    draws = Draws(variable.values, *found)
    swapped = variable.axes is not None and {*found} != {*variable.axes}
    if swapped or (variable.labels is not None and len(variable.labels) != draws.observations):
        variable = replace(variable, labels=None)
    return draws, variable, notes


def second_thoughts(draws: Draws, kind: str) -> tuple[str, bool, str] | None:
    """For axes that were guessed: other axes to offer, whether the values call for them, and a note that says so."""
    shape = draws.array.shape
    if len(shape) < 2 or draws.observations == 1:
        return None
    varying = _misplaced_observations(draws) if kind == "log-lik" else None
    if varying is not None:
        why = (
            "The axes look swapped: the values vary as observations do along the axis that was read as draws or chains."
        )
    elif draws.draws < min(draws.observations, 1000 if kind == "log-lik" else 100):
        why = f"This gives only {draws.draws:,} draws for {draws.observations:,} columns, so the axes may be swapped."
    else:
        return None
    first = draws.draw_axis if varying is None else varying
    rest = sorted(set(range(len(shape))) - {first}, key=lambda axis: -shape[axis])
    words = dict(zip(rest, ["draw", "chain"], strict=False))
    if kind != "log-lik" and len(shape) == 2 and shape[0] <= 16:
        words[first] = "chain"
    axes = ",".join(words.get(axis, "observation") for axis in range(len(shape)))
    other = describe(Draws(draws.array, *_parse(axes, len(shape))), kind)
    return axes, varying is not None, f"{why} For {other}, say --axes {axes}."


def _misplaced_observations(draws: Draws) -> int | None:
    """Observations differ from one another in every draw, and draws do not in every observation.

    So if only the axis of the draws, or of the chains, explains the values, that one holds the observations.
    """
    with np.errstate(all="ignore"):
        # Spread along each axis, since sorted data begin with observations that are alike.
        shape = draws.array.shape
        steps = [max(1, size // _GLANCE) if math.prod(shape) <= _CHEAP_TO_READ else 1 for size in shape]
        corner = tuple(slice(0, step * (_GLANCE if axis < 3 else 2), step) for axis, step in enumerate(steps))
        values = np.asarray(draws.array[corner], dtype=float)
        if not np.isfinite(values).all() or (draws.observations < 30 and not _could_be_chains(draws)):
            return None
        axes = set(range(values.ndim))
        if np.unique(values.sum(axis=tuple(axes - set(draws.observation_axes)))).size < min(draws.observations, 8):
            return None  # copies of a few observations, which draws would not be
        share = {axis: values.mean(axis=tuple(axes - {axis})).var() / values.var() for axis in axes}
    chance = {axis: values.shape[axis] / values.size for axis in axes}
    top = max(axes - set(draws.observation_axes), key=lambda axis: share[axis])
    quiet = all(share[axis] < 3 * (1 - share[top]) * chance[axis] + share[top] / 10 for axis in draws.observation_axes)
    return top if quiet and share[top] > max(0.05, 5 * chance[top]) else None


def _could_be_chains(draws: Draws) -> bool:
    return len(draws.array.shape) == 3 and draws.observations < draws.chains


def chains_as_columns(draws: Draws) -> int:
    """How many chains lie side by side in a matrix, as when an (iteration, chain, observation) array is flattened.

    Then sets of columns have one distribution but are uncorrelated. Alike observations would move together.
    """
    count = draws.observations
    if draws.chain_axis is not None or not 4 <= count <= 20_000 or draws.draws < 100 or len(draws.array.shape) > 2:
        return 0
    with np.errstate(all="ignore"):
        values = draws.start(2 * _GLANCE, count)[0]
        means, spreads = values.mean(axis=0), values.std(axis=0)
        for chains in (each for each in range(min(16, count // 2), 1, -1) if count % each == 0):
            for sets in (np.arange(count).reshape(-1, chains), np.arange(count).reshape(chains, -1).T):
                within = means[sets].var(axis=1, ddof=1).mean()
                if within < min(np.mean(spreads**2) / 10, means[sets].mean(axis=1).var() / 30):
                    one, other = ((values[:, at] - means[at]) / spreads[at] for at in sets.T[:2])
                    return chains * bool(np.median(np.abs((one * other).mean(axis=0))) < 0.2)
    return 0


def _parse(axes: str, rank: int) -> tuple[int | None, int]:
    words = [word.strip().lower().rstrip("s") for word in axes.split(",")]
    known = set(words) <= {"chain", "draw", "observation"}
    if not known or len(words) != rank or words.count("draw") != 1 or words.count("chain") > 1:
        raise InputError(
            f"--axes must name each of the array's {rank} axes as chain, draw or observation, with one draw "
            "axis, as in draw,observation."
        )
    return words.index("chain") if "chain" in words else None, words.index("draw")


def describe(draws: Draws, kind: str) -> str:
    """Such as "4 chains × 500 draws × 8 observations"."""
    sizes = [(draws.chains, "chain")] * (draws.chain_axis is not None) + [(draws.draws // draws.chains, "draw")]
    if kind == "log-lik" or draws.observations > 1:
        sizes.append((draws.observations, "observation" if kind == "log-lik" else "column"))
    return " × ".join(f"{size:,} {noun}{'s' * (size != 1)}" for size, noun in sizes)


def alternatives(variable: Variable, kind: str) -> dict[str, str]:
    """The values that `Options.axes` may take, each with the shape that it gives."""
    rank = len(variable.values.shape)
    orders: list[tuple[str, ...]] = []
    if rank == 2:
        orders = [("draw", "observation"), ("observation", "draw"), ("chain", "draw"), ("draw", "chain")]
    elif rank > 2:
        leading = itertools.permutations(["chain", "draw", "observation"])
        orders = [order + ("observation",) * (rank - 3) for order in leading]
    names = [",".join(order) for order in orders]
    return {name: describe(Draws(variable.values, *_parse(name, rank)), kind) for name in names}
