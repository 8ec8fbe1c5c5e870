"""Settings to and from a link's query, one field at a time, so that a bad value spoils no other."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import param

from psis_core.words import shorten


def parse_value(parameter: param.Parameter, text: str) -> Any:
    """Raises ValueError with what was expected."""
    if isinstance(parameter, param.ListSelector):
        chosen = [word for word in text.split(",") if word]
        if set(chosen) <= set(parameter.objects):
            return list(dict.fromkeys(chosen))
        raise ValueError(f"some of {', '.join(parameter.objects)}")
    if isinstance(parameter, param.Selector):
        choices = {str(each): each for each in parameter.objects}
        if text in choices:
            return choices[text]
        raise ValueError(f"one of {', '.join(choices)}")
    if isinstance(parameter, param.Boolean):
        if text.lower() in ("true", "false", "1", "0"):
            return text.lower() in ("true", "1")
        raise ValueError("true or false")
    whole, (low, high) = isinstance(parameter, param.Integer), parameter.bounds
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if low <= number <= high and (number.is_integer() or not whole):
        return int(number) if whole else number
    raise ValueError(f"a {'whole ' * whole}number from {low:,} to {high:,}")


def parse_query(
    state: param.Parameterized, names: Iterable[str], query: Mapping[str, str]
) -> tuple[dict[str, Any], list[str]]:
    """The good values among `names`, and a sentence for each bad one."""
    values, problems = {}, []
    for name in (name for name in names if name in query):
        try:
            values[name] = parse_value(state.param[name], query[name])
        except ValueError as expected:
            problems.append(f"The link's {name}={shorten(query[name])} was ignored: it must be {expected}.")
    return values, problems


def apply_query(state: param.Parameterized, names: Iterable[str], query: Mapping[str, str]) -> list[str]:
    values, problems = parse_query(state, names, query)
    state.param.update(values)
    return problems


def to_query(
    state: param.Parameterized, names: Iterable[str], usual: Mapping[str, Any] | None = None
) -> dict[str, str]:
    """The values that differ from `usual`, or else from their defaults."""
    query = {}
    for name in names:
        value = getattr(state, name)
        if value != (usual or {}).get(name, state.param[name].default):
            query[name] = ",".join(value) if isinstance(value, list) else str(value).lower().removesuffix(".0")
    return query
