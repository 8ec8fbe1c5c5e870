"""Gather the statistics that the checks need about each column, while its block is in the cache."""

from typing import NamedTuple

import numpy as np

from ..base.types import Floats, Ints
from . import rhat
from .blocks import chains_as_rows
from .grid import quartile_index
from .selection import smallest
from .tails import width_groups

STAIRCASE_REPEATS = 8
"""If each value in a tail occurs this often, the tail is a staircase with no continuous shape to fit."""
_NEXT_LEVELS = 5


class ColumnStats(NamedTuple):
    """Statistics with an entry for each column.

    The values are negated log ratios, as a log-likelihood is, so the tail consists of the lowest values. In the counts
    of ties, a value that a chain repeats in consecutive draws counts only once.
    """

    rhat: Floats
    plain_rhat: Floats
    """The split R-hat without rank normalisation."""
    mean: Floats
    moves: Floats
    """0 if every chain stays at its first value, and otherwise 1."""
    lowest: Floats
    scale: Floats
    """The mean distance of the tail's values from the cutpoint."""
    at_extreme: Floats
    """How often the lowest value occurs."""
    at_next: Floats
    """How often each of the next few distinct values occurs, on average."""
    spacing: Floats
    """The mean gap between those few values."""
    repeats: Floats
    """How often each value of the tail other than the lowest occurs, on average."""


def mixing_block(values: np.ndarray) -> Floats:
    """Return `rhat.FIELDS` for a (chain, draw, column) block."""
    return rhat.rhat_of_rows(chains_as_rows(values).reshape(-1, *values.shape[:2]))


def survey_block(values: np.ndarray, lengths: Ints, *, pieces: int) -> Floats:
    """Return the fields of `ColumnStats` for a (chain, draw, column) block. See `mixing` for `pieces`."""
    rows = chains_as_rows(values)
    out = np.empty((len(ColumnStats._fields), len(rows)))
    out[: len(rhat.FIELDS)] = mixing(rows, pieces)
    for group, width in width_groups(lengths, rows.shape[1]):
        out[len(rhat.FIELDS) :, group] = tail_survey(rows[group], smallest(rows[group], width), lengths[group])
    return out


def mixing(rows: Floats, pieces: int) -> Floats:
    """Return `rhat.FIELDS`, treating each row as `pieces` chains of equal length. With 0 pieces, all are NaN."""
    if not pieces:
        return np.full((len(rhat.FIELDS), len(rows)), np.nan)
    length = rows.shape[1] // pieces
    return rhat.rhat_of_rows(rows[:, : pieces * length].reshape(len(rows), pieces, length))


def tail_survey(rows: Floats, head: Floats, lengths: Ints) -> Floats:
    """Return the fields of `ColumnStats` from `lowest` on. `head` contains each row's smallest values, ascending."""
    out, row = np.ones((6, len(rows))), np.arange(len(rows))
    in_tail = np.arange(head.shape[1]) < lengths[:, None]
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        cutpoint = head[row, lengths]
        out[0], out[1] = head[:, 0], np.where(in_tail, cutpoint[:, None] - head, 0.0).sum(axis=1) / lengths
        # Counting ties takes a second selection, so it is skipped where they are no more than a chain's usual repeats.
        duplicates = ((head[:, 1:] == head[:, :-1]) & in_tail[:, 1:]).sum(axis=1)
        mean_repeats = lengths / (lengths - duplicates)
        at_extreme = (head == head[:, :1]).sum(axis=1)
        no_fit = head[row, quartile_index(lengths)] == head[row, lengths - 1]
        tied = np.flatnonzero((at_extreme > 2.5 * mean_repeats) | (mean_repeats > STAIRCASE_REPEATS) | no_fit)
        if tied.size:
            without_repeats = rows[tied]
            without_repeats[:, 1:][without_repeats[:, 1:] == without_repeats[:, :-1]] = np.inf
            out[2:, tied] = _ties(smallest(without_repeats, head.shape[1]), in_tail[tied])
    return out


def _ties(head: Floats, in_tail: np.ndarray) -> list[Floats]:
    """Return `at_extreme`, `at_next`, `spacing` and `repeats`. A level is the rank of a distinct value, from 0."""
    in_tail = in_tail & np.isfinite(head)
    level = np.zeros(head.shape, dtype=np.intp)
    np.cumsum(head[:, 1:] != head[:, :-1], axis=1, out=level[:, 1:])
    other_levels = np.where(in_tail, level, 0).max(axis=1)
    near, near_levels = in_tail & (level <= _NEXT_LEVELS), np.clip(other_levels, 1, _NEXT_LEVELS)
    at_extreme = (in_tail & (level == 0)).sum(axis=1)
    return [
        at_extreme,
        (near.sum(axis=1) - at_extreme) / near_levels,
        np.where(near, head - head[:, :1], 0.0).max(axis=1) / near_levels,
        (in_tail.sum(axis=1) - at_extreme) / np.maximum(other_levels, 1),
    ]
