"""Turns results into HTML, for both the page and the offline report. Everything is `Markup`, which escapes text.

Read `palette` and `elements` first: they have the colours and the small pieces. `weights`, `models`, `answers` and
`runs` assemble those pieces for each kind of result. `remedies` words the fixes that notes and errors suggest.
"""

from pathlib import Path

from .palette import FONT, METHODS, SURFACES, VERDICTS, for_dark_theme

_COLOURS = {name: look.colour for name, look in (METHODS | VERDICTS).items()}
_COLOUR_RULES = [f".m-{name} {{ color: var(--{name}); }}" for name in METHODS]
_COLOUR_RULES += [f".v-{name} {{ --tone: var(--{name}); }}" for name in VERDICTS]


def _colour_variables(*, dark: bool) -> str:
    values = {name: pair[dark] for name, pair in SURFACES.items()}
    values |= {name: for_dark_theme(colour) if dark else colour for name, colour in _COLOURS.items()}
    return " ".join(f"--{name}: {value};" for name, value in values.items())


def style(*names: str) -> str:
    """Return the contents of the named style sheets in this folder."""
    return "\n".join((Path(__file__).parent / f"{name}.css").read_text("utf-8") for name in names)


VARIABLES = f"--font: {FONT}; --plot-height: 18.25rem; --main-plot-height: 22rem; {_colour_variables(dark=False)}"
"""The CSS variables of the light theme. A notebook uses only these, because it has a theme of its own."""
ROOT = f"""
:root {{ {VARIABLES} --plot-height: max(18.25rem, min(100vh - 28.5rem, 27vw)); color-scheme: light dark; }}
:root {{ --main-plot-height: clamp(16rem, 100vh - 21.5rem, 40vw); }}
@media screen and (prefers-color-scheme: dark) {{ :root {{ {_colour_variables(dark=True)} }} }}
@media (max-width: 820px) {{ :root {{ --plot-height: 15.5rem; --main-plot-height: 17rem; }} }}
:root.large {{ font-size: 128%; --welcome: none; --plot-height: max(15rem, min(100vh - 22rem, 27vw)); }}
"""
"""The CSS variables for a whole document, which follow the window's size and the system's theme."""
STYLE = "\n".join([style("base", "results", "fitted", "lessons"), *_COLOUR_RULES])
