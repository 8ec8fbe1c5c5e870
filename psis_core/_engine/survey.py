"""What the checks need to know of each column's values, gathered while its block is in the cache."""

from typing import NamedTuple

import numpy as np

from ..base.types import Floats, Ints
from . import rhat
from .blocks import chains_as_rows
from .grid import quartile_index
from .selection import smallest
from .tails import width_groups

STAIRCASE = 8
"""A tail whose values each occur this often has steps and no shape."""
_NEXT_LEVELS = 5


class ColumnStats(NamedTuple):
    """One entry a column. The values are negated log ratios, as a log-likelihood is, so the tail is the lowest."""

    rhat: Floats
    plain_rhat: Floats
    mean: Floats
    moves: Floats
    """1 unless every chain stays where it began."""
    lowest: Floats
    scale: Floats
    """The tail's mean distance from the cutpoint."""
    at_extreme: Floats
    """How often the lowest value occurs. From here on, a value that a chain repeats at once counts once."""
    at_next: Floats
    """How often the next few distinct values occur, on average."""
    spacing: Floats
    """The mean gap between those."""
    repeats: Floats
    """How often the tail's other values occur, on average."""


def mixing_block(values: np.ndarray) -> Floats:
    """`rhat.FIELDS` of a (chain, draw, column) block."""
    return rhat.rhat_of_rows(chains_as_rows(values).reshape(-1, *values.shape[:2]))


def survey_block(values: np.ndarray, lengths: Ints, *, pieces: int) -> Floats:
    """The fields of `ColumnStats` for a (chain, draw, column) block."""
    rows = chains_as_rows(values)
    out = np.empty((len(ColumnStats._fields), len(rows)))
    out[: len(rhat.FIELDS)] = mixing(rows, pieces)
    for group, width in width_groups(lengths, rows.shape[1]):
        out[len(rhat.FIELDS) :, group] = tail_survey(rows[group], smallest(rows[group], width), lengths[group])
    return out


def mixing(rows: Floats, pieces: int) -> Floats:
    """`rhat.FIELDS`, with each row cut into so many chains; all NaN for none."""
    if not pieces:
        return np.full((len(rhat.FIELDS), len(rows)), np.nan)
    length = rows.shape[1] // pieces
    return rhat.rhat_of_rows(rows[:, : pieces * length].reshape(len(rows), pieces, length))


def tail_survey(rows: Floats, head: Floats, lengths: Ints) -> Floats:
    """The fields of `ColumnStats` from `lowest` on. `head` holds each row's smallest values, ascending."""
    out, rows_at = np.ones((6, len(rows))), np.arange(len(rows))
    in_tail = np.arange(head.shape[1]) < lengths[:, None]
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        cutpoint = head[rows_at, lengths]
        out[0], out[1] = head[:, 0], np.where(in_tail, cutpoint[:, None] - head, 0.0).sum(axis=1) / lengths
        # Counting runs takes a second selection, so it is spared where ties are no more than a chain's usual repeats.
        each = lengths / (lengths - ((head[:, 1:] == head[:, :-1]) & in_tail[:, 1:]).sum(axis=1))
        at_extreme = (head == head[:, :1]).sum(axis=1)
        no_fit = head[rows_at, quartile_index(lengths)] == head[rows_at, lengths - 1]
        tied = np.flatnonzero((at_extreme > 2.5 * each) | (each > STAIRCASE) | no_fit)
        if tied.size:
            moved = rows[tied]
            moved[:, 1:][moved[:, 1:] == moved[:, :-1]] = np.inf
            out[2:, tied] = _ties(smallest(moved, head.shape[1]), in_tail[tied])
    return out


def _ties(head: Floats, in_tail: np.ndarray) -> list[Floats]:
    in_tail = in_tail & np.isfinite(head)
    level = np.zeros(head.shape, dtype=np.intp)
    np.cumsum(head[:, 1:] != head[:, :-1], axis=1, out=level[:, 1:])
    others = np.where(in_tail, level, 0).max(axis=1)
    near, reached = in_tail & (level <= _NEXT_LEVELS), np.clip(others, 1, _NEXT_LEVELS)
    at_extreme = (in_tail & (level == 0)).sum(axis=1)
    return [
        at_extreme,
        (near.sum(axis=1) - at_extreme) / reached,
        np.where(near, head - head[:, :1], 0.0).max(axis=1) / reached,
        (in_tail.sum(axis=1) - at_extreme) / np.maximum(others, 1),
    ]
