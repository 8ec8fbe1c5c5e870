"""What has been drawn for each visitor, within a bound for each and for the server."""

import threading
import weakref
from collections.abc import Iterator

from psis_core.base.types import Progress, part_of
from psis_core.distributions import Pair, Sample
from psis_core.distributions.growing_sample import GrowingSample

from ..runtime.config import Limits

_AT_ONCE, _FIRST_VALUES, _FIRST_DRAWS = 400_000, 60_000, (50, 10_000)
_LARGE_STEP = 20_000_000  # values; about half a second
_holders: "weakref.WeakKeyDictionary[Samples, None]" = weakref.WeakKeyDictionary()
"""The one that drew longest ago comes first."""
_lock = threading.Lock()


class Samples:
    def __init__(self) -> None:
        self._growing: GrowingSample | None = None

    @property
    def size(self) -> int:
        return growing.size if (growing := self._growing) else 0

    def of(self, pair: Pair, seed: int) -> GrowingSample:
        if not ((growing := self._growing) and growing.is_of(pair, seed)):
            growing = self._growing = GrowingSample(pair, seed)
        return growing

    def stages(
        self, growing: GrowingSample, draws: int, dim: int, limits: Limits, progress: Progress
    ) -> Iterator[Sample]:
        """The whole sample; and before it ever longer beginnings, if most of a large one has still to be drawn."""
        missing, sizes = growing.missing(draws, dim), [draws]
        if missing > _LARGE_STEP or missing > max(_AT_ONCE, 0.95 * draws * dim):
            size = min(max(_FIRST_VALUES // dim, _FIRST_DRAWS[0]), _FIRST_DRAWS[1])
            while size < draws / 2:
                sizes.insert(-1, size)
                size *= 8 if size * dim < _LARGE_STEP else 2
        try:
            for before, size in zip([0, *sizes], sizes, strict=False):
                yield growing.sample(size, dim, part_of(progress, before / draws, size / draws), limits.drawn)
        finally:
            self._make_room(limits)

    def _make_room(self, limits: Limits) -> None:
        with _lock:
            _holders.pop(self, None)
            if self.size < 10**6:
                return
            _holders[self], room = None, limits.drawn_by_all
            for holder in reversed(list(_holders)):
                room -= holder.size
                if room < 0:
                    holder._growing = None
                    del _holders[holder]
