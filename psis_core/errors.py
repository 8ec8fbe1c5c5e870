"""The errors raised for input that the user can mend."""

from collections.abc import Mapping


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the fix."""


class AmbiguousInput(InputError):
    """The input can be read in several ways, which give different answers.

    `option` is the field of `readers.Options` that settles it, and `choices` maps each of its
    possible values to a description.
    """

    def __init__(self, question: str, option: str, choices: Mapping[str, str]) -> None:
        listed = " or ".join(f"--{option} {value}" for value in list(choices)[:4])
        super().__init__(f"{question} Choose with {listed}{', …' if len(choices) > 4 else '.'}")
        self.question = question
        self.option = option
        self.choices = dict(choices)
        self.columns: list[str] = []
        """The table's columns, for building other readings than those in `choices`."""
        self.together: tuple[str, ...] = ()
        """Choices that may also all be taken at once."""


class RefusalWithOffer(AmbiguousInput):
    """The input is probably wrong, but one of `choices` would make it readable."""

    def __init__(self, message: str, option: str, choices: Mapping[str, str]) -> None:
        super().__init__(message, option, choices)
        self.args = (message,)


class SeparateFits(InputError):
    """Files that were given as chains of one fit are each a whole fit."""
