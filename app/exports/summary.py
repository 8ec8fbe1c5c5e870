"""The summary of a diagnosis or a comparison, as JSON."""

from collections.abc import Iterable
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from psis_core import Comparison, Concern
from psis_core.base.json_text import concern_records, json_text, trust_record
from psis_core.cross_validation.result import loo_record
from psis_core.diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis
from psis_core.report.advice import Reword, advise, advise_on_comparison
from psis_core.report.questions import Answers

from .tables import MODEL_KEYS

_REPEATED_IN_NOTES = ("summed", "approximate", "resampled")  # Scripts written for version 0.1 look for them there.


def to_json(
    diagnosis: WeightsDiagnosis | PointwiseDiagnosis,
    parameters: int | None = None,
    answers: Answers | None = None,
    comparison: Comparison | None = None,
    *,
    wording: Reword = str,
) -> str:
    """Return the summary of a diagnosis. `wording` is `for_command` or `for_page`, or by default Python's own."""
    reading, trust = diagnosis.reading, replace(diagnosis.trust, concerns=_reworded(diagnosis.concerns, wording))
    assert reading is not None
    repeated = (*_REPEATED_IN_NOTES, "ties") if reading.provenance.altered == "counts" else _REPEATED_IN_NOTES
    concern_notes = [concern.text for concern in trust.concerns if concern.code in repeated]
    record: dict[str, Any] = {
        "version": version("psis-explorer"),
        "kind": reading.kind,
        "source": reading.name,
        "read": f"{reading.description}. {reading.details}".rstrip(),
        "draws": reading.values.draws,
        "chains": reading.values.chains,
        **trust_record(trust),
        **advise(diagnosis, parameters).record(wording),
        "notes": [*map(wording, reading.notes), *concern_notes],
    }
    result = diagnosis.result
    if isinstance(diagnosis, WeightsDiagnosis):
        record |= diagnosis.figures() | {"status": result.status, "tail_length": result.tail_length}
        record["k_hat_interval"] = diagnosis.posterior.interval if diagnosis.posterior else None
        record["estimates"] = {method: vars(estimate) for method, estimate in diagnosis.estimates.items()}
    else:
        record |= {"observations": diagnosis.count, "threshold": result.threshold, "counts": diagnosis.counts()}
        if loo := diagnosis.loo:
            record |= loo_record(loo) | trust_record(trust) | {"parameters": parameters or diagnosis.parameters}
            record["matching"] = [vars(history) | {"observation": history.observation + 1} for history in loo.trails]
            record["corrected"] = reading.provenance.extras.log_ratios is not None
            record |= (answers or Answers()).record(wording)
        record |= {name: getattr(result, name) for name in ("k_hat", "ess", "r_eff", "tail_length", "status")}
        record |= {"verdicts": diagnosis.verdicts, "labels": list(map(str, diagnosis.labels))}
    if comparison:
        record["comparison"] = _comparison_record(comparison, wording)
    return json_text(record)


def comparison_to_json(comparison: Comparison, *, wording: Reword = str) -> str:
    """Return the summary of a comparison."""
    return json_text({"version": version("psis-explorer"), **_comparison_record(comparison, wording)})


def _comparison_record(comparison: Comparison, wording: Reword) -> dict[str, Any]:
    models = [
        {key: getattr(model, key) for key in MODEL_KEYS}
        | {"concerns": concern_records(_reworded(model.concerns, wording))}
        for model in comparison.models
    ]
    return {
        "models": models,
        "ranked": comparison.ranked,
        "trusted": comparison.trusted,
        "concerns": concern_records(comparison.concerns),
        **advise_on_comparison(comparison).record(wording),
    }


def _reworded(concerns: Iterable[Concern], wording: Reword) -> tuple[Concern, ...]:
    return tuple(replace(concern, remedy=wording(concern.remedy)) for concern in concerns)
