"""Text for the user that carries a stable code, so that no logic has to depend on its wording."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Remedy:
    """A setting that the user can change. Python, the command and the page each word it in their own way."""

    purpose: str
    """The opening of the sentence, such as "If it is a header" or "To choose a variable"."""
    option: str
    """The setting, named as in `readers.Options`: "header" is ``header=`` in Python and ``--header`` in the command."""
    values: str | Sequence[str] = ()
    """The value to use, or the values to choose from."""
    together: bool = False
    """Whether the user should give several values at once."""

    @property
    def choices(self) -> list[str]:
        return [self.values] if isinstance(self.values, str) else list(self.values)

    def alternatives(self, spell: Callable[[str], str], most: int = 4) -> str:
        """Join the first few choices with "or", after spelling each as the interface would."""
        listed = " or ".join(map(spell, self.choices[:most]))
        return listed if len(self.choices) <= most else f"{listed} (among {len(self.choices):,} choices)"


REPAIR = Remedy("For moment matching", "repair")
"""The one remedy that is an action and not a setting."""

Wording = Callable[[Remedy], str]
"""Turns a remedy into a complete sentence for one interface."""


def python_wording(remedy: Remedy) -> str:
    """Word a remedy as an argument of a Python function.

    >>> python_wording(Remedy("If it is a header", "header", "yes"))
    'If it is a header, pass header="yes".'
    """
    if remedy == REPAIR:
        return f"{remedy.purpose}, call psis_core.repair(fit, model)."
    if remedy.together:
        return f"{remedy.purpose}, pass a list as the {remedy.option} argument."
    arguments = remedy.alternatives(lambda value: f'{remedy.option}="{value}"')
    return f"{remedy.purpose}, pass {arguments or f'the {remedy.option} argument'}."


class Message(str):
    """A note or the text of an error. As a string, it words its remedies for Python."""

    statement: str
    """The complete sentences that every interface shows."""
    remedies: tuple[Remedy, ...]
    code: str
    """Identifies the kind of message. It stays the same when the wording changes."""
    fields: dict[str, Any]
    """The facts that a program may need, such as the name of the variable that the message is about."""

    def __new__(cls, statement: str, *remedies: Remedy, code: str, **fields: Any) -> Self:
        message = super().__new__(cls, " ".join([statement, *map(python_wording, remedies)]).strip())
        message.statement, message.remedies, message.code, message.fields = str(statement), remedies, code, fields
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (self.statement, *self.remedies), {"code": self.code, **self.fields}

    def prefixed(self, prefix: str, **fields: Any) -> "Message":
        """Return the same message with some text in front of it. An f-string would lose the code and the remedies."""
        return Message(prefix + self.statement, *self.remedies, code=self.code, **self.fields | fields)


def worded(text: str, wording: Wording) -> str:
    """Return a message with its remedies worded for one interface. Plain text is returned as it is."""
    if not isinstance(text, Message):
        return text
    return " ".join([text.statement, *map(wording, text.remedies)]).strip()


def find_message(texts: Sequence[str], code: str) -> Message | None:
    """Return the first message with this code. Results pickled by version 0.3 hold plain strings, which have none."""
    return next((text for text in texts if isinstance(text, Message) and text.code == code), None)
