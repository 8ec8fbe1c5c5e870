"""Format numbers, and names that came from the user, for use in a sentence or a table."""

import math

import numpy as np
from numpy.typing import ArrayLike


def shorten(text: str, most: int = 40) -> str:
    """Return the text as one printable line of at most `most` characters."""
    line = "".join(character if character.isprintable() else " " for character in text[: most + 1])
    return line if len(line) <= most else line[: most - 1] + "…"


def listing(names: list[str], most: int = 6) -> str:
    """Join the first few names with commas."""
    return ", ".join(shorten(name) for name in names[:most]) + (", …" if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 draw" or "4,000 draws"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def brief(values: ArrayLike, digits: int = 3) -> str:
    """Format one number, or the range of an array, to this many significant digits."""
    if np.ndim(values) == 0:
        return f"{np.asarray(values):,.{digits}g}"
    low, high = np.fmin.reduce(np.ravel(values)), np.fmax.reduce(np.ravel(values))
    return f"{low:,.{digits}g} to {high:,.{digits}g} ({counted(np.size(values), 'value')})"


def decimals_to_distinguish(value: float, *edges: float) -> int:
    """Return how many decimals tell a value from each of the edges, so that no text says "0.70, above 0.70"."""
    for decimals in (2, 3):
        if all(f"{value:.{decimals}f}" != f"{edge:.{decimals}f}" for edge in edges):
            return decimals
    return 4


def rough_count(value: float) -> str:
    """Format a rough count to three significant digits, or as a power of ten from ten million."""
    if value < 1e7:
        return f"{float(f'{value:.3g}'):,.0f}"
    return f"1e{math.log10(value):.0f}" if math.isfinite(value) else "∞"


def rounded_up(draws: float) -> str:
    """Round a number of draws up to two digits, so that advice never suggests the number that was already drawn."""
    unit = 10 ** max(0, math.floor(math.log10(draws)) - 1)
    return f"{math.ceil(draws / unit) * unit:,}"


def number(value: float, digits: int = 2) -> str:
    """Format a value to a fixed number of decimals. NaN becomes a dash, and a zero never has a minus sign."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    text = f"{value:,.{digits}f}" if abs(value) < 1e9 else f"{value:.2e}"
    return text if text.strip("-0.") else text.lstrip("-")


def with_error(value: float, error: float) -> tuple[str, str]:
    """Format a value and its error, both rounded to the second significant digit of the error."""
    if not 1e-6 < error < 1e6:
        return (number(value), "–") if math.isnan(error) else (f"{value:.3g}", f"{error:.1g}")
    digits = max(0, 1 - math.floor(math.log10(error)))
    return number(value, digits), number(error, digits)
