"""A plot of how far each model's elpd is below the best, with the standard error of that difference."""

import numpy as np

from psis_core import Comparison
from psis_core.base.formatting import shorten
from psis_core.diagnosis.checks.many_models import SMALL_DIFFERENCE

from ..markup.elements import key
from ..markup.palette import GREY, INK, VERDICTS
from .base import TEXT_STYLE, AxisRange, Plot


class RankingPlot(Plot):
    title = "How far is each model behind the best?"
    keys = [key(INK, "± 1 and 2 SE"), key(GREY, f"small (under {SMALL_DIFFERENCE:g})", "band")]

    def __init__(self, comparison: Comparison, height: str = Plot.height) -> None:
        models = comparison.models
        self.height = f"max({height}, {4 + 2.4 * len(models)}rem)"
        super().__init__(AxisRange(-1, 1), "elpd difference from the best model", AxisRange(0, 1), "")
        difference, se = np.nan_to_num([(model.elpd_diff, model.se_diff) for model in models]).T
        y, looks = -np.arange(len(models)), [VERDICTS[model.trust.level] for model in models]
        left, right = min((difference - 2 * se).min(), -SMALL_DIFFERENCE) * 1.08, (difference + 2 * se).max()
        self.x.range.update(start=left, end=max(right, 0.0) - left / 12)
        self.y.range.update(start=0.4 - len(models), end=0.7)
        self.hide_y_axis()
        self.figure.vstrip([-SMALL_DIFFERENCE], [0], color=GREY, alpha=0.18, line_color=None)
        self.add_reference_line(0, "height")
        for multiple, width in ((2, 1.5), (1, 4)):
            reach = multiple * se
            self.figure.segment(difference - reach, y, difference + reach, y, color=INK, line_width=width)
        colours, markers = [look.colour for look in looks], [look.marker for look in looks]
        points = self.figure.scatter(difference, y, color=colours, marker=markers, size=15, line_width=2.5)
        self.add_tooltips(points, ("difference", "@x{0.0}"))
        names = [shorten(str(model.name), 60) for model in models]
        self.figure.text(np.full(y.size, left), y, names, x_offset=2, y_offset=-8, **TEXT_STYLE)
