"""Which chains the draws lie in, named or not, and how well the parameters mix over them."""

from dataclasses import dataclass

import numpy as np

from ..base.draws import Draws
from ..base.types import Ints, Progress
from ..readers import Reading
from ..readers.provenance import Parameter
from .evidence import Mixing, mixing_of
from .row_order import MOST_ROWS, RowOrder, row_order

_FITS_IN_MEMORY = 30_000_000  # values
_REGROUPED = 2000  # columns whose R-hat is taken, where that needs a copy of them


@dataclass(frozen=True)
class Chains:
    count: int
    """0 for draws that are independent, or in one unnamed sequence."""
    places: Ints | None
    """The row of each (chain, draw), where the values have no chain axis though they have chains."""
    order: RowOrder | None
    """What the rows gave away, if the input names no chains."""
    mixing: Mixing | None


def chains_of(reading: Reading, guess: bool, progress: Progress) -> Chains:
    """With `guess`, unnamed chains are looked for in the order of the rows."""
    source, provenance = reading.values, reading.provenance
    named = 0 if source.chain_axis is None else source.chains
    if provenance.approximation and named <= 1:  # independent draws, in whatever order
        return Chains(0, None, None, None)
    if named:
        return Chains(named, None, None, mixing_of(provenance.parameters, progress) if provenance.parameters else None)
    if provenance.even is not None:
        return _regrouped(reading, provenance.even, None, provenance.parameters, progress)
    if not guess or provenance.looks_swapped:
        return Chains(0, None, None, None)
    small = source.draws * source.observations <= _FITS_IN_MEMORY
    rows = source.start(MOST_ROWS if small else 2048, columns=8)[0]
    order = row_order(rows if reading.h is None else np.column_stack([rows, reading.h[: len(rows)]]), source.draws)
    if order and small and len(order.places) > 1:
        return _regrouped(reading, order.places, order, (), progress)
    return Chains(0, order.places if order else None, order, None)


def _regrouped(
    reading: Reading, places: Ints, order: RowOrder | None, parameters: tuple[Parameter, ...], progress: Progress
) -> Chains:
    values = reading.values.load()[0][:, :_REGROUPED][places]
    parameters += (Parameter("the values read", Draws(values, 0, 1), reading.labels),)
    if reading.h is not None:
        parameters += (Parameter("h", Draws(reading.h[places], 0, 1)),)
    return Chains(len(places), places, order, mixing_of(parameters, progress))
