"""Hand the arrays of a `Reading` to the mathematics, and add to a reading the arrays that a caller passes beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.survey import ColumnStats
from ..base.arguments import as_floats, log_ratios_error
from ..base.draws import Draws
from ..base.errors import InputError
from ..base.thresholds import default_tail_length
from ..base.types import Floats
from ..base.verdicts import CODE, STATUSES, Status, judge
from ..cross_validation.predictions import LeftOutPosteriors
from ..cross_validation.psis_loo import psis_loo_with_stats
from ..cross_validation.result import LooResult, MatchingHistory
from ..importance.efficiency import relative_efficiency
from ..readers import Options, Reading, paths_in, read_any
from ..readers.meaning.weights import checked_h
from ..readers.provenance import Parameter


def require_draws(reading: Reading, purpose: str) -> None:
    """Refuse a saved result where the draws are needed. `purpose` completes "cannot be used to"."""
    if reading.provenance.stored_loo:
        raise InputError(
            f"A saved LOO result contains no draws, so it cannot be used to {purpose}. "
            "Provide the fit's pointwise log-likelihood instead.",
            code="no-draws",
        )


def cross_validate(
    reading: Reading, r_eff: ArrayLike | None = None, tail_length: ArrayLike | None = None, **options: Any
) -> tuple[LooResult, ColumnStats | None]:
    """Return `psis_loo_with_stats` of a reading, or the result that it stores."""
    provenance = reading.provenance
    if provenance.stored_loo:
        return stored_result(reading), None
    even_rows, log_ratios = provenance.equal_length_rows, provenance.extras.log_ratios
    if r_eff is None and even_rows is not None and np.isfinite(values := reading.values.load()[0]).all():
        r_eff = relative_efficiency(values[even_rows], log=True)
    result, stats = psis_loo_with_stats(
        reading.values, r_eff=r_eff, tail_length=tail_length, log_ratios=log_ratios, labels=reading.labels, **options
    )
    return replace(result, _members=provenance.members, _observed=provenance.observed), stats


def left_out_of(reading: Reading, r_eff: ArrayLike | None, tail_length: ArrayLike | None = None) -> LeftOutPosteriors:
    return LeftOutPosteriors(reading.values, r_eff, tail_length, reading.provenance.extras.log_ratios, reading.labels)


def stored_result(reading: Reading) -> LooResult:
    """Return the result that we or another program saved, with its k-hats judged by our rule."""
    stored = reading.provenance.stored_loo
    assert stored is not None
    k_hat, status = stored.k_hat, stored.status
    if status is None:  # R's loo gives an infinite k-hat where it fitted no tail.
        k_hat = np.where(np.isinf(k_hat), np.nan, k_hat)
        status = STATUSES[np.where(np.isnan(k_hat), CODE[Status.TIED_TAIL], CODE[Status.FITTED])]
    exact = np.zeros(k_hat.size, dtype=bool) if stored.exact is None else stored.exact
    before = k_hat if stored.k_hat_before is None else stored.k_hat_before
    histories = tuple(
        MatchingHistory(i, float("nan"), (float(before[i]), float(k_hat[i])), ("matched",))
        for i in np.flatnonzero((k_hat < before - 1e-6) & ~exact).tolist()
    )
    return LooResult(
        stored.draws,
        stored.elpd_i,
        lpd_i=stored.elpd_i + stored.p_loo_i,
        mcse_i=stored.mcse_i,
        k_hat=np.where(exact, before, k_hat),
        ess=stored.ess,
        r_eff=stored.r_eff,
        tail_length=default_tail_length(stored.draws, np.nan_to_num(stored.r_eff, nan=1.0)),
        status=status,
        verdict_i=judge(k_hat, stored.draws, exact | (status == Status.CONSTANT)),
        exact=exact,
        labels=reading.labels,
        trails=histories,
        concerns=stored.concerns,
        checked=stored.checked,
        _p_loo=stored.p_loo,
        _members=reading.provenance.members,
        _observed=reading.provenance.observed,
        _r_eff_of_rows=stored.r_eff_of_rows,
    )


def read_log_ratios(x: Any) -> tuple[Floats, Sequence[str] | None]:
    """Return the log ratios of a labelled object or a file, with the chains one after another, and their labels."""
    if getattr(x, "ndim", None) == 1 and not hasattr(type(x), "coords"):  # This is a series of a data frame.
        return x, None
    # Negating an array, a Dataset or a data frame keeps its names, so those names say nothing about the sign.
    # A file, a dict and a tree are as they were saved, so a log-likelihood in them has to be negated.
    is_data_array, is_tree = hasattr(type(x), "variable"), hasattr(type(x), "children")
    is_dict = isinstance(x, Mapping) and not hasattr(x, "data_vars")
    as_saved = not (x.is_root and x.is_leaf) if is_tree else is_dict or bool(paths_in(x))
    reading = read_any(x, Options(kind="log-weights") if is_data_array else None, "log-weights")
    require_draws(reading, "compute weights")
    source = reading.values
    values = reading.in_given_order(source.load().reshape(source.draws, -1))
    if reading.kind == "log-lik" and as_saved:
        values = -values
    one_column = tuple(getattr(x, "shape", ())) == (source.draws, 1) and source.chain_axis is None
    return (values, reading.labels) if source.observations > 1 or one_column else (values[:, 0], None)


def with_log_ratios(reading: Reading, log_ratios: ArrayLike) -> Reading:
    """Return the reading with log p - log q for each of its draws, which come from an approximation q."""
    source, values = reading.values, as_floats(log_ratios, "log ratios")
    require_draws(reading, "correct for an approximation")
    if values.shape not in ((source.draws,), (source.draws, 1), (source.chains, source.draws // source.chains)):
        raise InputError(
            f"log_ratios has shape {values.shape}, but there are {source.draws:,} draws. "
            "Pass log p - log q for each draw.",
            code="log-ratios-shape",
        )
    if not np.isfinite(values.max()):
        raise log_ratios_error(values.ravel())
    values = values[reading.rows] if reading.rows is not None and values.ndim == 1 else values.ravel()
    extras = replace(reading.provenance.extras, log_ratios=values)
    return replace(reading, provenance=replace(reading.provenance, extras=extras))


def with_h(reading: Reading, h: ArrayLike) -> Reading:
    """Return the reading with the values of a quantity whose mean is wanted."""
    source, values, notes = reading.values, as_floats(h, "values of h"), list(reading.notes)
    by_chain = (source.chains, source.draws // source.chains)
    if values.shape == by_chain[::-1] != by_chain:
        values = values.T
    if reading.rows is not None and values.shape == reading.rows.shape:
        values = values[reading.rows]
    values = checked_h(values, source.load(), f"An array of shape {values.shape}", notes)
    parameter = Parameter("h", Draws(values.reshape(source.chains, -1), 0, 1))
    provenance = replace(reading.provenance, parameters=(*reading.provenance.parameters, parameter))
    return replace(reading, h=values, notes=tuple(notes), provenance=provenance)
