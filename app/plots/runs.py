"""Many runs of one problem, piled up: a dot for each."""

from collections.abc import Sequence

import numpy as np
from bokeh.models import ColumnDataSource, FixedTicker, HoverTool

from psis_core import Verdict
from psis_core.base.types import Floats
from psis_core.base.verdicts import judge
from psis_core.experiments.repeated_runs import METHODS as ORDER
from psis_core.experiments.repeated_runs import Runs

from ..markup.elements import key
from ..markup.palette import INK, METHODS, MUTED, VERDICTS
from .base import Frame, Plot

_BINS = 56


def _stacked(places: Floats) -> tuple[Floats, Floats]:
    """For places from 0 to 1: the middle of each one's bin, and its height in the pile there, from 0 to 1."""
    bins = np.clip(np.floor(np.nan_to_num(places) * _BINS), 0, _BINS - 1).astype(int)
    order, level = np.argsort(bins, kind="stable"), np.empty(bins.size)
    level[order] = np.arange(bins.size) - np.searchsorted(bins[order], bins[order])
    return (bins + 0.5) / _BINS, level / max(level.max(initial=0), 9)


class _Pile(Plot):
    def __init__(self, x: Frame, label: str, tall: bool) -> None:
        self.height = f"calc({1 if tall else 0.78} * var(--plot-height))"
        super().__init__(x, label, Frame(-0.08, 1.25), "")
        self.figure.ygrid.visible = False
        self._dots = ColumnDataSource({name: [] for name in ("x", "y", "colour", "marker", "size", "value", "seed")})
        dots = self.figure.scatter(
            "x", "y", source=self._dots, color="colour", marker="marker", size="size", fill_alpha=0.75
        )
        self.figure.add_tools(HoverTool(renderers=[dots], tooltips=[(label, "@value"), ("seed", "@seed{0}")], limit=1))

    def _put(
        self, x: Floats, y: Floats, colours: Sequence[str], markers: Sequence[str], values: Floats, seeds: Floats
    ) -> None:
        size = np.full(x.size, 7.0 if np.unique(seeds).size <= 200 else 4.0)
        columns = {"x": x, "y": y, "colour": list(colours), "marker": list(markers), "size": size, "seed": seeds}
        self._dots.data = columns | {"value": [f"{each:.3g}" for each in values.tolist()]}

    def _without_rows(self) -> None:
        self.figure.yaxis.visible, self.figure.min_border_left = False, 16


class EstimatesPile(_Pile):
    title = "Where do the estimates land?"
    keys = [
        key(INK, "truth"),
        key(MUTED, "its error bar caught the truth", "●"),
        key(MUTED, "missed", "✕"),
        key(INK, "average", "▲"),
    ]

    def __init__(self, tall: bool, methods: Sequence[str] = ORDER) -> None:
        super().__init__(Frame(-1, 1), "Estimate", tall)
        self._columns, self._reach = [ORDER.index(each) for each in methods], 0.0
        self._rows = 1.5 * np.arange(len(methods))[::-1]
        self.y.range.update(start=-0.4, end=self._rows[0] + 1.2)
        names = {float(row + 0.4): METHODS[each].label for row, each in zip(self._rows, methods, strict=True)}
        self.figure.yaxis[0].update(ticker=FixedTicker(ticks=list(names)), major_label_overrides=names)
        self.figure.min_border_left = 16
        if len(methods) == 1:
            self._without_rows()
        self._truth, self._means = self.rule(0, "height", INK, "solid"), ColumnDataSource({"x": [], "y": []})
        self.figure.scatter("x", "y", source=self._means, marker="triangle", color=INK, size=9)

    def show(self, runs: Runs) -> None:
        values, truth = np.nan_to_num(runs.values[:, self._columns], posinf=1e300), runs.problem.truth
        middle = truth if np.isfinite(truth) else float(np.median(values))
        # Wide enough for most runs and for an error bar. It changes only when it is far off.
        needed = max(
            np.quantile(np.abs(values - middle), 0.93, axis=0).max(),
            2 * np.median(runs.mcse[:, self._columns[-1]]),
            1e-6,
        )
        if not 1.1 * needed <= self._reach <= 3.5 * needed:
            self._reach = 1.6 * float(needed)
        low, width = middle - self._reach, 2 * self._reach
        self.x.range.update(start=low - 0.02 * width, end=low + 1.02 * width)
        self._truth.update(location=middle, visible=bool(np.isfinite(truth)))
        piles = [_stacked((each - low) / width) for each in values.T]
        x, y = (
            np.concatenate([each[0] for each in piles]),
            np.concatenate([row + each[1] for row, each in zip(self._rows, piles, strict=True)]),
        )
        colours = np.repeat([METHODS[ORDER[j]].colour for j in self._columns], len(runs)).tolist()
        markers = np.where(runs.hits[:, self._columns].T.ravel() | ~np.isfinite(truth), "circle", "x").tolist()
        self._put(low + x * width, y, colours, markers, values.T.ravel(), np.tile(runs.seeds, len(piles)))
        self._means.data = {"x": np.clip(values.mean(axis=0), low, low + width), "y": self._rows - 0.22}
        beyond = int(np.count_nonzero(np.abs(values - middle) > self._reach))
        self.figure.xaxis.axis_label = (
            "Estimate" + f" ({beyond:,} beyond the edges {'is' if beyond == 1 else 'are'} drawn on them)" * bool(beyond)
        )


class KPile(_Pile):
    may_be_empty = True
    title = "Where do the k-hats land?"
    keys = [
        key(INK, "the limit for this S", "dashed"),
        key(VERDICTS[Verdict.RELIABLE].colour, "within it", "●"),
        key(VERDICTS[Verdict.UNRELIABLE].colour, "over it", "■"),
    ]

    def __init__(self, tall: bool) -> None:
        super().__init__(Frame(-0.1, 1.3, step=0.5), "k-hat", tall)
        self._without_rows()
        self._limit = self.rule(0.7, "height", INK)

    def show(self, runs: Runs) -> None:
        fitted, pair = ~np.isnan(runs.k_hat), runs.problem.pair
        k_hat = runs.k_hat[fitted]
        self.x.hold(runs.k_range, reset=self.is_new((type(pair.target), type(pair.proposal))))
        low, width = self.x.range.start, self.x.range.end - self.x.range.start
        x, y = _stacked((k_hat - low) / width)
        over = judge(k_hat, runs.problem.draws) != Verdict.RELIABLE
        looks = [VERDICTS[Verdict.UNRELIABLE if each else Verdict.RELIABLE] for each in over]
        x = low + x * width
        x = np.where(over, np.maximum(x, runs.limit + 0.004), np.minimum(x, runs.limit - 0.004))  # on its own side
        self._put(x, y, [each.colour for each in looks], [each.marker for each in looks], k_hat, runs.seeds[fitted])
        self._limit.location = runs.limit
        self.say("" if fitted.any() else "No tail could be fitted.")


class SharePile(_Pile):
    title = "How much weight does each run's heaviest draw hold?"
    keys = [key(METHODS["is"].colour, "one run", "●")]

    def __init__(self, tall: bool) -> None:
        super().__init__(Frame(0.01, 100, log=True), "% of all the weight", tall)
        self._without_rows()

    def show(self, runs: Runs) -> None:
        share = 100 * runs.largest_share
        x, y = _stacked((np.log10(share) + 2) / 4)
        self._put(10 ** (4 * x - 2), y, [METHODS["is"].colour] * len(runs), ["circle"] * len(runs), share, runs.seeds)


RUN_PLOTS = {"estimates": EstimatesPile, "k-hats": KPile, "shares": SharePile}
