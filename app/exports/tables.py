"""The tables of a diagnosis, a comparison or an experiment, as CSV text."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from psis_core import Comparison, Verdict
from psis_core.base.trust import level_name
from psis_core.diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis
from psis_core.experiments.study import Charts

MODEL_KEYS = ("name", "elpd", "se", "p_loo", "elpd_diff", "se_diff", "p_worse", "weight", "verdict", "trusted")


def _not_a_formula(label: str) -> str:
    """Put an apostrophe in front of a label that a spreadsheet would otherwise run as a formula."""
    return f"'{label}" if label.lstrip().startswith(("=", "+", "-", "@")) or label.startswith(("\t", "\r")) else label


def pointwise_columns(diagnosis: PointwiseDiagnosis) -> dict[str, list[Any]]:
    """Return the columns of the table that has a row for each observation."""
    result, labels = diagnosis.result, list(map(str, diagnosis.labels))
    columns: dict[str, Any] = {"observation": np.arange(1, diagnosis.count + 1), "label": labels}
    if loo := diagnosis.loo:
        columns |= {"elpd_loo": loo.elpd_i, "mcse_elpd": loo.mcse_i, "p_loo": loo.p_loo_i}
    columns |= {"k_hat": result.k_hat, "ess": result.ess, "r_eff": result.r_eff, "tail_length": result.tail_length}
    columns |= {"status": list(map(str, result.status)), "verdict": list(map(str, diagnosis.verdicts))}
    if loo:
        columns["exact"] = loo.exact
    columns["trusted"] = diagnosis.levels == Verdict.RELIABLE
    if loo:
        columns |= {"matched": loo.matched, "k_hat_before": loo.k_hat_before}
    return {name: column if isinstance(column, list) else column.tolist() for name, column in columns.items()}


def shown_verdicts(diagnosis: PointwiseDiagnosis) -> list[str]:
    """Return each observation's level of trust in words, together with how it was repaired if it was."""
    names = np.array([level_name(level) for level in diagnosis.levels.tolist()], dtype=object)
    if loo := diagnosis.loo:
        for repair, repaired in (("matched", loo.matched), ("exact", loo.exact)):
            trusted = diagnosis.levels[repaired] == Verdict.RELIABLE
            names[repaired] = np.where(trusted, repair, f"{repair}, " + names[repaired])
    return list(names)


def comparison_to_csv(comparison: Comparison) -> str:
    """Return a row for each model, with an empty cell for NaN."""
    rows = []
    for model in comparison.models:
        values = [getattr(model, key) for key in MODEL_KEYS[1:]]
        cells = [None if isinstance(value, float) and np.isnan(value) else value for value in values]
        rows.append([_not_a_formula(model.name), *cells])
    return _write(list(MODEL_KEYS), rows)


def to_csv(diagnosis: WeightsDiagnosis | PointwiseDiagnosis) -> str:
    """Return a row for each observation. For a set of weights, return a row for each draw in the input's order."""
    if isinstance(diagnosis, PointwiseDiagnosis):
        columns = pointwise_columns(diagnosis)
        columns["label"] = list(map(_not_a_formula, columns["label"]))
    else:
        columns = {
            "draw": list(range(1, diagnosis.draws + 1)),
            "log_ratio": diagnosis.log_ratios.tolist(),
            "smoothed_log_weight": diagnosis.psis.log_weights.tolist(),
            "smoothed_weight": diagnosis.psis.weights.tolist(),
        }
    return _write(list(columns), zip(*columns.values(), strict=True))


def columns_to_csv(columns: Mapping[str, np.ndarray]) -> str:
    return _write(list(columns), zip(*(column.tolist() for column in columns.values()), strict=True))


def charts_to_csv(charts: Charts) -> str:
    """Return a row for each point of each curve of an experiment."""
    rows = []
    for chart, curves in charts.items():
        for curve in curves:
            blank = np.full(curve.x.size, None)
            low, high = (blank if edge is None else edge for edge in (curve.low, curve.high))
            runs = np.cumsum(np.isnan(curve.x)) + 1  # A NaN separates one run's path from the next.
            labels = list(map(_not_a_formula, curve.labels)) or blank.tolist()
            columns = [column.tolist() for column in (curve.x, curve.y, low, high, runs)]
            for x, y, lower, upper, run, label in zip(*columns, labels, strict=True):
                if not np.isnan(x):
                    name = f"{curve.name} run {run}" if curve.role == "paths" else curve.name
                    rows.append((chart, name, curve.role, x, y, lower, upper, curve.k_hat, label))
    return _write(["chart", "curve", "role", "x", "y", "low", "high", "k_hat", "label"], rows)


def _write(header: list[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue()
