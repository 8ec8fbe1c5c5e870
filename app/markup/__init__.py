"""A result in, HTML out, for the page and the report alike. Everything is `Markup`, which escapes text."""

from pathlib import Path

from .palette import FONT, METHODS, SURFACES, VERDICTS, in_the_dark

_TONES = {name: look.colour for name, look in (METHODS | VERDICTS).items()}
_COLOURS = [f".m-{name} {{ color: var(--{name}); }}" for name in METHODS]
_COLOURS += [f".v-{name} {{ --tone: var(--{name}); }}" for name in VERDICTS]


def _variables(dark: bool) -> str:
    values = {name: pair[dark] for name, pair in SURFACES.items()}
    values |= {name: in_the_dark(colour) if dark else colour for name, colour in _TONES.items()}
    return " ".join(f"--{name}: {value};" for name, value in values.items())


def style(*names: str) -> str:
    return "\n".join((Path(__file__).parent / f"{name}.css").read_text("utf-8") for name in names)


VARIABLES = f"--font: {FONT}; --plot-height: 18.25rem; {_variables(False)}"
ROOT = f"""
:root {{ {VARIABLES} --plot-height: max(18.25rem, min(100vh - 28.5rem, 27vw)); color-scheme: light dark; }}
@media screen and (prefers-color-scheme: dark) {{ :root {{ {_variables(True)} }} }}
@media (max-width: 820px) {{ :root {{ --plot-height: 15.5rem; }} }}
:root.large {{ font-size: 128%; --welcome: none; --plot-height: max(15rem, min(100vh - 22rem, 27vw)); }}
"""
"""For a whole document. A notebook has a theme of its own, and takes the light `VARIABLES` alone."""
STYLE = "\n".join([style("base", "results", "fitted", "lessons"), *_COLOURS])
