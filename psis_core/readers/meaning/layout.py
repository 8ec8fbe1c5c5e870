"""Decide which axis of an array is the chains, which is the draws, and which are the observations."""

import itertools
import math
from dataclasses import replace

import numpy as np

from ...base.draws import Draws
from ...base.errors import InputError
from ...base.formatting import counted
from ...base.messages import Message, Remedy
from ...base.types import Ints
from ..record import Context, Variable

_SAMPLED_PER_AXIS = 128
_CHEAP_TO_READ = 50_000_000  # This is a number of values.


def arrange(variable: Variable, context: Context) -> tuple[Draws, Variable, list[str]]:
    """Return the variable's draws, the variable without any labels that no longer apply, and notes on any guess."""
    shape, notes = variable.values.shape, list[str]()
    if 0 in shape or not shape:
        raise InputError("The input contains no draws. Save one value for each draw.", code="no-draws")
    if context.options.axes is not None:
        axes = _parse_axes(context.options.axes, len(shape))
    elif variable.axes is not None:
        axes = variable.axes
    elif len(shape) <= 2:
        is_single_row = len(shape) == 2 and shape[0] == 1 and not context.expected
        axes = (None, 1 if is_single_row else 0)
    elif context.expected:
        axes = (0, 1)
    else:
        axes = (0, 1) if shape[0] <= shape[1] else (1, 0)
        which = "its first axis" if shape[0] == shape[1] else "the shorter of its first two axes"
        note = f"The array is {' × '.join(map(str, shape))}, and {which} was read as the chains."
        notes.append(Message(note, code="chain-axis-guessed"))
    draws = Draws(variable.values, *axes)
    is_swapped = variable.axes is not None and {*axes} != {*variable.axes}
    if is_swapped or (variable.labels is not None and len(variable.labels) != draws.observations):
        variable = replace(variable, labels=None)
    return draws, variable, notes


def suggest_other_axes(draws: Draws, kind: str) -> tuple[str, bool, Message] | None:
    """Return other axes to offer, if there is reason to doubt the ones that were guessed.

    The result is a value for `Options.axes`, whether the values (not only the shape) call for it, and a note.
    """
    shape = draws.array.shape
    if len(shape) < 2 or draws.observations == 1:
        return None
    misplaced = _misplaced_observation_axis(draws) if kind == "log-lik" else None
    if misplaced is not None:
        reason = "The axes look swapped, because the draws or chains vary as observations would."
    elif draws.draws < min(draws.observations, 1000 if kind == "log-lik" else 100):
        reason = f"There are only {draws.draws:,} draws for {draws.observations:,} columns, so the axes may be swapped."
    else:
        return None
    suspect = draws.draw_axis if misplaced is None else misplaced
    longest_first = sorted(set(range(len(shape))) - {suspect}, key=lambda axis: -shape[axis])
    words = dict(zip(longest_first, ["draw", "chain"], strict=False))
    if kind != "log-lik" and len(shape) == 2 and shape[0] <= 16:
        words[suspect] = "chain"
    axes = ",".join(words.get(axis, "observation") for axis in range(len(shape)))
    other_shape = describe_shape(Draws(draws.array, *_parse_axes(axes, len(shape))), kind)
    note = Message(reason, Remedy(f"To read {other_shape}", "axes", axes), code="axes-may-be-swapped", axes=axes)
    return axes, misplaced is not None, note


def _misplaced_observation_axis(draws: Draws) -> int | None:
    """Return the draw axis or the chain axis, if it seems to contain the observations.

    Observations differ from one another in the same way in every draw, but draws do not in every observation. So if
    only the draw axis or the chain axis explains the variance of the values, that axis contains the observations.
    """
    shape = draws.array.shape
    with np.errstate(all="ignore"):
        # The sample is spread along each axis, since sorted data begin with observations that are alike.
        steps = [max(1, size // _SAMPLED_PER_AXIS) if math.prod(shape) <= _CHEAP_TO_READ else 1 for size in shape]
        sample = tuple(slice(0, step * (_SAMPLED_PER_AXIS if axis < 3 else 2), step) for axis, step in enumerate(steps))
        values = np.asarray(draws.array[sample], dtype=float)
        columns_may_be_chains = len(shape) == 3 and draws.observations < draws.chains
        if not np.isfinite(values).all() or (draws.observations < 30 and not columns_may_be_chains):
            return None
        axes = set(range(values.ndim))
        sampling_axes = axes - set(draws.observation_axes)
        if np.unique(values.sum(axis=tuple(sampling_axes))).size < min(draws.observations, 8):
            return None  # The columns are copies of a few observations. Draws would all differ.
        explained = {axis: values.mean(axis=tuple(axes - {axis})).var() / values.var() for axis in axes}
    by_chance = {axis: values.shape[axis] / values.size for axis in axes}
    suspect = max(sampling_axes, key=lambda axis: explained[axis])
    share = explained[suspect]
    others_explain_little = all(
        explained[axis] < 3 * (1 - share) * by_chance[axis] + share / 10 for axis in draws.observation_axes
    )
    return suspect if others_explain_little and share > max(0.05, 5 * by_chance[suspect]) else None


def chains_as_columns(draws: Draws) -> int:
    """Return how many chains lie side by side in a matrix, or 0. Flattening (draw, chain, observation) does that.

    Sets of columns then have the same distribution but are uncorrelated. Similar observations would be correlated.
    """
    count = draws.observations
    if draws.chain_axis is not None or not 4 <= count <= 20_000 or draws.draws < 100 or len(draws.array.shape) > 2:
        return 0
    with np.errstate(all="ignore"):
        values = draws.first_values(2 * _SAMPLED_PER_AXIS, count)[0]
        means, sds = values.mean(axis=0), values.std(axis=0)
        for chains in (divisor for divisor in range(min(16, count // 2), 1, -1) if count % divisor == 0):
            for sets in (np.arange(count).reshape(-1, chains), np.arange(count).reshape(chains, -1).T):
                within_sets = means[sets].var(axis=1, ddof=1).mean()
                if within_sets < min(np.mean(sds**2) / 10, means[sets].mean(axis=1).var() / 30):
                    first, second = ((values[:, columns] - means[columns]) / sds[columns] for columns in sets.T[:2])
                    return chains if np.median(np.abs((first * second).mean(axis=0))) < 0.2 else 0
    return 0


def in_chains(draws: Draws, rows: Ints) -> Draws:
    """Regroup the rows of a table, given the row of each (chain, draw). Rows that are in order are not copied."""
    values = draws.load()[0]
    in_order = rows.size == len(values) and (np.diff(rows.ravel()) == 1).all()
    return Draws(values.reshape(*rows.shape, -1) if in_order else values[rows], 0, 1)


def common_rows(lengths: Ints) -> Ints:
    """Return the row of each (chain, draw), up to the shortest, for chains of these lengths laid end to end."""
    return (np.cumsum(lengths) - lengths)[:, None] + np.arange(lengths.min())


def describe_shape(draws: Draws, kind: str) -> str:
    """Return text such as "4 chains × 500 draws × 8 observations"."""
    sizes = [] if draws.chain_axis is None else [counted(draws.chains, "chain")]
    sizes.append(counted(draws.draws // draws.chains, "draw"))
    if kind == "log-lik" or draws.observations > 1:
        sizes.append(counted(draws.observations, "observation" if kind == "log-lik" else "column"))
    return " × ".join(sizes)


def possible_layouts(variable: Variable, kind: str) -> dict[str, str]:
    """Return the values that `Options.axes` may take, each with the shape that it gives."""
    rank = variable.ndim
    names = ["draw,observation", "observation,draw", "chain,draw", "draw,chain"] if rank == 2 else []
    if rank > 2:
        leading = itertools.permutations(["chain", "draw", "observation"])
        names = [",".join(order + ("observation",) * (rank - 3)) for order in leading]
    return {axes: describe_shape(Draws(variable.values, *_parse_axes(axes, rank)), kind) for axes in names}


def _parse_axes(axes: str, rank: int) -> tuple[int | None, int]:
    """Return the chain axis and the draw axis that text such as "draw,observation" names."""
    words = [word.strip().lower().rstrip("s") for word in axes.split(",")]
    known = set(words) <= {"chain", "draw", "observation"}
    if not known or len(words) != rank or words.count("draw") != 1 or words.count("chain") > 1:
        example = ["chain", "draw", *["observation"] * (rank - 2)] if rank > 2 else ["draw", "observation"][:rank]
        raise InputError(
            f"The axes must name each of the array's {rank} axes as chain, draw or observation, with exactly one draw "
            "axis and at most one chain axis.",
            Remedy("For example", "axes", ",".join(example)),
            code="invalid-axes",
        )
    return words.index("chain") if "chain" in words else None, words.index("draw")
