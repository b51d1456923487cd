"""Hybrid A*: a search over exact poses, pruned by bins of position and heading.

The search itself is in `planners/manoeuvres`, as the other planners use it for their tight
stretches. This planner gives it the whole trip. docs/hybrid_astar.md describes it.
"""

from __future__ import annotations

from robust_planner.grid import Terrain
from robust_planner.parameters import CommonParameters
from robust_planner.planners.base import Planner, Query, Route
from robust_planner.stop import Stop


class HybridAStarPlanner(Planner[CommonParameters]):
    """Searches arcs, reversing and turns on the spot, as far as the robot can make them."""

    name = "hybrid_astar"
    Parameters = CommonParameters
    on_demand = True
    fits_footprints = True
    has_disc_method = False

    @property
    def field_range(self) -> float:
        """The search reads no clearance beyond what every body needs."""
        return 0.0

    def _route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        raise TypeError("hybrid_astar has no method for a disc without a heading")
