"""A sample that is kept in pieces, so that another size or dimension costs only what has not been drawn yet.

The pieces are whole groups of coordinates, and then single ones. They are always added in the same order, so no digit
depends on what was asked for before, or on the threads.
"""

import threading
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace

import numpy as np

from .._engine.blocks import keep_freed_memory, thread_count
from ..base.types import Floats, Progress, no_progress
from .sampling import BLOCK, Pair, Sample, Terms, generator, without_overflow

GROUP = 16
_WORTH_A_THREAD = 200_000  # values


class _Piece:
    """The sums over some coordinates, for the first `length` draws. That with the first has theta in a last row."""

    def __init__(self, coordinates: range, rows: int) -> None:
        self.coordinates, self.length = coordinates, 0
        self.sums = np.empty((rows + (coordinates[0] == 1), 0))
        self.generators: list[np.random.Generator] = []

    def reserve(self, draws: int) -> None:
        if draws > self.sums.shape[1]:
            old, self.sums = self.sums, np.empty((len(self.sums), draws))
            self.sums[:, : self.length] = old[:, : self.length]

    def join(self, singles: list["_Piece"]) -> None:
        """Become what drawing it whole would have given, from its coordinates' own pieces, all of one length."""
        length, rows = singles[0].length, len(singles[-1].sums)
        total = _sum_by_halves(np.array([each.sums[:rows, :length] for each in singles]))
        self.sums = np.vstack([total, singles[0].sums[rows:, :length]])
        self.generators, self.length = [deepcopy(each.generators[0]) for each in singles], length


class GrowingSample:
    """Of one seed, and one pair in any dimension. It gives what `simulate` gives, to rounding."""

    def __init__(self, pair: Pair, seed: int) -> None:
        self._pair, self._seed, self._terms = replace(pair, dim=1), seed, Terms(pair)
        self._pieces: dict[range, _Piece] = {}
        self._stretch, self._stretching = np.empty(0), generator((seed,), 0) if self._terms.stretched else None
        self._lock = threading.Lock()

    def is_of(self, pair: Pair, seed: int) -> bool:
        return (replace(pair, dim=1), seed) == (self._pair, self._seed)

    @property
    def size(self) -> int:
        """In bytes, with about a thousand for a generator."""
        pieces = list(self._pieces.values())
        return self._stretch.nbytes + sum(each.sums.nbytes + 1000 * len(each.coordinates) for each in pieces)

    def missing(self, draws: int, dim: int) -> int:
        """The values that this size and dimension would have to draw."""
        sources = (each for part in _parts(dim) for each in self._singles(part, draws) or [part])
        return sum(len(each) * max(draws - self._length(each), 0) for each in sources)

    def sample(self, draws: int, dim: int, progress: Progress = no_progress, room: float = np.inf) -> Sample:
        """If `progress` raises, what was drawn by then is kept. Afterwards no more than `room` bytes are."""
        with self._lock, np.errstate(all="ignore"):
            parts = _parts(dim)
            singles = [[self._take(each) for each in self._singles(part, draws)] for part in parts]
            pieces = [self._take(part) for part in reversed(parts)][::-1]
            sources = [each for piece, own in zip(pieces, singles, strict=True) for each in own or [piece]]
            try:
                self._fill([each for each in sources if each.length < draws], draws, progress)
                for piece, own in zip(pieces, singles, strict=True):
                    if own:
                        piece.join(own)
                sums = pieces[0].sums[:-1, :draws].copy()
                for each in pieces[1:]:
                    sums += each.sums[:, :draws]
                found = Sample(self._terms.log_ratios(sums, dim), pieces[0].sums[-1, :draws].copy())
            finally:
                while self._pieces and self.size > room:
                    del self._pieces[next(iter(self._pieces))]  # the one that was needed longest ago
        return without_overflow(found, self._pair)

    def _length(self, part: range) -> int:
        return piece.length if (piece := self._pieces.get(part)) else 0

    def _take(self, part: range) -> _Piece:
        """Its piece, which is now the last to be dropped."""
        piece = self._pieces.pop(part) if part in self._pieces else _Piece(part, self._terms.rows)
        self._pieces[part] = piece
        return piece

    def _singles(self, part: range, draws: int) -> list[range]:
        """The coordinates of a group that is cheaper to complete one by one, since they were begun so; or else none."""
        if len(part) == 1 or self._length(part) >= draws:
            return []
        singles = [range(each, each + 1) for each in part]
        lengths = [self._length(each) for each in singles]
        return singles if max(lengths) <= draws and sum(lengths) > GROUP * self._length(part) else []

    def _fill(self, pieces: list[_Piece], draws: int, progress: Progress) -> None:
        if self._stretching and draws > self._stretch.size:
            self._stretch = np.append(self._stretch, self._terms.stretch(self._stretching, draws - self._stretch.size))

        def left() -> int:
            return sum(len(each.coordinates) * (draws - each.length) for each in pieces)

        waiting, stopped, work = iter(pieces), threading.Event(), left()
        failures: list[BaseException] = []

        def steps() -> Iterator[None]:
            for piece in waiting:
                piece.reserve(draws)
                while piece.length < draws and not stopped.is_set():
                    self._extend(piece, min(draws, piece.length + 2 * BLOCK // min(len(piece.coordinates), 8)))
                    yield

        def help_out() -> None:
            try:
                with np.errstate(all="ignore"):
                    list(steps())
            except BaseException as error:
                failures.append(error)

        count = 0
        if work > _WORTH_A_THREAD:
            keep_freed_memory()
            count = min(thread_count(None), len(pieces)) - 1
        helpers = [threading.Thread(target=help_out, daemon=True) for _ in range(count)]
        for helper in helpers:
            helper.start()
        try:
            for _ in steps():
                progress(1 - left() / work)
        except BaseException:
            stopped.set()
            raise
        finally:
            for helper in helpers:
                helper.join()
            if failures:
                self._pieces.clear()  # a piece's generators may be ahead of its sums
        if failures:
            raise failures[0]

    def _extend(self, piece: _Piece, stop: int) -> None:
        piece.generators = piece.generators or [generator((self._seed,), each) for each in piece.coordinates]
        block, proposal = slice(piece.length, stop), self._pair.proposal
        stretch = self._stretch[block] if self._stretching else None
        z: Floats = np.array([self._terms.draw(each, stop - piece.length, stretch) for each in piece.generators])
        for row, terms in zip(piece.sums, self._terms.of(z), strict=False):
            row[block] = _sum_by_halves(terms)
        if piece.coordinates[0] == 1:
            piece.sums[-1, block] = proposal.loc + proposal.scale * z[0]
        piece.length = stop


def _sum_by_halves(terms: Floats) -> Floats:
    """Along the first axis. NumPy's own sum would choose its order by the shape."""
    while len(terms) > 1:
        terms = terms[: len(terms) // 2] + terms[len(terms) // 2 :]
    return np.asarray(terms[0])


def _parts(dim: int) -> list[range]:
    whole = dim - dim % GROUP
    groups = [range(first, first + GROUP) for first in range(1, whole, GROUP)]
    return groups + [range(each, each + 1) for each in range(whole + 1, dim + 1)]
