"""`diagnose`: from whatever a user holds to a verdict."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from numpy.typing import ArrayLike

from .._arguments import as_floats
from ..cross_validation import LooResult
from ..draws import Draws
from ..errors import InputError
from ..readers import Options, Reading, read_any, with_arguments
from ..readers.meaning.weights import checked_h
from ..readers.provenance import Parameter
from .examine import examine, examine_result
from .results import Diagnosis


def diagnose(
    x: Any,
    *,
    kind: str | None = None,
    h: str | ArrayLike | None = None,
    column: str | Sequence[str] | None = None,
    axes: str | None = None,
    r_eff: ArrayLike | None = None,
    **reading_options: str,
) -> Diagnosis:
    """Whether to trust importance weights or the cross-validation of a fit: k-hat, and every other check.

    `x` is a path, a list of the paths of one fit's chains, an array, a data frame, or an xarray or ArviZ
    object. `kind` ("log-lik", "log-weights" or "weights"), `column` and `axes` are needed only where it
    leaves them open. `h`, a column's name or one value a draw, asks for its mean under the target.
    The command's other flags for reading, such as `missing="drop"` or `minus`, are arguments too.

    >>> import numpy as np
    >>> ratios = np.random.default_rng(0).lognormal(size=4000)
    >>> diagnose(ratios, kind="weights").trusted
    True
    >>> capped = diagnose(np.minimum(ratios, 10), kind="weights")
    >>> str(capped.verdict), capped.trusted, [concern.code for concern in capped.concerns]
    ('reliable', False, ['ties'])
    """
    named = h if isinstance(h, str) else None
    if unknown := reading_options.keys() - {field.name for field in fields(Options)}:
        raise TypeError(f"diagnose() got an unexpected keyword argument {min(unknown)!r}")
    if isinstance(x, LooResult):
        return examine_result("LooResult", x)
    reading = read_any(x, Options(kind=kind, column=column, h=named, axes=axes, **reading_options))
    if h is not None and reading.kind == "log-lik":
        raise InputError("h goes with one set of weights. For leave-one-out means, use loo_expectation.")
    try:
        return examine(reading if h is None or named else _with_h(reading, h), r_eff=r_eff)
    except InputError as error:
        raise with_arguments(error) from None


def _with_h(reading: Reading, h: ArrayLike) -> Reading:
    source, values, notes = reading.values, as_floats(h, "values of h"), list(reading.notes)
    if values.shape == (source.draws // source.chains, source.chains) != (source.chains, source.draws // source.chains):
        values = values.T
    if reading.rows is not None and values.shape == reading.rows.shape:
        values = values[reading.rows]
    values = checked_h(values, source.load(), f"An array of shape {values.shape}", notes)
    beside = Parameter("h", Draws(values.reshape(source.chains, -1), 0, 1))
    provenance = replace(reading.provenance, parameters=(*reading.provenance.parameters, beside))
    return replace(reading, h=values, notes=tuple(notes), provenance=provenance)
