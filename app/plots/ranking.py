"""Each model's elpd against the best's, with the error of that difference."""

import numpy as np
from bokeh.models import HoverTool

from psis_core import Comparison
from psis_core.base.formatting import shorten
from psis_core.diagnosis.checks.many_models import SMALL_DIFFERENCE

from ..markup.elements import key
from ..markup.palette import FONT, INK, VERDICTS
from .base import Frame, Plot


class RankingPlot(Plot):
    title = "How far is each behind the best?"
    keys = [key(INK, "± 1 and 2 SE of the difference"), key("#8593a3", f"under {SMALL_DIFFERENCE:g}: small", "band")]

    def __init__(self, compared: Comparison) -> None:
        self.height = f"{4 + 2.4 * len(compared.models)}rem"
        super().__init__(Frame(-1, 1), "elpd, less the best model's", Frame(0, 1), "")
        models = compared.models
        diff, se = np.nan_to_num([(each.elpd_diff, each.se_diff) for each in models]).T
        y, looks = -np.arange(len(models)), [VERDICTS[each.trust.level] for each in models]
        low, high = min((diff - 2 * se).min(), -SMALL_DIFFERENCE) * 1.08, (diff + 2 * se).max()
        self.x.range.update(start=low, end=max(high, 0.0) - low / 12)
        self.y.range.update(start=0.55 - len(models), end=0.8)
        self.figure.min_border_left = 12
        self.figure.yaxis.visible = self.figure.ygrid.visible = False
        self.figure.vstrip([-SMALL_DIFFERENCE], [0], color="#8593a3", alpha=0.18, line_color=None)
        self.rule(0, "height")
        for errors, width in ((2, 1.5), (1, 4)):
            self.figure.segment(diff - errors * se, y, diff + errors * se, y, color=INK, line_width=width)
        self.figure.scatter(
            diff,
            y,
            color=[each.colour for each in looks],
            marker=[each.marker for each in looks],
            size=13,
            line_color="white",
        )
        self.figure.add_tools(HoverTool(renderers=self.figure.renderers[-1:], tooltips=[("difference", "@x{0.0}")]))
        names = [shorten(str(each.name), 60) for each in models]
        look = {"text_font": {"value": FONT}, "text_font_size": "12.5px", "text_color": INK, "y_offset": -6}
        self.figure.text(np.full(y.size, low), y, names, x_offset=2, **look)
