"""Forwards to `robust_planner.methods.flow_cut`."""

from robust_planner.methods.flow_cut import Cut, FlowCut, d_path, separating_cut
from robust_planner.methods.flow_cut.parameters import FlowCutParameters
from robust_planner.planners.base import Planner

__all__ = ["Cut", "FlowCutPlanner", "d_path", "separating_cut"]


class FlowCutPlanner(Planner[FlowCutParameters]):
    """A planner with the method `FlowCut`."""

    Method = FlowCut
