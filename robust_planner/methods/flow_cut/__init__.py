"""Corridors of a given width as minimum cuts.

T. C. Hu, A. B. Kahng and G. Robins, "Optimal robust path planning in general environments",
IEEE Transactions on Robotics and Automation 9(6), 1993. A corridor from start to goal parts the
left of a region from its right, so the cheapest corridor is the minimum cut between them.
"""

from robust_planner.methods.flow_cut.cut import Cut, d_path, separating_cut
from robust_planner.methods.flow_cut.method import FlowCut

__all__ = ["Cut", "FlowCut", "d_path", "separating_cut"]
