"""A result in, HTML out, for the page and the report alike. Everything is `Markup`, which escapes text."""

from pathlib import Path

from ..palette import FONT, INK, METHODS, MUTED, RULE, VERDICTS

_COLOURS = [f".m-{name} {{ color: {look.colour}; }}" for name, look in METHODS.items()]
_COLOURS += [f".v-{verdict} {{ --tone: {look.colour}; }}" for verdict, look in VERDICTS.items()]
VARIABLES = f"--font: {FONT}; --ink: {INK}; --muted: {MUTED}; --rule: {RULE};"
STYLE = "\n".join([f".ui {{ {VARIABLES} }}", (Path(__file__).parent / "style.css").read_text("utf-8"), *_COLOURS])
