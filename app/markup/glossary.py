"""The definitions of the terms that appear on the pages, which are read from glossary.toml."""

import tomllib
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class GlossaryEntry:
    name: str
    short: str
    """The definition in plain text, which is also the term's tooltip."""
    more: str = ""
    """Further details for the glossary page, in Markdown with formulas."""
    pattern: str = ""
    """A regular expression for the term's forms. The tests use it to check that lessons define a term before use."""


_ENTRIES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
GLOSSARY = {key: GlossaryEntry(**fields) for key, fields in _ENTRIES.items()}
