"""A sample that is kept in pieces, so that changing its size or its dimension costs only the values that are new.

The dimensions are split into whole groups of coordinates, followed by single coordinates. The pieces are always added
in the same order, so no digit of a sample depends on earlier requests or on the threads.
"""

import threading
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace

import numpy as np

from .._engine.blocks import keep_freed_memory, thread_count
from ..base.types import Floats, Progress, no_progress
from .sampling import BLOCK_SIZE, Pair, RatioTerms, Sample, coordinate_generator, refuse_overflow

GROUP_SIZE = 16
_VALUES_WORTH_THREADS = 200_000


class _Piece:
    """The sums over some coordinates, for the first `length` draws. With coordinate 1, an extra last row has theta."""

    def __init__(self, coordinates: range, rows: int) -> None:
        self.coordinates, self.length = coordinates, 0
        self.sums = np.empty((rows + 1 if coordinates[0] == 1 else rows, 0))
        self.generators: list[np.random.Generator] = []

    def reserve(self, draws: int) -> None:
        if draws > self.sums.shape[1]:
            old, self.sums = self.sums, np.empty((len(self.sums), draws))
            self.sums[:, : self.length] = old[:, : self.length]

    def join(self, singles: list["_Piece"]) -> None:
        """Fill this group from the pieces of its single coordinates, exactly as if it had been drawn whole."""
        length, rows = singles[0].length, len(singles[-1].sums)
        total = _sum_by_halves(np.array([single.sums[:rows, :length] for single in singles]))
        self.sums = np.vstack([total, singles[0].sums[rows:, :length]])
        self.generators, self.length = [deepcopy(single.generators[0]) for single in singles], length


class GrowingSample:
    """The samples of one pair and one seed, at any size and dimension. They equal those of `simulate`, to rounding."""

    def __init__(self, pair: Pair, seed: int) -> None:
        self._pair, self._seed, self._terms = replace(pair, dim=1), seed, RatioTerms(pair)
        self._pieces: dict[range, _Piece] = {}  # The least recently used piece comes first.
        self._factors = np.empty(0)
        self._factor_generator = coordinate_generator((seed,), 0) if self._terms.has_shared_factor else None
        self._lock = threading.Lock()

    def is_sample_of(self, pair: Pair, seed: int) -> bool:
        """Return whether this is the sample of that pair, in any dimension, and of that seed."""
        return (replace(pair, dim=1), seed) == (self._pair, self._seed)

    @property
    def size(self) -> int:
        """The memory in use, in bytes. A generator takes about a thousand."""
        pieces = list(self._pieces.values())
        return self._factors.nbytes + sum(piece.sums.nbytes + 1000 * len(piece.coordinates) for piece in pieces)

    def values_to_draw(self, draws: int, dim: int) -> int:
        """Return how many values would still have to be drawn for this size and dimension."""
        sources = (source for part in _parts(dim) for source in self._cheaper_singles(part, draws) or [part])
        return sum(len(source) * max(draws - self._length(source), 0) for source in sources)

    def sample(self, draws: int, dim: int, progress: Progress = no_progress, room: float = np.inf) -> Sample:
        """Return the sample, and keep at most `room` bytes. If `progress` raises, the values drawn so far are kept."""
        with self._lock, np.errstate(all="ignore"):
            parts = _parts(dim)
            singles_by_part = [list(map(self._use, self._cheaper_singles(part, draws))) for part in parts]
            pieces = [self._use(part) for part in reversed(parts)][::-1]  # The lowest coordinates are dropped last.
            plan = list(zip(pieces, singles_by_part, strict=True))
            sources = [source for piece, singles in plan for source in singles or [piece]]
            try:
                self._fill([source for source in sources if source.length < draws], draws, progress)
                for piece, singles in plan:
                    if singles:
                        piece.join(singles)
                sums = pieces[0].sums[:-1, :draws].copy()
                for piece in pieces[1:]:
                    sums += piece.sums[:, :draws]
                sample = Sample(self._terms.log_ratios(sums, dim), pieces[0].sums[-1, :draws].copy())
            finally:
                while self._pieces and self.size > room:
                    del self._pieces[next(iter(self._pieces))]
        refuse_overflow(sample, self._pair)
        return sample

    def _length(self, part: range) -> int:
        return piece.length if (piece := self._pieces.get(part)) else 0

    def _use(self, part: range) -> _Piece:
        """Return the piece for these coordinates, and mark it as the most recently used."""
        piece = self._pieces.pop(part) if part in self._pieces else _Piece(part, self._terms.rows)
        self._pieces[part] = piece
        return piece

    def _cheaper_singles(self, part: range, draws: int) -> list[range]:
        """Return a group's single coordinates if it is cheaper to complete those than the group, and otherwise none."""
        if len(part) == 1 or self._length(part) >= draws:
            return []
        singles = [range(coordinate, coordinate + 1) for coordinate in part]
        lengths = list(map(self._length, singles))
        return singles if max(lengths) <= draws and sum(lengths) > GROUP_SIZE * self._length(part) else []

    def _fill(self, pieces: list[_Piece], draws: int, progress: Progress) -> None:
        """Extend the pieces to this number of draws, with the help of other threads if there is enough work."""
        if self._factor_generator and draws > self._factors.size:
            new_factors = self._terms.shared_factors(self._factor_generator, draws - self._factors.size)
            self._factors = np.append(self._factors, new_factors)

        def values_left() -> int:
            return sum(len(piece.coordinates) * (draws - piece.length) for piece in pieces)

        queue, cancelled, total = iter(pieces), threading.Event(), values_left()
        failures: list[BaseException] = []

        def steps() -> Iterator[None]:
            for piece in queue:
                piece.reserve(draws)
                while piece.length < draws and not cancelled.is_set():
                    self._extend(piece, min(draws, piece.length + 2 * BLOCK_SIZE // min(len(piece.coordinates), 8)))
                    yield

        def run_helper() -> None:
            try:
                with np.errstate(all="ignore"):
                    list(steps())
            except BaseException as error:
                failures.append(error)

        helper_count = 0
        if total > _VALUES_WORTH_THREADS:
            keep_freed_memory()
            helper_count = min(thread_count(None), len(pieces)) - 1
        helpers = [threading.Thread(target=run_helper, daemon=True) for _ in range(helper_count)]
        for helper in helpers:
            helper.start()
        try:
            for _ in steps():
                progress(1 - values_left() / total)
        except BaseException:
            cancelled.set()
            raise
        finally:
            for helper in helpers:
                helper.join()
            if failures:
                self._pieces.clear()  # A piece's generators may now be ahead of its sums.
        if failures:
            raise failures[0]

    def _extend(self, piece: _Piece, stop: int) -> None:
        piece.generators = piece.generators or [coordinate_generator((self._seed,), j) for j in piece.coordinates]
        block = slice(piece.length, stop)
        factors = self._factors[block] if self._factor_generator else None
        z: Floats = np.array([self._terms.draw(rng, stop - piece.length, factors) for rng in piece.generators])
        for row, terms in zip(piece.sums, self._terms.at(z), strict=False):
            row[block] = _sum_by_halves(terms)
        if piece.coordinates[0] == 1:
            piece.sums[-1, block] = self._terms.theta(z[0])
        piece.length = stop


def _sum_by_halves(terms: Floats) -> Floats:
    """Sum along the first axis in a fixed order. NumPy's own order of summation depends on the array's shape."""
    while len(terms) > 1:
        terms = terms[: len(terms) // 2] + terms[len(terms) // 2 :]
    return np.asarray(terms[0])


def _parts(dim: int) -> list[range]:
    """Split the coordinates from 1 to `dim` into whole groups, followed by single coordinates."""
    grouped = dim - dim % GROUP_SIZE
    groups = [range(first, first + GROUP_SIZE) for first in range(1, grouped, GROUP_SIZE)]
    return groups + [range(coordinate, coordinate + 1) for coordinate in range(grouped + 1, dim + 1)]
