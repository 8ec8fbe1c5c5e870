"""A question whose answer stands once it is given."""

from markupsafe import Markup

from ..markup import elements
from .catalogue import Quiz
from .prose import render


def asked(quiz: Quiz, action: str, chosen: int | None) -> Markup:
    buttons = (
        elements.button(render(each, inline=True), action, i, pressed=i == chosen, disabled=chosen is not None)
        for i, each in enumerate(quiz.options)
    )
    return Markup('{}<div class="answers">{}</div>').format(render(quiz.question), Markup().join(buttons))


def judged(quiz: Quiz, chosen: int | None, what: str) -> Markup:
    """With the reason. An option that does not exist stands for no answer."""
    if chosen is None:
        return Markup()
    right = render(quiz.options[quiz.answer - 1], inline=True)
    if chosen == quiz.answer - 1:
        line = Markup('<p class="right"><b>✓ {} is right.</b></p>').format(what)
    elif chosen in range(len(quiz.options)):
        line = Markup('<p class="wrong"><b>✕ {} is not right.</b> The answer: {}</p>').format(what, right)
    else:
        line = Markup("<p>You made no prediction. The answer: {}</p>").format(right)
    return line + render(quiz.why)


def focused(key: str, body: Markup) -> Markup:
    """It takes the keyboard's focus when it appears in answer to a click."""
    return Markup('<div tabindex="-1" data-focus="{}">{}</div>').format(key, body)
