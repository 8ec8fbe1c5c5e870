"""Numbers and users' names, fit for a sentence."""

import math

import numpy as np
from numpy.typing import ArrayLike


def shorten(text: str, most: int = 40) -> str:
    """A user's text, fit for one line of a message."""
    line = "".join(c if c.isprintable() else " " for c in text[: most + 1])
    return line if len(line) <= most else line[: most - 1] + "…"


def listing(names: list[str], most: int = 6) -> str:
    return ", ".join(shorten(name) for name in names[:most]) + (", …" if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def brief(values: ArrayLike, digits: int = 3) -> str:
    """One number, or the range of many."""
    if np.ndim(values) == 0:
        return f"{np.asarray(values):,.{digits}g}"
    low, high = np.fmin.reduce(np.ravel(values)), np.fmax.reduce(np.ravel(values))
    return f"{low:,.{digits}g} to {high:,.{digits}g} ({counted(np.size(values), 'value')})"


def digits_to_part(value: float, *edges: float) -> int:
    """Decimals at which a value is told from each edge, so that nothing reads "0.70, above 0.70"."""
    return next((n for n in (2, 3, 4) if all(f"{value:.{n}f}" != f"{edge:.{n}f}" for edge in edges)), 4)


def count_in_words(value: float) -> str:
    """A number of draws, rounded as befits a rule of thumb."""
    if value < 1e7:
        return f"{float(f'{value:.3g}'):,.0f}"
    return f"1e{math.log10(value):.0f}" if math.isfinite(value) else "∞"


def rounded_up(draws: float) -> str:
    """To two digits, so that advice never falls to the number of draws already made."""
    unit = 10 ** max(0, math.floor(math.log10(draws)) - 1)
    return f"{math.ceil(draws / unit) * unit:,}"


def number(value: float, digits: int = 2) -> str:
    """To fixed decimals, with a dash where there is no value."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞" if value > 0 else "-∞"
    text = f"{value:,.{digits}f}" if abs(value) < 1e9 else f"{value:.2e}"
    return text if text.strip("-0.") else text.lstrip("-")


def with_error(value: float, error: float) -> tuple[str, str]:
    """Both rounded to the error's second digit."""
    if not 1e-6 < error < 1e6:
        return (number(value), "–") if math.isnan(error) else (f"{value:.3g}", f"{error:.1g}")
    digits = max(0, 1 - math.floor(math.log10(error)))
    return number(value, digits), number(error, digits)
