"""Work out which chain each draw belongs to, and how well the parameters mix across the chains."""

from dataclasses import dataclass

import numpy as np

from ..base.draws import Draws
from ..base.types import Ints, Progress
from ..readers import Reading
from ..readers.provenance import Parameter
from .evidence import Mixing, mixing_of
from .row_order import MAX_ROWS, RowOrder, row_order

_MAX_VALUES_IN_MEMORY = 30_000_000
_MAX_COLUMNS_COPIED = 2000  # Where R-hat needs a regrouped copy of the values, only this many columns are checked.


@dataclass(frozen=True)
class Chains:
    """The chains of a reading, whether the input labels them or they were inferred."""

    count: int
    """The number of chains, or 0 if the draws are independent or form one unlabelled sequence."""
    places: Ints | None
    """The row of each (chain, draw), if there are chains but the values have no chain axis."""
    order: RowOrder | None
    """What the correlation between the rows shows, if the input has no chain labels."""
    mixing: Mixing | None


def chains_of(reading: Reading, guess: bool, progress: Progress) -> Chains:
    """Return the reading's chains. With `guess`, unlabelled chains are inferred from the order of the rows."""
    source, provenance = reading.values, reading.provenance
    named = 0 if source.chain_axis is None else source.chains
    if provenance.approximation and named <= 1:  # These draws are independent.
        return Chains(0, None, None, None)
    if named:
        return Chains(named, None, None, mixing_of(provenance.parameters, progress) if provenance.parameters else None)
    if provenance.equal_length_rows is not None:
        return _regrouped(reading, provenance.equal_length_rows, None, provenance.parameters, progress)
    if not guess or provenance.looks_swapped:
        return Chains(0, None, None, None)
    fits_in_memory = source.draws * source.observations <= _MAX_VALUES_IN_MEMORY
    rows = source.first_values(MAX_ROWS if fits_in_memory else 2048, columns=8)[0]
    order = row_order(rows if reading.h is None else np.column_stack([rows, reading.h[: len(rows)]]), source.draws)
    if order and fits_in_memory and len(order.places) > 1:
        return _regrouped(reading, order.places, order, (), progress)
    return Chains(0, order.places if order else None, order, None)


def _regrouped(
    reading: Reading, places: Ints, order: RowOrder | None, parameters: tuple[Parameter, ...], progress: Progress
) -> Chains:
    """Regroup the values, and any h, by the row of each (chain, draw), and check their mixing with the parameters'."""
    values = reading.values.load()[0][:, :_MAX_COLUMNS_COPIED][places]
    parameters += (Parameter("the values read", Draws(values, 0, 1), reading.labels),)
    if reading.h is not None:
        parameters += (Parameter("h", Draws(reading.h[places], 0, 1)),)
    return Chains(len(places), places, order, mixing_of(parameters, progress))
