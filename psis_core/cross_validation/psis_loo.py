"""Leave-one-out cross-validation by PSIS, from an array of pointwise log-likelihoods."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from .._engine.columns import Settings, map_columns
from .._engine.loo_block import FIELDS, NOT_FINITE, loo_block
from .._engine.survey import ColumnStats
from ..base.arguments import as_r_eff, as_tail_lengths
from ..base.draws import Draws
from ..base.errors import InputError, RefusalWithOffer
from ..base.formatting import shorten
from ..base.messages import Remedy
from ..base.types import Floats, Ints
from ..base.verdicts import CODE, STATUSES, Status, judge
from .result import LooResult

_MOST_LISTED = 3


def psis_loo(log_lik: ArrayLike | Draws, **options: Any) -> LooResult:
    """Return PSIS-LOO of a log-likelihood of shape (S, N) or (chain, draw, N), without any check but k-hat."""
    return psis_loo_with_stats(Draws.of(log_lik, "log-likelihood"), **options)[0]


def psis_loo_with_stats(
    log_lik: Draws,
    *,
    r_eff: ArrayLike | None = None,
    tail_length: ArrayLike | None = None,
    log_ratios: Floats | None = None,
    labels: Sequence[str] | None = None,
    pieces: int | None = None,
    **scheduling: Any,
) -> tuple[LooResult, ColumnStats | None]:
    """Return PSIS-LOO and, if `pieces` is given, the statistics that the checks need from the same pass.

    `log_ratios` is log p - log q at each draw of an approximation q. `pieces` is the number of chains, or of parts of
    an unnamed sequence, over which R-hat is computed. `scheduling` is passed to `map_columns`.
    """
    draws, count = log_lik.draws, log_lik.observations
    table = np.empty((len(FIELDS) + (0 if pieces is None else len(ColumnStats._fields)), count))
    work = partial(loo_block, pieces=pieces, correction=log_ratios)
    for columns, block in map_columns(work, log_lik, tail_settings(log_lik, r_eff, tail_length), **scheduling):
        refuse_non_finite(log_lik, labels, columns[block[FIELDS.index("code")] == NOT_FINITE])
        table[:, columns] = block

    elpd_i, lpd_i, mcse_i, k_hat, ess, efficiency, lengths, code = table[: len(FIELDS)]
    lengths, status, exact = lengths.astype(np.intp), STATUSES[code.astype(np.int8)], np.zeros(count, dtype=bool)
    verdicts = judge(k_hat, draws, code == CODE[Status.CONSTANT])
    result = LooResult(
        draws, elpd_i, lpd_i, mcse_i, k_hat, ess, efficiency, lengths, status, verdicts, exact, labels=labels
    )
    return result, None if pieces is None else ColumnStats(*table[len(FIELDS) :])


def tail_settings(log_lik: Draws, r_eff: ArrayLike | None, tail_length: ArrayLike | None) -> Settings:
    """Return r_eff and the tail length of each observation. Either is None if it is to be worked out from the draws."""
    if r_eff is None and log_lik.chain_axis is None:
        r_eff = 1.0
    efficiency = None if r_eff is None else as_r_eff(r_eff, log_lik.observations)
    lengths = None if tail_length is None else as_tail_lengths(tail_length, log_lik.observations, log_lik.draws)
    return efficiency, lengths


def left_out_ratios(log_lik: Floats, log_ratios: Floats | None) -> Floats:
    """Return the log ratios for leaving out each column of `log_lik`, given any `log_ratios` of an approximation."""
    if log_ratios is None:
        return -log_lik
    return (log_ratios - logsumexp(log_ratios) + np.log(log_ratios.size))[:, None] - log_lik


def refuse_non_finite(log_lik: Draws, labels: Sequence[str] | None, suspects: Ints) -> None:
    """Raise an error that locates the first few values that are not finite, if these observations have any."""
    places: list[str] = []
    for index in suspects:
        column, label = log_lik.column(index), shorten(str(labels[index])) if labels else ""
        if np.isnan(column).all() and not places:
            observation = f"{index + 1:,} ({label})" if label else f"{index + 1:,}"
            raise RefusalWithOffer(
                f"The log-likelihood of observation {observation} is missing in every draw.",
                "missing",
                {"drop": "Leave out the observations that are missing"},
                Remedy("To leave such observations out", "missing", "drop"),
                code="missing-observation",
                observation=int(index),
            )
        for chain, draw in np.argwhere(~np.isfinite(column))[: _MOST_LISTED - len(places)].tolist():
            has_chains = log_lik.chain_axis is not None
            position = (chain, draw, int(index)) if has_chains else (draw, int(index))
            row = f"draw {draw + 1} of chain {chain + 1}" if has_chains else f"draw {draw + 1}"
            value = "a missing value (NaN)" if np.isnan(column[chain, draw]) else f"{column[chain, draw]:+g}"
            details = f"index {position}, {label}" if label else f"index {position}"
            places.append(f"{value} at {row}, observation {index + 1} ({details})")
        if len(places) == _MOST_LISTED:
            break
    if places:
        raise InputError(
            f"The log-likelihood must be finite, but it contains {'; '.join(places)}. "
            "Check the model at those draws, and check that the file was written in full.",
            code="non-finite-log-lik",
        )
