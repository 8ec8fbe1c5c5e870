"""The errors that are raised for input that the user can correct."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .formatting import shorten
from .messages import Message, Remedy


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the fix.

    Parameters
    ----------
    statement : str
        What is wrong, and any fix that is the same in Python, in the command and on the page.
    *remedies : Remedy
        The settings that would make the input usable. Each interface words these in its own way.
    code : str
        Identifies the kind of error. Test this rather than the text, which may be reworded.
    **fields
        The facts that a program may need. They are kept in the attribute ``fields``.

    Examples
    --------
    >>> import psis_core
    >>> try:
    ...     psis_core.compare({})
    ... except psis_core.InputError as error:
    ...     print(error.code)
    too-few-models
    """

    def __init__(self, statement: str = "", *remedies: Remedy, code: str = "invalid-input", **fields: Any) -> None:
        is_complete = isinstance(statement, Message)
        super().__init__(statement if is_complete else Message(str(statement), *remedies, code=code, **fields))

    @property
    def message(self) -> Message:
        """The text, with its code, its fields and its remedies."""
        return self.args[0]

    @property
    def code(self) -> str:
        """The kind of error."""
        return self.message.code

    @property
    def fields(self) -> dict[str, Any]:
        """The facts behind the message. ``fields["source"]`` names the file or the model, if that is known."""
        return self.message.fields


class AmbiguousInput(InputError):
    """The input can be read in several ways that give different answers, so the user has to choose.

    Parameters
    ----------
    question : str
        What is unclear.
    option : str
        The field of `Options` that settles it.
    choices : dict of str to str
        Each possible value of that option, with a description.
    *remedies : Remedy
        Replace the default remedy, which lists the choices.
    code : str
        Identifies the kind of question.

    Examples
    --------
    >>> from psis_core.readers import read
    >>> try:
    ...     read(("pasted", b"0.5\\n1.5\\n2.5"))
    ... except AmbiguousInput as question:
    ...     print(question.option, list(question.choices))
    kind ['weights', 'log-weights']
    """

    def __init__(
        self,
        question: str,
        option: str,
        choices: Mapping[str, str],
        *remedies: Remedy,
        code: str = "ambiguous-input",
        **fields: Any,
    ) -> None:
        super().__init__(question, *(remedies or [Remedy("To choose", option, list(choices))]), code=code, **fields)
        self.question = question
        self.option = option
        self.choices = dict(choices)
        self.columns: list[str] = []
        """The table's columns, from which other readings than those in `choices` can be built."""
        self.together: tuple[str, ...] = ()
        """The choices that may also all be taken at once."""


class RefusalWithOffer(AmbiguousInput):
    """The input is probably wrong, but one of `choices` would make it readable."""


class SeparateFits(InputError):
    """Files that were given as the chains of one fit are each a whole fit."""


@contextmanager
def about(name: str) -> Iterator[None]:
    """Put the name of a file or a model in front of any `InputError` that the block raises."""
    try:
        yield
    except InputError as error:
        error.args = (error.message.prefixed(f"{shorten(name, 80)}: ", source=name),)
        raise
