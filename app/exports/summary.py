"""The summary of a diagnosis, as JSON and as text for a terminal."""

import json
import math
import textwrap
from typing import Any

import numpy as np

from psis_core.diagnosis.advice import Advice, advise_on_model, advise_on_weights, notes_on_model
from psis_core.diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis
from psis_core.readers import Reading
from psis_core.words import count_in_words, shorten

Diagnosis = WeightsDiagnosis | PointwiseDiagnosis


def _words(found: Diagnosis, reading: Reading, parameters: int | None) -> tuple[Advice, list[str]]:
    withheld = [reading.withheld] if reading.withheld else []
    if isinstance(found, WeightsDiagnosis):
        return advise_on_weights(found), [*reading.notes, *withheld]
    return advise_on_model(found, parameters), [*notes_on_model(found), *withheld]


def to_dict(found: Diagnosis, reading: Reading, parameters: int | None = None) -> dict[str, Any]:
    advice, notes = _words(found, reading, parameters)
    record: dict[str, Any] = {
        "kind": reading.kind,
        "source": reading.name,
        "read": reading.description,
        "draws": reading.values.draws,
        "chains": reading.values.chains,
        "verdict": found.verdict,
        "reason": advice.reason,
        "advice": [advice.next_step, *advice.more],
        "notes": notes,
    }
    if isinstance(found, WeightsDiagnosis):
        record |= found.figures() | {"status": found.psis.status, "tail_length": found.psis.tail_length}
        record["k_hat_interval"] = found.posterior.interval if found.posterior else None
        record["estimates"] = {method: vars(estimate) for method, estimate in found.estimates.items()}
    else:
        result = found.result
        record |= {"observations": found.count, "threshold": result.threshold, "counts": found.counts()}
        if loo := found.loo:
            record |= {"elpd_loo": loo.elpd, "se": loo.se, "p_loo": loo.p_loo}
            record |= {"elpd_i": loo.elpd_i, "mcse_i": loo.mcse_i, "exact": loo.exact}
        record |= {name: getattr(result, name) for name in ("k_hat", "ess", "r_eff", "tail_length", "status")}
        record |= {"verdicts": found.verdicts, "labels": list(map(str, found.labels))}
    return dict(_strict(record))


def _strict(value: Any) -> Any:
    """With null for every number that is not finite."""
    if isinstance(value, dict):
        return {str(key): _strict(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | list | tuple):
        return [_strict(each) for each in (value.tolist() if isinstance(value, np.ndarray) else value)]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(found: Diagnosis, reading: Reading, parameters: int | None = None) -> str:
    lines = (
        f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in to_dict(found, reading, parameters).items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def to_text(found: Diagnosis, reading: Reading, parameters: int | None = None) -> str:
    advice, notes = _words(found, reading, parameters)
    figures = _weights_lines(found) if isinstance(found, WeightsDiagnosis) else _model_lines(found)
    blocks = [
        [f"{shorten(reading.name, 80)}: {reading.description}"],
        [f"{advice.headline}. {advice.reason}", f"Next: {advice.next_step}", *advice.more],
        figures,
        [f"Note: {note}" for note in notes if note != reading.withheld],
    ]
    return "\n\n".join("\n".join(textwrap.fill(line, 100) for line in block) for block in blocks if block) + "\n"


def _weights_lines(found: WeightsDiagnosis) -> list[str]:
    figures, lines = found.figures(), [f"  ESS            {found.psis.ess:,.0f} of {found.draws:,}"]
    if found.posterior:
        low, high = found.posterior.interval
        lines.insert(0, f"  k-hat          {found.k_hat:.2f} (90% interval {low:.2f} to {high:.2f})")
        lines.append(f"  draws needed   {count_in_words(figures['minimum_draws'])}")
    return lines + [
        f"  {name.upper() + ' mean of h':<14} {each.value:.5g} ± {each.mcse:.2g}"
        for name, each in found.estimates.items()
    ]


def _model_lines(found: PointwiseDiagnosis) -> list[str]:
    lines = []
    if loo := found.loo:
        lines += [f"  elpd_loo       {loo.elpd:,.1f} (SE {loo.se:,.1f})", f"  p_loo          {loo.p_loo:,.1f}"]
    lines += [f"  {verdict.replace('_', ' '):<14} {count:,}" for verdict, count in found.counts().items() if count]
    worst = (f"{shorten(str(found.labels[i]))} {found.result.k_hat[i]:.2f}" for i in found.worst_first()[:5].tolist())
    return [*lines, f"  worst k-hat    {'; '.join(worst)}"]
