"""Small pieces of HTML."""

import re
from collections.abc import Iterable
from functools import cache

from markupsafe import Markup, escape

from psis_core import Verdict
from psis_core.base.formatting import number as number
from psis_core.base.formatting import with_error as with_error
from psis_core.report.advice import Advice

from .glossary import GLOSSARY
from .palette import METHODS, VERDICTS

_METHOD_NAMES = re.compile(r"\b(PSISa|PSIS|TIS|IS)\b(?![-<])")


def coloured(text: str) -> Markup:
    """Text with the methods' names in their colours."""
    return Markup(_METHOD_NAMES.sub(lambda match: f'<b class="m-{match[1].lower()}">{match[1]}</b>', str(escape(text))))


@cache
def method(name: str) -> Markup:
    return Markup('<b class="m-{}">{} {}</b>').format(name, METHODS[name].symbol, METHODS[name].label)


@cache
def term(key: str, label: str | None = None) -> Markup:
    """A label that shows its definition on hover or focus, and links to the glossary."""
    entry = GLOSSARY[key]
    return Markup('<a class="term" href="?page=glossary&amp;term={}" target="_blank" data-tip="{}">{}</a>').format(
        key, entry.short, label or entry.name
    )


def tile(key: str, value: str, detail: str = "", label: str | None = None) -> Markup:
    return Markup('<div class="tile t-%s">%s<b>%s</b><small>%s</small></div>') % (key, term(key, label), value, detail)


def verdict(advice: Advice, css: str = "verdict", action: Markup | None = None) -> Markup:
    """The other concerns follow by title, explained on hover."""
    also = Markup("; ").join(
        Markup('<span class="term" tabindex="0" data-tip="{}">{}</span>').format(each.text, each.title)
        for each in advice.also
    )
    return Markup(
        '<section class="box judged {} v-{}" data-verdict="{}" data-trusted="{}">'
        '{}<h2><span aria-hidden="true">{}</span> {}</h2><p>{}</p><p><b>Next:</b> {}{}</p></section>'
    ).format(
        css,
        advice.level,
        advice.verdict,
        str(advice.level == Verdict.RELIABLE).lower(),
        action or "",
        VERDICTS[advice.level].symbol,
        advice.headline,
        advice.reason,
        coloured(advice.next_step),
        also and Markup(" <b>Also:</b> {}.").format(also),
    )


def brief_verdict(advice: Advice) -> Markup:
    """For a verdict that changes under a slider."""
    return Markup(
        '<p class="brief v-{}" data-verdict="{}" data-trusted="{}"><b class="toned">{} {}.</b> {}</p>'
    ).format(
        advice.level,
        advice.verdict,
        str(advice.level == Verdict.RELIABLE).lower(),
        VERDICTS[advice.level].symbol,
        advice.headline,
        advice.next_step,
    )


def further(advice: Advice) -> Markup:
    """What the verdict's box has no room for."""
    also = (
        Markup('<span class="concern" data-code="{}"><b>Also:</b> {}</span>').format(each.code, each.text)
        for each in advice.also
    )
    return bullets([*also, *advice.more], "box more")


def bullets(items: Iterable[str], css: str = "notes") -> Markup:
    listed = Markup().join(Markup("<li>{}</li>").format(item) for item in items)
    return Markup('<ul class="{}">{}</ul>').format(css, listed) if listed else Markup()


def table(header: Iterable[str], rows: Iterable[Iterable[str]], css: str = "") -> Markup:
    def row(cells: Iterable[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row(each, "td") for each in rows)
    return Markup(f'<table class="{escape(css)}">{row(header, "th")}{body}</table>')


def button(
    label: str, action: str, value: object = "", *, style: str = "", pressed: bool | None = None, disabled: bool = False
) -> Markup:
    state = Markup() if pressed is None else Markup(' aria-pressed="{}"').format(str(pressed).lower())
    return Markup('<button class="{}" data-action="{}" data-value="{}"{}>{}</button>').format(
        style, action, value, state + " disabled" * disabled, label
    )


def fold(title: str, is_open: bool, action: str = "fold") -> Markup:
    start = Markup('<button class="fold" data-action="{}" data-value="{}" aria-expanded="{}">')
    label = Markup('<span aria-hidden="true">{}</span> {}</button>').format("▾" if is_open else "▸", title)
    return start.format(action, int(not is_open), str(is_open).lower()) + label


def buttons(*each: Markup) -> Markup:
    return Markup('<div class="buttons">{}</div>').format(Markup().join(each))


def close_button(action: str, value: object) -> Markup:
    return Markup('<button class="close" data-action="{}" data-value="{}" aria-label="Close">×</button>').format(
        action, value
    )


def alert(message: str, value: object = 0) -> Markup:
    return Markup('<div class="alert" role="alert"><p>{}</p>{}</div>').format(message, close_button("dismiss", value))


def toast(label: str, share: float, value: object) -> Markup:
    return Markup(
        '<div class="toast" role="status"><span>{}</span><progress aria-label="Progress" '
        'value="{:.3f}"></progress>{}</div>'
    ).format(label, share, button("Cancel", "cancel", value))


def key(colour: str, label: str, mark: str = "solid") -> Markup:
    """An entry of a plot's legend. `mark` is a line style, "band", or a symbol."""
    if len(mark) == 1:
        sample = Markup('<span aria-hidden="true" style="color:{}">{}</span>').format(colour, mark)
    else:
        css = f"border-top:9px solid {colour};opacity:.25" if mark == "band" else f"border-top:2.5px {mark} {colour}"
        sample = Markup('<i style="{}"></i>').format(css)
    entry = Markup('<span class="key" data-colour="{}" data-mark="{}">{}<span>{}</span></span>')
    return entry.format(colour, mark, sample, coloured(label))
