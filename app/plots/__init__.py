"""A result in, a figure out. Bokeh for what a slider drives, HoloViews for the experiments."""

from ..runtime.speed_patches import inline_small_arrays, remember_defaults
from ..runtime.workarounds import keep_validation_switch_to_its_thread
from .days import DaysPlot
from .growth import EssPlot, GrowthPlot, SharePlot
from .sample import DrawsPlot, RatiosPlot, WeightsPlot
from .tail import LengthPlot, PosteriorPlot, QQPlot, TailPlot

keep_validation_switch_to_its_thread()
remember_defaults()
inline_small_arrays()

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
