"""A result in, a figure out. Bokeh for what a slider drives, HoloViews for the experiments."""

from ..workarounds import keep_validation_switch_to_its_thread
from .growth import EssPlot, GrowthPlot
from .sample import DrawsPlot, WeightsPlot
from .tail import LengthPlot, PosteriorPlot, QQPlot, TailPlot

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
