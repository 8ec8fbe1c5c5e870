"""Caches each visitor's simulated sample, within a limit for each visitor and for the whole server."""

import threading
import weakref
from collections.abc import Iterator

from psis_core.base.types import Progress, part_of
from psis_core.distributions import Pair, Sample
from psis_core.distributions.growing_sample import GrowingSample

from ..runtime.config import Limits

_NO_PREVIEW_VALUES = 400_000  # A sample with fewer values is drawn too quickly to need a preview.
_PREVIEW_VALUES, _PREVIEW_DRAWS = 60_000, (50, 10_000)
_LARGE_STEP = 20_000_000  # Drawing this many values takes about half a second.
_holders: "weakref.WeakKeyDictionary[SampleCache, None]" = weakref.WeakKeyDictionary()
"""The caches that hold a large sample, with the least recently used first."""
_lock = threading.Lock()


class SampleCache:
    def __init__(self) -> None:
        self._growing: GrowingSample | None = None

    @property
    def size(self) -> int:
        return growing.size if (growing := self._growing) else 0

    def of(self, pair: Pair, seed: int) -> GrowingSample:
        if not ((growing := self._growing) and growing.is_sample_of(pair, seed)):
            growing = self._growing = GrowingSample(pair, seed)
        return growing

    def stages(
        self, growing: GrowingSample, draws: int, dim: int, limits: Limits, progress: Progress
    ) -> Iterator[Sample]:
        """Yield the whole sample. If much of it has still to be drawn, first yield ever longer previews."""
        missing, sizes = growing.values_to_draw(draws, dim), [draws]
        if missing > _LARGE_STEP or missing > max(_NO_PREVIEW_VALUES, 0.95 * draws * dim):
            size = min(max(_PREVIEW_VALUES // dim, _PREVIEW_DRAWS[0]), _PREVIEW_DRAWS[1])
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
