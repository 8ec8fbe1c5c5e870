"""The view of each question on the Fitted model page. Each is built when it is first asked."""

from .groups import GroupsView
from .observations import ObservationsView, picking
from .predictions import PredictionsView
from .prior import PriorView
from .repair import RepairView

__all__ = ["GroupsView", "ObservationsView", "PredictionsView", "PriorView", "RepairView", "picking"]
