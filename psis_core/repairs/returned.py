"""A repair that was made elsewhere comes back as a file."""

from contextlib import suppress
from pathlib import Path

from ..cross_validation import LooResult, loo
from ..errors import InputError
from ..readers import read
from ..readers.meaning.assembly import about
from ..readers.side_data import text_of
from .exact import EXACT_HEADER, parse_exact, with_refits, with_repairs_of


def is_exact_table(source: Path | bytes) -> bool:
    with suppress(InputError):
        return bool(EXACT_HEADER.match(text_of(source, 100)))
    return False


def with_returned(result: LooResult, name: str, source: Path | bytes) -> LooResult:
    """The file is a table of exact values, or a result that we or R's loo saved."""
    if is_exact_table(source):
        with about(name):
            return with_refits(result, parse_exact(text_of(source), result.observations), result.draws)
    reading = read((name, source))
    with about(name):
        if not reading.provenance.finished:
            raise InputError("It is no repaired result: bring a saved result, or a CSV of observation,exact_elpd.")
        return with_repairs_of(result, loo(reading))
