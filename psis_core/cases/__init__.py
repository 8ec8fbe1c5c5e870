"""The paper's case studies, computed from a seed."""

from .galaxy_density import GalaxyFit, galaxy
from .stack_loss_regression import StackLossFit, stack_loss

__all__ = ["GalaxyFit", "StackLossFit", "galaxy", "stack_loss"]
