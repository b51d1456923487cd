"""Old forms of two parts of `safety.DiscCheck`, for a planner that does not use `Query.check`."""

from robust_planner.arrays import FloatArray
from robust_planner.grid import Terrain
from robust_planner.safety import DiscCheck


def _check(terrain: Terrain) -> DiscCheck:
    return DiscCheck(terrain.grid, terrain.parameters, terrain.margin * terrain.grid.resolution)


def longest_way_out(terrain: Terrain) -> float:
    """Return how long a path may stay inside the margin when it begins there."""
    return _check(terrain).longest_way_out


def way_out(terrain: Terrain, poses: FloatArray) -> int | None:
    """Return the index at which the poses first keep the margin, if they get there well."""
    return _check(terrain).way_out(poses)
