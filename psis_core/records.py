"""Results as JSON."""

import json
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .verdicts import Concern

if TYPE_CHECKING:
    from .cross_validation import LooResult

_BY_OBSERVATION = ("elpd_i", "mcse_i", "exact", "p_loo_i", "matched", "k_hat_before")
_OF_WEIGHTS = ("k_hat", "ess", "r_eff", "tail_length", "status")


def loo_record(result: "LooResult") -> dict[str, Any]:
    """A stored format: `readers.formats.own_result` reads it."""
    record = {"kind": "log-lik", "draws": result.draws, "concerns": listed(result.concerns)}
    record |= {"elpd_loo": result.elpd, "se": result.se, "mcse_elpd": result.mcse, "p_loo": result.p_loo}
    record |= {name: getattr(result, name) for name in (*_BY_OBSERVATION, *_OF_WEIGHTS)}
    if members := result._members:
        labels = members.labels and list(map(str, members.labels))
        record["members"] = {"group": members.group + 1, "labels": labels, "observed": members.observed}
    return record | {"labels": result.labels and list(map(str, result.labels))}


def listed(concerns: Iterable[Concern]) -> list[dict[str, Any]]:
    return [
        {"code": each.code, "text": each.text, "title": each.title, "remedy": each.remedy}
        | {"observations": None if each.columns is None else [index + 1 for index in each.columns]}
        for each in concerns
    ]


def dumped(record: dict[str, Any]) -> str:
    """One key a line."""
    lines = (f"  {json.dumps(key)}: {json.dumps(_strict(value), allow_nan=False)}" for key, value in record.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _strict(value: Any) -> Any:
    """With null for every number that is not finite."""
    if isinstance(value, dict):
        return {str(key): _strict(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _strict(value.tolist())
    if isinstance(value, list | tuple):
        return [_strict(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
