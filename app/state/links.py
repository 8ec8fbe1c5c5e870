"""Convert settings to and from a link's query. Each field is checked alone, so one bad value spoils no other."""

import difflib
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import param

from psis_core.base.formatting import shorten

_TRACKING_KEYS = re.compile(r"utm_.*|.*clid|mc_.id|bokeh-.*")
"""The keys that mail programs, social sites and Bokeh add to a link."""


class Link(Mapping[str, str]):
    """A query that notes which keys a page asks for, so that a mistyped one is not passed over in silence."""

    def __init__(self, query: Mapping[str, str]) -> None:
        self._query, self._asked = query, {"page"}

    def __getitem__(self, key: str) -> str:
        self._asked.add(key)
        return self._query[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._query)

    def __len__(self) -> int:
        return len(self._query)

    def unused(self) -> list[str]:
        """Return a sentence for each of the first few keys that the page did not ask for."""
        problems = []
        for key in [key for key in self._query if key not in self._asked and not _TRACKING_KEYS.fullmatch(key)][:5]:
            near = difflib.get_close_matches(key[:40].lower(), sorted(self._asked), 1, 0.7)
            why = f"Did you mean {near[0]}?" if near else "This page has no such setting."
            problems.append(f"The link's setting {shorten(key)} was ignored. {why}")
        return problems


def parse_value(parameter: param.Parameter, text: str) -> Any:
    """Return a parameter's value from its text. The text of a ValueError completes "It must be"."""
    if isinstance(parameter, param.ListSelector):
        chosen = [word for word in text.split(",") if word]
        if set(chosen) <= set(parameter.objects):
            return list(dict.fromkeys(chosen))
        raise ValueError(f"some of {', '.join(parameter.objects)}")
    if isinstance(parameter, param.Selector):
        choices = {str(choice): choice for choice in parameter.objects}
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
    raise ValueError(f"a {'whole ' if whole else ''}number from {low:,} to {high:,}")


def ignored_value(name: str, text: str, expected: str) -> str:
    return f"The link's setting {name}={shorten(text)} was ignored. It must be {expected}."


def parse_query(
    state: param.Parameterized, names: Iterable[str], query: Mapping[str, str]
) -> tuple[dict[str, Any], list[str]]:
    """Return the valid values among `names`, and a sentence for each invalid one."""
    values, problems = {}, []
    for name in (name for name in names if name in query):
        try:
            values[name] = parse_value(state.param[name], query[name])
        except ValueError as expected:
            problems.append(ignored_value(name, query[name], str(expected)))
    return values, problems


def apply_query(state: param.Parameterized, names: Iterable[str], query: Mapping[str, str]) -> list[str]:
    values, problems = parse_query(state, names, query)
    state.param.update(values)
    return problems


def to_query(
    state: param.Parameterized, names: Iterable[str], usual: Mapping[str, Any] | None = None
) -> dict[str, str]:
    """Return the values that differ from `usual`, or else from their defaults."""
    query = {}
    for name in names:
        value = getattr(state, name)
        if value != (usual or {}).get(name, state.param[name].default):
            query[name] = ",".join(value) if isinstance(value, list) else str(value).lower().removesuffix(".0")
    return query
