"""CSV files."""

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


def as_text(label: str) -> str:
    """A spreadsheet runs a cell that begins with one of these as a formula, unless an apostrophe leads."""
    return f"'{label}" if label.lstrip().startswith(("=", "+", "-", "@")) or label.startswith(("\t", "\r")) else label


def pointwise_columns(found: PointwiseDiagnosis) -> dict[str, list[Any]]:
    result = found.result
    columns: dict[str, Any] = {"observation": np.arange(1, found.count + 1), "label": list(map(str, found.labels))}
    if loo := found.loo:
        columns |= {"elpd_loo": loo.elpd_i, "mcse_elpd": loo.mcse_i, "p_loo": loo.p_loo_i}
    columns |= {"k_hat": result.k_hat, "ess": result.ess, "r_eff": result.r_eff, "tail_length": result.tail_length}
    columns |= {"status": list(map(str, result.status)), "verdict": list(map(str, found.verdicts))}
    if loo:
        columns["exact"] = loo.exact
    columns["trusted"] = found.levels == Verdict.RELIABLE
    if loo:
        columns |= {"matched": loo.matched, "k_hat_before": loo.k_hat_before}
    return {name: each if isinstance(each, list) else each.tolist() for name, each in columns.items()}


def shown_verdicts(found: PointwiseDiagnosis) -> list[str]:
    """For a table that people read, where "reliable" has to mean trusted."""
    names = np.array([level_name(each) for each in found.levels.tolist()], dtype=object)
    if loo := found.loo:
        for how, at in (("matched", loo.matched), ("exact", loo.exact)):
            names[at] = [how if each == "reliable" else f"{how}, {each}" for each in names[at]]
    return list(names)


def comparison_to_csv(compared: Comparison) -> str:
    rows = (
        [as_text(each.name), *(None if (value := getattr(each, key)) != value else value for key in MODEL_KEYS[1:])]
        for each in compared.models
    )
    return _write(list(MODEL_KEYS), rows)


def to_csv(found: WeightsDiagnosis | PointwiseDiagnosis) -> str:
    """One row an observation; or for weights one row a draw, in the input's order."""
    if isinstance(found, PointwiseDiagnosis):
        columns = pointwise_columns(found)
        columns["label"] = list(map(as_text, columns["label"]))
    else:
        columns = {
            "draw": list(range(1, found.draws + 1)),
            "log_ratio": found.log_ratios.tolist(),
            "smoothed_log_weight": found.psis.log_weights.tolist(),
            "smoothed_weight": found.psis.weights.tolist(),
        }
    return _write(list(columns), zip(*columns.values(), strict=True))


def columns_to_csv(columns: Mapping[str, np.ndarray]) -> str:
    return _write(list(columns), zip(*(each.tolist() for each in columns.values()), strict=True))


def charts_to_csv(charts: Charts) -> str:
    rows = []
    for chart, curves in charts.items():
        for curve in curves:
            blank = np.full(curve.x.size, None)
            low, high = (blank if each is None else each for each in (curve.low, curve.high))
            runs = np.cumsum(np.isnan(curve.x)) + 1
            labels = list(map(as_text, curve.labels)) or blank.tolist()
            for x, y, lower, upper, run, label in zip(
                *(each.tolist() for each in (curve.x, curve.y, low, high, runs)), labels, strict=True
            ):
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
