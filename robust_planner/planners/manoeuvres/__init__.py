"""Forwards to `robust_planner.methods.hybrid_astar`."""

from robust_planner.ends import End
from robust_planner.geometry.footprint import Footprint
from robust_planner.grid import Terrain
from robust_planner.methods.hybrid_astar import Manoeuvre, ManoeuvreSearch
from robust_planner.parameters import CommonParameters
from robust_planner.safety import Limits

__all__ = ["End", "Finder", "Manoeuvre"]


class Finder(ManoeuvreSearch):
    """`ManoeuvreSearch`."""

    def __init__(
        self, terrain: Terrain, settings: CommonParameters, footprint: Footprint, limits: Limits
    ) -> None:
        super().__init__(terrain, settings, footprint, limits)
