"""The paper's case studies, computed from a seed."""

from .galaxy_density import GalaxyFit, galaxy
from .proteins.fit import ProteinFit, protein
from .stack_loss_regression import StackLossFit, stack_loss

__all__ = ["GalaxyFit", "ProteinFit", "StackLossFit", "galaxy", "protein", "stack_loss"]
