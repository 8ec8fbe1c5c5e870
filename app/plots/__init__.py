"""A result in, a figure out. Bokeh for what a slider drives, HoloViews for the experiments."""

from .growth import EssPlot, GrowthPlot
from .sample import DrawsPlot, WeightsPlot
from .tail import LengthPlot, PosteriorPlot, QQPlot, TailPlot
from .thread_safety import keep_validation_switch_to_its_thread

keep_validation_switch_to_its_thread()

WEIGHT_PLOTS = {
    "tail": TailPlot,
    "qq": QQPlot,
    "weights": WeightsPlot,
    "growth": GrowthPlot,
    "ess": EssPlot,
    "draws": DrawsPlot,
    "posterior": PosteriorPlot,
    "length": LengthPlot,
}
