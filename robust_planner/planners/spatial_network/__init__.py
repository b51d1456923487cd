"""Planning to a deadline: the best route through a random network of steps."""

from robust_planner.planners.spatial_network.fields import through_field, through_voxels
from robust_planner.planners.spatial_network.network import Network
from robust_planner.planners.spatial_network.parameters import SpatialNetworkParameters
from robust_planner.planners.spatial_network.planner import SpatialNetworkPlanner

__all__ = [
    "Network",
    "SpatialNetworkParameters",
    "SpatialNetworkPlanner",
    "through_field",
    "through_voxels",
]
