"""The small pieces of HTML that the other modules assemble: tiles, verdicts, tables, buttons and legends."""

import re
from collections.abc import Collection, Iterable
from functools import cache

from markupsafe import Markup, escape

from psis_core.base.formatting import number as number
from psis_core.base.formatting import with_error as with_error
from psis_core.report.advice import Advice

from .glossary import GLOSSARY
from .palette import METHODS, VERDICTS
from .remedies import for_page

_METHOD_NAMES = re.compile(r"\b(PSISa|PSIS|TIS|IS)\b(?![-<])")


def div(css: str, *parts: str) -> Markup:
    return Markup('<div class="{}">{}</div>').format(css, Markup().join(parts))


def section(css: str, *parts: str) -> Markup:
    return Markup('<section class="{}">{}</section>').format(css, Markup().join(parts))


def tag(name: str, *parts: str) -> Markup:
    """Return an element with no attributes, such as a paragraph or a heading."""
    return Markup("<{0}>{1}</{0}>").format(name, Markup().join(parts))


def coloured(text: str) -> Markup:
    """Return the text with the name of each method in its colour."""
    return Markup(_METHOD_NAMES.sub(lambda match: f'<b class="m-{match[1].lower()}">{match[1]}</b>', str(escape(text))))


@cache
def method(name: str) -> Markup:
    return Markup('<b class="m-{}">{} {}</b>').format(name, METHODS[name].symbol, METHODS[name].label)


@cache
def term(key: str, label: str | None = None) -> Markup:
    """Return a label that shows its definition on hover or focus, and links to the glossary."""
    entry = GLOSSARY[key]
    link = Markup('<a class="term" href="?page=glossary&amp;term={}" target="_blank" data-tip="{}">{}</a>')
    return link.format(key, entry.short, label or entry.name)


def tile(key: str, value: str, detail: str = "", label: str | None = None) -> Markup:
    """Return a large number under its name. `key` is the number's entry in the glossary."""
    return Markup('<div class="tile t-%s">%s<b>%s</b><small>%s</small></div>') % (key, term(key, label), value, detail)


def verdict(
    advice: Advice, css: str, *, action: str = "", caveats: Iterable[str] = (), controls: Collection[str] = ()
) -> Markup:
    """Return the verdict's box: the headline, the reason, the next step, and the titles of any other concerns.

    `action` is a button for the next step. `caveats` are sentences that must be seen with the verdict. `controls` is as
    for `for_page`.
    """
    tooltip = Markup('<span class="term" tabindex="0" data-tip="{}">{}</span>')
    other_concerns = Markup("; ").join(tooltip.format(concern.text, concern.title) for concern in advice.also)
    return Markup(
        '<section class="box judged {css} v-{level}" {attributes}>{action}'
        '<h2><span aria-hidden="true">{symbol}</span> {headline}</h2> <p class="reason">{reason}</p>'
        "<p><b>Next:</b> {next_step}{also}</p>{caveats}</section>"
    ).format(
        css=css,
        level=advice.level,
        attributes=_trust_attributes(advice),
        action=action,
        symbol=VERDICTS[advice.level].symbol,
        headline=advice.headline,
        reason=for_page(advice.reason, controls),
        next_step=coloured(for_page(advice.next_step, controls)),
        also=other_concerns and Markup(" <b>Also:</b> {}.").format(other_concerns),
        caveats=Markup().join(map(Markup('<p class="caveat"><b>Caution:</b> {}</p>').format, caveats)),
    )


def brief_verdict(advice: Advice) -> Markup:
    """Return only the headline and the next step, for a verdict that changes as a slider moves."""
    template = Markup('<p class="brief v-{}" {}><b class="toned">{} {}.</b> {}</p>')
    symbol, next_step = VERDICTS[advice.level].symbol, for_page(advice.next_step)
    return template.format(advice.level, _trust_attributes(advice), symbol, advice.headline, next_step)


def _trust_attributes(advice: Advice) -> Markup:
    return Markup('data-verdict="{}" data-trusted="{}"').format(advice.verdict, str(advice.trusted).lower())


def further_advice(advice: Advice) -> Markup:
    """Return the explanations that the verdict's box leaves out."""
    template = Markup('<span class="concern" data-code="{}"><b>Also:</b> {}</span>')
    concerns = (template.format(concern.code, concern.text) for concern in advice.also)
    return bullets([*concerns, *map(for_page, advice.more)], "box more")


def section_title(title: str, css: str = "") -> Markup:
    return Markup('<h2 class="section {}">{}</h2>').format(css, title)


def details(title: str, content: Markup, css: str = "", *, is_open: bool = False) -> Markup:
    """Return content that is folded away behind a title. Unlike `fold`, it opens without the server."""
    template = Markup('<details class="folded {}"{}><summary>{}</summary>{}</details>')
    return template.format(css, " open" if is_open else "", title, content)


def bullets(items: Iterable[str], css: str = "notes") -> Markup:
    listed = Markup().join(Markup("<li>{}</li>").format(item) for item in items)
    return Markup('<ul class="{}">{}</ul>').format(css, listed) if listed else Markup()


def table(header: Iterable[str], rows: Iterable[Iterable[str]], css: str = "") -> Markup:
    def row(cells: Iterable[str], name: str) -> str:
        return f"<tr>{''.join(f'<{name}>{escape(cell)}</{name}>' for cell in cells)}</tr>"

    body = "".join(row(cells, "td") for cells in rows)
    return Markup(f'<table class="{escape(css)}">{row(header, "th")}{body}</table>')


def button(
    label: str, action: str, value: object = "", *, style: str = "", pressed: bool | None = None, disabled: bool = False
) -> Markup:
    """Return a button that sends `action` and `value` to the `Html` component that shows it."""
    state = Markup() if pressed is None else Markup(' aria-pressed="{}"').format(str(pressed).lower())
    return Markup('<button class="{}" data-action="{}" data-value="{}"{}>{}</button>').format(
        style, action, value, state + (" disabled" if disabled else ""), label
    )


def fold(title: str, is_open: bool, action: str = "fold") -> Markup:
    """Return a heading that asks the server to open (value 1) or close (value 0) what follows it."""
    start = Markup('<button class="fold" data-action="{}" data-value="{}" aria-expanded="{}">')
    label = Markup('<span aria-hidden="true">{}</span> {}</button>').format("▾" if is_open else "▸", title)
    return start.format(action, int(not is_open), str(is_open).lower()) + label


def buttons(*row: Markup) -> Markup:
    return div("buttons", *row)


def close_button(action: str, value: object) -> Markup:
    template = Markup('<button class="close" data-action="{}" data-value="{}" aria-label="Close">×</button>')
    return template.format(action, value)


def dismissible(content: Markup, css: str, value: object = 0) -> Markup:
    """Return a box that screen readers announce, with a button that closes it."""
    return Markup('<div class="{}" role="alert">{}{}</div>').format(css, content, close_button("dismiss", value))


def alert(message: str, value: object = 0) -> Markup:
    return dismissible(tag("p", message), "alert", value)


def progress_bar(share: float) -> Markup:
    return Markup('<progress aria-label="Progress" value="{:.3f}"></progress>').format(share)


def toast(label: str, share: float, value: object) -> Markup:
    """Return a floating progress bar with a Cancel button."""
    template = Markup('<div class="toast" role="status"><span>{}</span>{}{}</div>')
    return template.format(label, progress_bar(share), button("Cancel", "cancel", value))


def key(colour: str, label: str, mark: str = "solid") -> Markup:
    """Return an entry for a plot's legend. `mark` is a line style, "band", or a symbol."""
    if len(mark) == 1:
        sample = Markup('<span aria-hidden="true" style="color:{}">{}</span>').format(colour, mark)
    else:
        css = f"border-top:9px solid {colour};opacity:.25" if mark == "band" else f"border-top:2.5px {mark} {colour}"
        sample = Markup('<i style="{}"></i>').format(css)
    entry = Markup('<span class="key" data-colour="{}" data-mark="{}">{}<span>{}</span></span>')
    return entry.format(colour, mark, sample, coloured(label))
