"""The records that the readers take and return: `Options` go in, formats give `Contents`, a `Reading` comes out."""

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
"""The allowed values of the options that accept only some."""
DECODED_LIMIT = 4 * 10**9
_MAX_COMPRESSION = 200  # Real draws compress less than tenfold.
_ALWAYS_ALLOWED = 200 * 10**6


@dataclass(frozen=True)
class Options:
    """Settings that say how to read an input, for whatever the input itself leaves open.

    Each is also a keyword argument of `psis_core.diagnose`, and a flag of the command. By default it is worked out
    from the input.

    Attributes
    ----------
    kind : {"log-lik", "log-weights", "weights"}, optional
        What the values are.
    column : str or list of str, optional
        The column or variable to read. A column can also be given by its number, counted from 1, as a string. Several
        log-likelihoods are used together.
    minus : str, optional
        A column of log proposal densities, to subtract from the log target densities in `column`.
    h : str, optional
        The column of a quantity whose mean under the target is wanted.
    axes : str, optional
        The meaning of each axis of the array, such as ``"observation,draw"`` or ``"draw,chain,observation"``.
    decimal : {"point", "comma"}, optional
        The decimal mark of a text file.
    sheet : str, optional
        The sheet of a spreadsheet to read.
    header : {"yes", "no"}, optional
        Whether a first row of numbers is a header.
    missing : {"drop"}, optional
        Leaves out observations that are missing in every draw, and missing draws at the end of a chain.
    predictions : str, optional
        The variable that contains replicated data, if it does not have a usual name such as ``y_rep``.
    y : str, optional
        The variable that contains the observed data.
    prior : str, optional
        The variable that contains the log prior density, or several terms separated by commas.

    Examples
    --------
    >>> from psis_core.readers import read
    >>> table = ("draws.csv", b"target,proposal\\n-1.5,-1.25\\n-0.5,-0.75")
    >>> read(table, Options(column="target", minus="proposal")).values.load().ravel().tolist()
    [-0.25, 0.25]
    """

    kind: str | None = None
    column: str | Sequence[str] | None = None
    minus: str | None = None
    h: str | None = None
    axes: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header: str | None = None
    missing: str | None = None
    predictions: str | None = None
    y: str | None = None
    prior: str | None = None

    @property
    def columns(self) -> list[str]:
        """`column` as a list."""
        return [] if self.column is None else [self.column] if isinstance(self.column, str) else list(self.column)


@dataclass(frozen=True)
class Context:
    """The settings that every format's reader is given."""

    options: Options = Options()
    limit: int = DECODED_LIMIT
    """The most bytes that may be decoded into memory."""
    stream: bool = True
    """Whether an array that is read piece by piece may be larger than `limit`."""
    progress: Progress = no_progress
    expected: str | None = None
    """The kind that `loo` or `psis` assumes if no name gives it. Unnamed axes are then taken in their usual order."""

    def __post_init__(self) -> None:
        for option, allowed in CHOICES.items():
            if (value := getattr(self.options, option)) not in (None, *allowed):
                text = f"The option {option} must be one of {', '.join(allowed)}, not {value!r}."
                raise InputError(text, code="invalid-option")

    def allow(self, decoded: int, stored: int | None = None, *, streamed: bool = False) -> None:
        """Raise an `InputError` unless `decoded` bytes, which take up `stored` bytes in the file, may be allocated."""
        if decoded > self.limit and not (streamed and self.stream):
            raise InputError(
                f"The decoded contents would exceed the size limit of {self.limit / 1e6:,.0f} MB. Thin the draws, or "
                "save them as .npy, NetCDF or Zarr and run psis-explorer diagnose, which reads those in pieces.",
                code="too-large",
            )
        if stored is not None and decoded > max(_ALWAYS_ALLOWED, stored * _MAX_COMPRESSION):
            raise InputError(
                f"The decoded contents would exceed the limit of {_MAX_COMPRESSION} times their stored size. Real "
                "draws never compress that well, so check that the file was written completely.",
                code="too-compressed",
            )


@dataclass
class Variable:
    """An array in a file, before it has been decided what the array means."""

    values: Any
    axes: tuple[int | None, int] | None = None
    """The chain axis, if there is one, and the draw axis. It is None if the file does not say."""
    labels: Sequence[str] | None = None
    """The label of each observation."""
    role: str | None = None
    """One of `KINDS` if its place in the file says so, or "" if its name should be ignored."""
    problem: str | None = None
    """Why it cannot be used, such as a missing value. This is raised only if the variable is chosen."""
    number: int | None = None
    """Its column number in a table, counted from 1."""
    group: str = ""
    """The ArviZ group that contains it, if any."""
    dims: tuple[str, ...] = ()
    """The names of its axes, where the file gives them."""
    coordinates: dict[str, tuple[str, Any]] = field(default_factory=dict)
    """The dimension and the values of each coordinate, by name."""

    @property
    def ndim(self) -> int:
        return len(self.values.shape)


@dataclass
class Contents:
    """Everything that a format's reader extracted from one file."""

    format: str
    variables: dict[str, Variable]
    notes: list[str] = field(default_factory=list)
    matrix: Variable | None = None
    """All of a table's columns together, for when they are observations and no name says so."""
    non_matrix_columns: list[str] = field(default_factory=list)
    """Columns that `matrix` leaves out, since their names are unlike the others'."""
    chain_rows: Ints | None = None
    """The row of each (chain, draw) in a table with a chain column. Unequal chains are cut to the shortest."""
    independent: bool = False
    """Whether these are independent draws from an approximation, whose weights are then diagnosed by default."""
    no_log_lik_advice: str | None = None
    """The sentences to show if there is no log-likelihood. Setting this marks the file as a model's output."""
    words: str = ""
    """The header's text, which may identify the sampler."""
    provenance: Provenance = UNKNOWN
    """What the format itself says about the origin of the draws."""
    digits: int | None = None
    """The number of significant digits that the program which wrote it saves at least."""
    names: list[str] = field(default_factory=list)
    """The names of all of a table's columns, including row and chain numbers."""
    tool: str | None = None
    """The program that wrote it, if the format says. The values are listed in `meaning.missing_log_likelihood`."""
    table: Any = None
    """A text file's `Table`, which another file of the same Stan run may have to complete."""
    settings: dict[str, str] = field(default_factory=dict)
    """The settings of a Stan run."""
    observed: dict[str, Variable] = field(default_factory=dict)
    """The observed data, by name."""
    extras: dict[str, dict[str, Variable]] = field(default_factory=dict)
    """ArviZ's groups of predictions, log priors and constant data."""
    container: str = ""
    """As in `Provenance.container`."""
    is_side_file: bool = False
    """Whether this is CmdStan's config, metric or console log, which contains no draws."""

    def bytes_in_memory(self) -> int:
        arrays = (variable.values for variable in self.variables.values())
        return sum(array.nbytes for array in arrays if isinstance(array, np.ndarray))


@dataclass(frozen=True)
class Reading:
    """The values that were read from an input, with a record of how they were read.

    `read` and `read_object` return one. Pass it to `psis_core.diagnose`, `psis_core.loo` or `psis_core.compare` to
    avoid reading the input again.

    Attributes
    ----------
    name : str
        The name of the file or object.
    kind : {"log-lik", "weights"}
        What the values are. Weights are always stored as log ratios, whichever scale they were saved on.
    values : Draws
        The log-likelihood or the log ratios, which may still be on disk. ``values.load()`` returns them as an array
        of shape (chain, draw, observation).
    description : str
        A few words on what was read, such as "log-likelihood, 2,000 draws × 21 observations".
    notes : tuple of str
        Anything that was assumed or left out. Each note has a ``code`` that does not depend on its wording.
    labels : sequence of str or None
        The label of each observation, if the input has labels.
    h : array of shape (S,) or None
        The quantity whose mean is wanted, if the input has one.
    rows : array of shape (S,) or None
        The input's row for each draw, if a table's rows were regrouped into chains.
    withheld : str or None
        Why the values are not raw importance ratios, if the input itself shows that.
    variables : tuple of str
        The values that `Options.column` may take.
    layouts : dict of str to str
        The values that `Options.axes` may take, each with the shape that it gives.
    provenance : Provenance
        What the input says about the origin of the draws. It is used by the checks, and its fields may change.
    details : str
        A sentence that names the format and the variable that was read.

    Examples
    --------
    >>> from psis_core.readers import read_object
    >>> reading = read_object({"log_lik": np.random.default_rng(0).normal(-1, 0.1, size=(2000, 21))})
    >>> reading.kind, reading.description
    ('log-lik', 'log-likelihood, 2,000 draws × 21 observations')
    >>> reading.values.load().shape
    (1, 2000, 21)
    """

    name: str
    kind: str
    values: Draws
    description: str
    notes: tuple[str, ...] = ()
    labels: Sequence[str] | None = None
    h: Floats | None = None
    rows: Ints | None = None
    withheld: str | None = None
    variables: tuple[str, ...] = ()
    layouts: dict[str, str] = field(default_factory=dict)
    provenance: Provenance = UNKNOWN
    details: str = ""

    def in_given_order(self, by_chain: Floats) -> Floats:
        """Return values that have a row for each draw, rearranged into the order of the input's rows."""
        return by_chain if self.rows is None else by_chain[np.argsort(self.rows)]

    def __repr__(self) -> str:
        return f"Reading: {self.name}: {self.description}"
