"""Renders Markdown as HTML. Formulas become MathML, which browsers draw without a script or a web font."""

import re
from functools import cache, lru_cache
from typing import Any

from markupsafe import Markup, escape

from ..markup.elements import coloured

_MATHML_TAG_ENDINGS = "ath|[inos]|row|frac|sqrt|root|su[bp]|subsup|text|space|over|under|underover|style|table|t[rd]"
_NON_MATHML_TAG = re.compile(rf'<(?!/?m({_MATHML_TAG_ENDINGS})(\s+(?!on|href)[a-z]+="[^"<>]*")*\s*/?>)')


@cache
def _parser() -> Any:
    from markdown_it import MarkdownIt
    from mdit_py_plugins.dollarmath import dollarmath_plugin

    parser = MarkdownIt("commonmark", {"html": False}).disable("image").use(dollarmath_plugin, renderer=_formula)
    parser.add_render_rule("text", _text)
    return parser


def _text(renderer: Any, tokens: Any, index: int, options: Any, env: Any) -> str:
    return str(coloured(tokens[index].content))


def _formula(latex: str, options: dict[str, Any]) -> str:
    from latex2mathml.converter import convert

    try:
        mathml = convert(latex, display="block" if options["display_mode"] else "inline")
    except Exception:  # The converter's errors have no common base class.
        return f"<code>{escape(latex)}</code>"
    # The converter passes \text{...} through as it is, so every tag that is not MathML must be escaped.
    return _NON_MATHML_TAG.sub("&lt;", mathml)


@lru_cache(maxsize=1024)
def render(text: str, *, inline: bool = False) -> Markup:
    return Markup(_parser().renderInline(text) if inline else _parser().render(text))
