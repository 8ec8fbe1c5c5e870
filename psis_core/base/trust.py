"""Whether to trust a result: k-hat's verdict together with what the other checks found.

Every result has a `Trust`, and everything that is shown about trust (a headline, a colour, an exit code) follows from
it. A concern stays with its result through saving, pickling and comparison. Only `after_repair` removes one.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .verdicts import Verdict, verdict_name

DOUBT = "doubt"
"""The level of a result whose k-hat passes although a concern remains. Every other level is a `Verdict`."""
REPAIRABLE = frozenset({"implausible-exact", "rough-refit", "low-ess", "errors-add-up", "close-call"})
"""The codes of the concerns about an estimate, which a better estimate removes. The others are about the draws."""
NOT_CHECKED = "The chains were not checked for convergence. To check them, diagnose the fit itself."


@dataclass(frozen=True)
class Concern:
    """A reason to doubt a result that k-hat alone does not show, such as chains that have not converged.

    Attributes
    ----------
    code : str
        Identifies the check, for example ``"not-converged"``. Codes are stable, but the wording may change.
    title : str
        A few words for a headline.
    cause : str
        What was found.
    remedy : str
        What to do about it.
    withholds : bool
        Whether k-hat has no meaning because of it, so that the result cannot be assessed.
    columns : tuple of int or None
        The observations that it applies to, counted from 0. None means all of them.

    Examples
    --------
    >>> import psis_core
    >>> capped = np.minimum(np.random.default_rng(0).lognormal(size=4000), 10)
    >>> psis_core.diagnose(capped, kind="weights").concerns[0].code
    'ties'
    """

    code: str
    title: str
    cause: str
    remedy: str
    withholds: bool = False
    columns: tuple[int, ...] | None = None

    @property
    def text(self) -> str:
        """The cause followed by the remedy."""
        return f"{self.cause} {self.remedy}".rstrip()

    def applies_to(self, column: int) -> bool:
        """Return whether the concern applies to this observation, counted from 0."""
        return self.columns is None or column in self.columns

    def __repr__(self) -> str:
        return f"{self.code}: {self.text}"


@dataclass(frozen=True)
class Trust:
    """Whether to trust a result, and why. Every result has one as its attribute ``trust``.

    Attributes
    ----------
    k_hat_verdict : Verdict
        The verdict by the paper's rule, which looks at k-hat alone.
    concerns : tuple of Concern
        What the other checks found, with the most serious first.
    checked : bool
        Whether the draws themselves were checked, for example for convergence. This is False for a result that was
        computed from a plain array, or by another program, until the draws are given to `diagnose`.

    Examples
    --------
    >>> import psis_core
    >>> capped = np.minimum(np.random.default_rng(0).lognormal(size=4000), 10)
    >>> trust = psis_core.diagnose(capped, kind="weights").trust
    >>> str(trust.k_hat_verdict), [concern.code for concern in trust.concerns], trust.trusted
    ('reliable', ['ties'], False)
    """

    k_hat_verdict: Verdict
    concerns: tuple[Concern, ...] = ()
    checked: bool = False

    @property
    def withheld_by(self) -> Concern | None:
        """The first concern that leaves k-hat with no meaning, if there is one."""
        return next((concern for concern in self.concerns if concern.withholds), None)

    @property
    def verdict(self) -> Verdict:
        """The verdict of k-hat, or `Verdict.WITHHELD` if a concern leaves k-hat with no meaning."""
        return Verdict.WITHHELD if self.withheld_by else self.k_hat_verdict

    @property
    def level(self) -> str:
        """The verdict, except that it is ``"doubt"`` where k-hat passes and a concern remains. It sets the colour."""
        return DOUBT if self.concerns and self.verdict == Verdict.RELIABLE else self.verdict

    @property
    def trusted(self) -> bool:
        """Whether k-hat passes and there is no concern."""
        return self.level == Verdict.RELIABLE

    def verdicts(self, k_hat_verdicts: NDArray[np.object_]) -> NDArray[np.object_]:
        """Return the `verdict` of each observation, given the verdicts of their k-hats."""
        if not self.withheld_by:
            return k_hat_verdicts
        return np.array([Verdict.WITHHELD] * len(k_hat_verdicts), dtype=object)

    def levels(self, k_hat_verdicts: NDArray[np.object_]) -> NDArray[np.object_]:
        """Return the `level` of each observation, given the verdicts of their k-hats."""
        levels = self.verdicts(k_hat_verdicts).copy()
        has_concern = np.zeros(levels.size, dtype=bool)
        for concern in self.concerns:
            has_concern[slice(None) if concern.columns is None else list(concern.columns)] = True
        levels[has_concern & (levels == Verdict.RELIABLE)] = DOUBT
        return levels

    def __repr__(self) -> str:
        codes = ", ".join(concern.code for concern in self.concerns)
        parts = [level_name(self.level), codes and f"concerns: {codes}", "" if self.checked else "chains not checked"]
        return f"Trust: {'; '.join(filter(None, parts))}"


def level_name(level: str) -> str:
    """Return the words that stand for a level of trust in a sentence or a table."""
    return "in doubt" if level == DOUBT else verdict_name(Verdict(level))


def after_repair(concerns: Iterable[Concern], repaired: Iterable[int]) -> tuple[Concern, ...]:
    """Return the concerns that still hold once these observations have new estimates.

    The new estimates have to be checked again, which also restores any concern about their total.
    """
    remaining, changed = [], set(repaired)
    for concern in concerns:
        if concern.code not in REPAIRABLE or not changed:
            remaining.append(concern)
        elif columns := tuple(column for column in concern.columns or () if column not in changed):
            remaining.append(replace(concern, columns=columns))
    return tuple(remaining)


def merged(carried: Iterable[Concern], fresh: Iterable[Concern]) -> list[Concern]:
    """Add newly found concerns to those that a result carries, with one for each code. None is lost or narrowed."""
    by_code = {concern.code: concern for concern in carried}
    for concern in fresh:
        earlier = by_code.get(concern.code)
        if earlier is None:
            by_code[concern.code] = concern
        elif concern.code in REPAIRABLE:  # The new text describes the estimates as they are now.
            columns = concern.columns and tuple(sorted({*concern.columns, *(earlier.columns or ())}))
            del by_code[concern.code]  # It takes its place among the fresh concerns, which are in order.
            by_code[concern.code] = replace(concern, columns=columns)
    return list(by_code.values())
