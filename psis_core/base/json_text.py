"""Results as JSON text."""

import json
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .trust import Concern, Trust


def trust_record(trust: Trust) -> dict[str, Any]:
    """Return the keys under which every saved result and summary stores its trust."""
    concerns = concern_records(trust.concerns)
    return {"verdict": trust.verdict, "trusted": trust.trusted, "checked": trust.checked, "concerns": concerns}


def concern_records(concerns: Iterable[Concern]) -> list[dict[str, Any]]:
    return [
        {
            "code": concern.code,
            "text": concern.text,
            "title": concern.title,
            "remedy": concern.remedy,
            "withholds": concern.withholds,
            "observations": None if concern.columns is None else [index + 1 for index in concern.columns],
        }
        for concern in concerns
    ]


def json_text(record: dict[str, Any]) -> str:
    """Return strict JSON with one key on each line."""
    lines = (f"  {json.dumps(key)}: {json.dumps(_strict(value), allow_nan=False)}" for key, value in record.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _strict(value: Any) -> Any:
    """Convert arrays to lists, and every number that is not finite to None."""
    if isinstance(value, dict):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _strict(value.tolist())
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
