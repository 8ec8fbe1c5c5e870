"""Turns results into Bokeh figures, for both the page and the offline report.

Read `base` first: its `Plot` is a figure that is built once and updated in place, which is fast enough for a slider.
`on_demand` draws figures with HoloViews instead. Each of the other modules contains the plots of one subject.
"""

from ..runtime.speed_patches import remember_defaults
from ..runtime.workarounds import keep_validation_switch_to_its_thread
from .days import DaysPlot
from .growth import EssPlot, GrowthPlot, SharePlot
from .sample import DrawsPlot, RatiosPlot, WeightsPlot
from .tail import LengthPlot, PosteriorPlot, QQPlot, TailPlot

keep_validation_switch_to_its_thread()
remember_defaults()

WEIGHT_PLOTS = {
    "tail": TailPlot,
    "qq": QQPlot,
    "weights": WeightsPlot,
    "growth": GrowthPlot,
    "ess": EssPlot,
    "draws": DrawsPlot,
    "posterior": PosteriorPlot,
    "length": LengthPlot,
    "share": SharePlot,
    "ratios": RatiosPlot,
    "days": DaysPlot,
}
"""The plots of one set of weights, under the names that links and lessons use."""
