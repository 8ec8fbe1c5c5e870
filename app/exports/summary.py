"""The summary of a diagnosis or a comparison, as JSON."""

from importlib.metadata import version
from typing import Any

from psis_core import Comparison
from psis_core.base.json_text import concern_records, json_text, trust_record
from psis_core.cross_validation.result import loo_record
from psis_core.diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis
from psis_core.report.advice import Advice, advise, advise_on_comparison
from psis_core.report.questions import Answers

from .tables import MODEL_KEYS

_ALSO_NOTES = ("summed", "approximate", "resampled")  # programs written for version 0.1.0 find these in `notes`


def to_json(
    found: WeightsDiagnosis | PointwiseDiagnosis,
    parameters: int | None = None,
    answers: Answers | None = None,
    comparison: Comparison | None = None,
) -> str:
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
        **trust_record(found.trust),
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
            record |= loo_record(loo) | {"parameters": parameters or found.parameters}
            record["matching"] = [vars(each) | {"observation": each.observation + 1} for each in loo.trails]
            record["corrected"] = reading.provenance.extras.log_ratios is not None
            record |= (answers or Answers()).record()
        record |= {name: getattr(result, name) for name in ("k_hat", "ess", "r_eff", "tail_length", "status")}
        record |= {"verdicts": found.verdicts, "labels": list(map(str, found.labels))}
    return json_text(record | ({"comparison": _of_comparison(comparison)} if comparison else {}))


def comparison_to_json(compared: Comparison) -> str:
    return json_text({"version": version("psis-explorer"), **_of_comparison(compared)})


def _of_comparison(compared: Comparison) -> dict[str, Any]:
    return {
        "models": [
            {key: getattr(each, key) for key in MODEL_KEYS} | {"concerns": concern_records(each.concerns)}
            for each in compared.models
        ],
        "ranked": compared.ranked,
        "trusted": compared.trusted,
        "concerns": concern_records(compared.concerns),
        **_words(advise_on_comparison(compared)),
    }


def _words(advice: Advice) -> dict[str, Any]:
    return {"headline": advice.headline, "reason": advice.reason, "advice": [advice.next_step, *advice.more]}
