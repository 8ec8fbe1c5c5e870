"""Decide which axis of an array is the chains, which the draws and which the observations."""

import itertools
from dataclasses import replace

from ...draws import Draws
from ...errors import InputError
from ..record import Variable


def arrange(variable: Variable, axes: str | None, kind: str | None) -> tuple[Draws, Variable, list[str]]:
    """The draws, the variable less any labels that no longer apply, and notes on what was assumed."""
    shape, notes = variable.values.shape, []
    if 0 in shape or not shape:
        raise InputError("It holds no draws: save one value for each draw.")
    if axes is not None:
        found = _parse(axes, len(shape))
    elif variable.axes is not None:
        found = variable.axes
    elif len(shape) <= 2:
        found = (None, int(len(shape) == 2 and shape[0] == 1))
        if len(shape) == 2 and 1 < shape[0] < min(100, shape[1]):
            notes.append(
                f"Rows were read as draws, which gives only {shape[0]}. If the rows are "
                f"{'observations' if kind == 'log-lik' else 'chains'}, swap the axes (--axes)."
            )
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
