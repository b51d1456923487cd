"""Forwards to `robust_planner.methods.spatial_network`."""

from robust_planner.methods.spatial_network import (
    Network,
    SpatialNetwork,
    SpatialNetworkParameters,
    through_field,
    through_voxels,
)
from robust_planner.planners.base import Planner

__all__ = [
    "Network",
    "SpatialNetworkParameters",
    "SpatialNetworkPlanner",
    "through_field",
    "through_voxels",
]


class SpatialNetworkPlanner(Planner[SpatialNetworkParameters]):
    """A planner with the method `SpatialNetwork`."""

    Method = SpatialNetwork
