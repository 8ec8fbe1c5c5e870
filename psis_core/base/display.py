"""How results print themselves without importing `report`, which sits above them and registers their wording here."""

from functools import singledispatch


@singledispatch
def as_text(result: object) -> str:
    """Return the text that ``print(result)`` shows."""
    raise TypeError(f"psis_core.report has registered no text for {type(result).__name__}.")


@singledispatch
def as_html(result: object) -> str:
    """Return the HTML that a notebook shows for a result."""
    raise TypeError(f"psis_core.report has registered no HTML for {type(result).__name__}.")


@singledispatch
def as_report(result: object) -> str:
    """Return the long text that ``result.report()`` gives."""
    raise TypeError(f"psis_core.report has registered no report for {type(result).__name__}.")
