"""What the readers take and return."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base.draws import Draws
from ..base.errors import InputError
from ..base.types import Floats, Ints, Progress, no_progress
from .provenance import UNKNOWN, Provenance

KINDS = ("log-weights", "weights", "log-lik")
CHOICES = {"kind": KINDS, "decimal": ("point", "comma"), "header": ("yes", "no"), "missing": ("drop",)}
"""Of the options that take only some values."""
DECODED_LIMIT = 4 * 10**9
_PLAUSIBLE_COMPRESSION = 200  # real draws compress less than tenfold
_ALWAYS_ALLOWED = 200 * 10**6


@dataclass(frozen=True)
class Options:
    """The user's answers to what a file leaves open. Each is also a flag of the command."""

    kind: str | None = None
    """One of `KINDS`."""
    column: str | Sequence[str] | None = None
    """The column or variable to read; a column may be given by its number, from 1. Several log-likelihoods
    are taken together."""
    minus: str | None = None
    """A column of log proposal densities, to subtract from `column`."""
    h: str | None = None
    """A column whose mean under the target is wanted."""
    axes: str | None = None
    """What the axes of an unnamed array are, such as "observation,draw" or "draw,chain,observation"."""
    decimal: str | None = None
    """The decimal mark of a text file: "point" or "comma"."""
    sheet: str | None = None
    header: str | None = None
    """Whether a first row of numbers names the columns: "yes" or "no"."""
    missing: str | None = None
    """With "drop", observations that are missing in every draw are left out, as are the missing ends of chains."""
    predictions: str | None = None
    """The variable that holds replicated data, where its name is not a usual one such as y_rep."""
    y: str | None = None
    """The variable of the data that the model predicts."""
    prior: str | None = None
    """The variable of the log prior density, or several with commas between them."""

    @property
    def columns(self) -> list[str]:
        return [] if self.column is None else [self.column] if isinstance(self.column, str) else list(self.column)


@dataclass(frozen=True)
class Context:
    """What every format's reader is given."""

    options: Options = Options()
    limit: int = DECODED_LIMIT
    """The most bytes that may be decoded into memory."""
    stream: bool = True
    """Whether an array that is read piece by piece may be larger than `limit`."""
    progress: Progress = no_progress
    expected: str | None = None
    """For `loo` and `psis`: the kind of values that no name describes. Unnamed axes are then in their usual order."""

    def allow(self, decoded: int, stored: int | None = None, *, streamed: bool = False) -> None:
        """Refuse before allocating `decoded` bytes, which take up `stored` bytes in the file."""
        if decoded > self.limit and not (streamed and self.stream):
            raise InputError(
                f"Its contents decode to more than the limit of {self.limit / 1e6:,.0f} MB: thin the draws, "
                "or save them as .npy, NetCDF or Zarr and run psis-explorer diagnose, which streams those."
            )
        if stored is not None and decoded > max(_ALWAYS_ALLOWED, stored * _PLAUSIBLE_COMPRESSION):
            raise InputError(
                f"Its contents decode to over {_PLAUSIBLE_COMPRESSION} times their stored size, past the "
                "limit, which real draws never do: check that the file was written in full."
            )


@dataclass
class Variable:
    """An array found in a file, before anyone has decided what it means."""

    values: Any
    axes: tuple[int | None, int] | None = None
    """The chain axis, if there is one, and the draw axis; None where the file does not say."""
    labels: Sequence[str] | None = None
    """One for each observation."""
    role: str | None = None
    """One of `KINDS` where its place in the file says so, or "" where its name is to be passed over."""
    problem: str | None = None
    """Why it cannot be used, such as a missing value. Said only if the variable is chosen."""
    number: int | None = None
    """Its place among a table's columns, from 1."""
    group: str = ""
    """ArviZ's group, where it lies in one."""
    dims: tuple[str, ...] = ()
    """The names of its axes, where the file gives them."""
    coordinates: dict[str, tuple[str, Any]] = field(default_factory=dict)
    """By name, the axis that each runs along and its values."""


@dataclass
class Contents:
    """What one format's reader found in one file."""

    format: str
    variables: dict[str, Variable]
    notes: list[str] = field(default_factory=list)
    matrix: Variable | None = None
    """All of a table's columns together, for when they are observations and no name says so."""
    beside_matrix: list[str] = field(default_factory=list)
    """Columns that `matrix` leaves out, since their names are unlike the others'."""
    chain_rows: Ints | None = None
    """For a table with a chain column: its row numbers, (chain, draw). Fewer than all, if the chains are unequal."""
    independent: bool = False
    """The draws are independent and from an approximation, so the file is about its weights first."""
    withheld: str | None = None
    """Why the file's weights are not raw importance ratios."""
    if_missing: str | None = None
    """For a model's output: what to say when it holds no log-likelihood, instead of asking for a column."""
    words: str = ""
    """The header's text, which may betray the sampler."""
    provenance: Provenance = UNKNOWN
    """As far as the format itself tells."""
    digits: int | None = None
    """The significant digits that its writer is known to save at least."""
    names: list[str] = field(default_factory=list)
    """Of all a table's columns, the bookkeeping too."""
    tool: str | None = None
    """What wrote it, where the format says: a key of `meaning.posterior`'s advice."""
    table: Any = None
    """A text file's `Table`, which another file of the same Stan run may have to complete."""
    settings: dict[str, str] = field(default_factory=dict)
    """Of a Stan run."""
    observed: dict[str, Variable] = field(default_factory=dict)
    """The data, by the names of their log-likelihoods."""
    extras: dict[str, dict[str, Variable]] = field(default_factory=dict)
    """ArviZ's groups of predictions, log priors and constant data."""
    container: str = ""
    """As in `Provenance.container`."""
    is_side_file: bool = False
    """Whether this is CmdStan's config, metric or console log, which contains no draws."""

    def bytes_in_memory(self) -> int:
        return sum(each.values.nbytes for each in self.variables.values() if isinstance(each.values, np.ndarray))


@dataclass(frozen=True)
class Reading:
    """What was read, and how: the one record that the page and the command diagnose."""

    name: str
    kind: str
    """Either "log-lik", or "weights" for log ratios on whichever scale they came."""
    values: Draws
    """The log-likelihood or the log ratios. Weights usually have one column."""
    description: str
    """One sentence: the format, the variable, the scale and the shape as read."""
    notes: tuple[str, ...] = ()
    labels: Sequence[str] | None = None
    h: Floats | None = None
    rows: Ints | None = None
    """Where a table's rows were regrouped into chains: the file's row for each draw."""
    withheld: str | None = None
    """Why these are not raw importance ratios, where the file itself says so."""
    variables: tuple[str, ...] = ()
    """What `Options.column` may be."""
    layouts: dict[str, str] = field(default_factory=dict)
    """What `Options.axes` may be, with the shape that each gives."""
    provenance: Provenance = UNKNOWN
    """For the checks; its fields may change."""
    details: str = ""

    def in_given_order(self, by_chain: Floats) -> Floats:
        """Values with one row a draw, back in the order of the input's rows."""
        return by_chain if self.rows is None else by_chain[np.argsort(self.rows)]

    def __repr__(self) -> str:
        return f"Reading: {self.name}: {self.description}"
