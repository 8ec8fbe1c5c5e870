"""Dot plots of repeated runs, with one dot for each run."""

from collections.abc import Sequence

import numpy as np
from bokeh.models import FixedTicker

from psis_core import Verdict
from psis_core.base.types import Floats
from psis_core.base.verdicts import judge
from psis_core.experiments.repeated_runs import METHODS as METHOD_ORDER
from psis_core.experiments.repeated_runs import Runs

from ..markup.elements import key
from ..markup.palette import INK, METHODS, MUTED, RAW, VERDICTS
from .base import AxisRange, Plot, level_columns, list_source

_BINS = 56
_GREEN, _RED = VERDICTS[Verdict.RELIABLE].colour, VERDICTS[Verdict.UNRELIABLE].colour


def _stacked(positions: Floats) -> tuple[Floats, Floats]:
    """Return the centre of each position's bin and its height in that bin's stack. All values run from 0 to 1."""
    bins = np.clip(np.floor(np.nan_to_num(positions) * _BINS), 0, _BINS - 1).astype(int)
    order, level = np.argsort(bins, kind="stable"), np.empty(bins.size)
    level[order] = np.arange(bins.size) - np.searchsorted(bins[order], bins[order])
    return (bins + 0.5) / _BINS, level / max(level.max(initial=0), 9)


class _DotPlot(Plot):
    def __init__(self, x: AxisRange, label: str, tall: bool) -> None:
        self.height = f"calc({1 if tall else 0.78} * var(--plot-height))"
        super().__init__(x, label, AxisRange(-0.08, 1.25), "")
        self.figure.ygrid.visible = False
        self._dots = list_source("x", "y", "colour", "marker", "size", "value", "seed")
        dots = self.add_markers(self._dots, 0.75)
        self.add_tooltips(dots, (label, "@value"), ("seed", "@seed{0}"), limit=1)

    def _show_dots(
        self, x: Floats, y: Floats, values: Floats, seeds: Floats, colour: list[str], marker: list[str]
    ) -> None:
        size = np.full(x.size, 7.0 if np.unique(seeds).size <= 200 else 4.0)
        columns = {"x": x, "y": y, "colour": colour, "marker": marker, "size": size, "seed": seeds}
        self._dots.data = columns | {"value": [f"{value:.3g}" for value in values.tolist()]}

    def _hide_y_axis(self) -> None:
        self.figure.yaxis.visible, self.figure.min_border_left = False, 16


class EstimatesDotPlot(_DotPlot):
    title = "How much do the estimates vary?"
    keys = [
        key(INK, "true value"),
        key(MUTED, "error bar covers it", "●"),
        key(MUTED, "error bar misses it", "✕"),
        key(INK, "average", "▲"),
    ]

    def __init__(self, tall: bool, methods: Sequence[str] = METHOD_ORDER) -> None:
        super().__init__(AxisRange(-1, 1), "Estimate", tall)
        self._columns, self._half_width = [METHOD_ORDER.index(method) for method in methods], 0.0
        self._rows = 1.5 * np.arange(len(methods))[::-1]
        self.y.range.update(start=-0.4, end=self._rows[0] + 1.2)
        names = {float(row + 0.4): METHODS[method].label for row, method in zip(self._rows, methods, strict=True)}
        self.figure.yaxis[0].update(ticker=FixedTicker(ticks=list(names)), major_label_overrides=names)
        self.figure.min_border_left = 16
        if len(methods) == 1:
            self._hide_y_axis()
        self._truth, self._means = self.add_reference_line(0, "height", INK, "solid"), list_source("x", "y")
        self.figure.scatter("x", "y", source=self._means, marker="triangle", color=INK, size=9)

    def show(self, runs: Runs) -> None:
        values, truth = np.nan_to_num(runs.estimates[:, self._columns], posinf=1e300), runs.problem.truth
        middle = truth if np.isfinite(truth) else float(np.median(values))
        # The axis fits most runs and one error bar. It changes only when it is much too narrow or too wide.
        spread = np.quantile(np.abs(values - middle), 0.93, axis=0).max()
        needed = max(spread, 2 * np.median(runs.mcse[:, self._columns[-1]]), 1e-6)
        if not 1.1 * needed <= self._half_width <= 3.5 * needed:
            self._half_width = 1.6 * float(needed)
        low, width = middle - self._half_width, 2 * self._half_width
        self.x.range.update(start=low - 0.02 * width, end=low + 1.02 * width)
        self._truth.update(location=middle, visible=bool(np.isfinite(truth)))
        centres, heights = np.transpose([_stacked((column - low) / width) for column in values.T], (1, 0, 2))
        x, y = centres.ravel(), (self._rows[:, None] + heights).ravel()
        colours = np.repeat([METHODS[METHOD_ORDER[j]].colour for j in self._columns], len(runs)).tolist()
        markers = np.where(runs.covered[:, self._columns].T.ravel() | ~np.isfinite(truth), "circle", "x").tolist()
        self._show_dots(low + x * width, y, values.T.ravel(), np.tile(runs.seeds, len(self._rows)), colours, markers)
        self._means.data = {"x": np.clip(values.mean(axis=0), low, low + width), "y": self._rows - 0.22}
        beyond = int(np.count_nonzero(np.abs(values - middle) > self._half_width))
        remark = f" ({beyond:,} off the scale, shown at the edge)" if beyond else ""
        self.figure.xaxis.axis_label = f"Estimate{remark}"


class KHatDotPlot(_DotPlot):
    may_be_empty = True
    title = "How much does k-hat vary?"
    keys = [key(INK, "threshold", "dashed"), key(_GREEN, "below it", "●"), key(_RED, "above it", "■")]

    def __init__(self, tall: bool) -> None:
        super().__init__(AxisRange(-0.1, 1.3, step=0.5), "k-hat", tall)
        self._hide_y_axis()
        self._threshold = self.add_reference_line(0.7, "height", INK)

    def show(self, runs: Runs) -> None:
        fitted, pair = ~np.isnan(runs.k_hat), runs.problem.pair
        k_hat = runs.k_hat[fitted]
        self.x.widen_to(runs.k_hat_quantiles, reset=self.is_new((type(pair.target), type(pair.proposal))))
        low, width = self.x.range.start, self.x.range.end - self.x.range.start
        x, y = _stacked((k_hat - low) / width)
        above = judge(k_hat, runs.problem.draws) != Verdict.RELIABLE
        levels = [Verdict.UNRELIABLE if is_above else Verdict.RELIABLE for is_above in above]
        x = low + x * width
        # Binning must not move a dot to the wrong side of the threshold.
        x = np.where(above, np.maximum(x, runs.threshold + 0.004), np.minimum(x, runs.threshold - 0.004))
        self._show_dots(x, y, k_hat, runs.seeds[fitted], **level_columns(levels))
        self._threshold.location = runs.threshold
        self.explain_empty("" if fitted.any() else "No tail could be fitted.")


class LargestWeightDotPlot(_DotPlot):
    title = "How large is the largest weight in each run?"
    keys = [key(RAW.colour, "one run", "●")]

    def __init__(self, tall: bool) -> None:
        super().__init__(AxisRange(0.01, 100, log=True), "Largest weight, as % of the total", tall)
        self._hide_y_axis()

    def show(self, runs: Runs) -> None:
        share = 100 * runs.largest_share
        x, y = _stacked((np.log10(share) + 2) / 4)
        self._show_dots(10 ** (4 * x - 2), y, share, runs.seeds, [RAW.colour] * len(runs), ["circle"] * len(runs))


RUN_PLOTS = {"estimates": EstimatesDotPlot, "k-hats": KHatDotPlot, "shares": LargestWeightDotPlot}
