"""The HTML of a multiple-choice question and of its feedback."""

from markupsafe import Markup

from ..markup import elements
from .catalogue import Quiz
from .markdown import render


def question(quiz: Quiz, action: str, chosen: int | None) -> Markup:
    """Return the question with a button for each option. The buttons are disabled once one has been chosen."""
    buttons = Markup()
    for index, option in enumerate(quiz.options):
        label = render(option, inline=True)
        buttons += elements.button(label, action, index, pressed=index == chosen, disabled=chosen is not None)
    return render(quiz.question) + elements.div("answers", buttons)


def feedback(quiz: Quiz, chosen: int | None, noun: str = "answer") -> Markup:
    """Say whether the chosen option is correct, and why. An index outside the options means that it was skipped."""
    if chosen is None:
        return Markup()
    if chosen == quiz.answer - 1:
        outcome = Markup('<p class="right"><b>✓ Your {0} is correct.</b></p>')
    elif chosen in range(len(quiz.options)):
        outcome = Markup('<p class="wrong"><b>✕ Your {0} is not correct.</b> The correct answer is “{1}”.</p>')
    else:
        outcome = Markup("<p>You skipped the {0}. The correct answer is “{1}”.</p>")
    return outcome.format(noun, render(quiz.options[quiz.answer - 1], inline=True)) + render(quiz.why)


def focused(key: str, body: Markup) -> Markup:
    """Wrap HTML so that it takes the keyboard focus when it appears in response to a click."""
    return Markup('<div tabindex="-1" data-focus="{}">{}</div>').format(key, body)
