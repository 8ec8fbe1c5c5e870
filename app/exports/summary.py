"""The summary of a diagnosis or a comparison, as JSON."""

import json
import math
from collections.abc import Iterable
from importlib.metadata import version
from typing import Any

import numpy as np

from psis_core import Comparison, Concern
from psis_core.diagnosis.advice import Advice, advise, advise_on_comparison
from psis_core.diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis

from .tables import MODEL_KEYS

_ALSO_NOTES = ("summed", "approximate", "resampled")  # programs written for version 0.1.0 find these in `notes`


def to_json(found: WeightsDiagnosis | PointwiseDiagnosis, parameters: int | None = None) -> str:
    reading = found.reading
    assert reading is not None
    noted = [each.text for each in found.concerns if each.code in _ALSO_NOTES or each.text == reading.withheld]
    record: dict[str, Any] = {
        "version": version("psis-explorer"),
        "kind": reading.kind,
        "source": reading.name,
        "read": reading.description,
        "draws": reading.values.draws,
        "chains": reading.values.chains,
        "verdict": found.verdict,
        "trusted": found.trusted,
        "concerns": _listed(found.concerns),
        **_words(advise(found, parameters)),
        "notes": [*reading.notes, *noted],
    }
    if isinstance(found, WeightsDiagnosis):
        record |= found.figures() | {"status": found.psis.status, "tail_length": found.psis.tail_length}
        record["k_hat_interval"] = found.posterior.interval if found.posterior else None
        record["estimates"] = {method: vars(estimate) for method, estimate in found.estimates.items()}
    else:
        result = found.result
        record |= {"observations": found.count, "threshold": result.threshold, "counts": found.counts()}
        if loo := found.loo:
            record |= {"elpd_loo": loo.elpd, "se": loo.se, "mcse_elpd": loo.mcse, "p_loo": loo.p_loo}
            record |= {"elpd_i": loo.elpd_i, "mcse_i": loo.mcse_i, "exact": loo.exact}
        record |= {name: getattr(result, name) for name in ("k_hat", "ess", "r_eff", "tail_length", "status")}
        record |= {"verdicts": found.verdicts, "labels": list(map(str, found.labels))}
    return _dumped(record)


def comparison_to_json(compared: Comparison) -> str:
    return _dumped(
        {
            "version": version("psis-explorer"),
            "models": [
                {key: getattr(each, key) for key in MODEL_KEYS} | {"concerns": _listed(each.concerns)}
                for each in compared.models
            ],
            "ranked": compared.ranked,
            "trusted": compared.trusted,
            "concerns": _listed(compared.concerns),
            **_words(advise_on_comparison(compared)),
        }
    )


def _listed(concerns: Iterable[Concern]) -> list[dict[str, str]]:
    return [{"code": each.code, "text": each.text} for each in concerns]


def _words(advice: Advice) -> dict[str, Any]:
    return {"headline": advice.headline, "reason": advice.reason, "advice": [advice.next_step, *advice.more]}


def _strict(value: Any) -> Any:
    """With null for every number that is not finite."""
    if isinstance(value, dict):
        return {str(key): _strict(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | list | tuple):
        return [_strict(each) for each in (value.tolist() if isinstance(value, np.ndarray) else value)]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _dumped(record: dict[str, Any]) -> str:
    """One key a line."""
    lines = (f"  {json.dumps(key)}: {json.dumps(_strict(value), allow_nan=False)}" for key, value in record.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"
