"""The terms that the readouts link to."""

import tomllib
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Entry:
    name: str
    short: str
    """One line of plain text."""
    more: str = ""
    """Markdown with formulas."""
    words: str = ""
    """A pattern for the ways in which a lesson may use it, if not only by its name."""


GLOSSARY = {
    key: Entry(**fields)
    for key, fields in tomllib.loads((Path(__file__).parent / "glossary.toml").read_text("utf-8")).items()
}
