"""One view for each tab of the Fitted model page. Start with `observations`, which is the first tab.

A view is built when its tab is first opened. It has a `layout`, and a method `show` that the page calls whenever the
model or the answer changes. The answers themselves are computed by `state.open_question`.
"""

from .groups import GroupsView
from .observations import ObservationsView, picking
from .predictions import PredictionsView
from .prior import PriorView
from .repair import RepairView

__all__ = ["GroupsView", "ObservationsView", "PredictionsView", "PriorView", "RepairView", "picking"]
