"""Planning to a deadline: the best route through a random network of steps."""

from robust_planner.methods.spatial_network.fields import through_field, through_voxels
from robust_planner.methods.spatial_network.method import SpatialNetwork
from robust_planner.methods.spatial_network.network import Network
from robust_planner.methods.spatial_network.parameters import SpatialNetworkParameters

__all__ = [
    "Network",
    "SpatialNetwork",
    "SpatialNetworkParameters",
    "through_field",
    "through_voxels",
]
