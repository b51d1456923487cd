"""What the planners that move between cell centres share."""

from __future__ import annotations

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.grid import Terrain
from robust_planner.planners.query import Query


def with_ends(terrain: Terrain, query: Query, centres: FloatArray) -> FloatArray:
    """Add the exact ends, each in place of its cell's centre if that is safe: it may lie behind."""
    points = np.empty((len(centres) + 2, 2))
    points[0], points[1:-1], points[-1] = query.start[:2], centres, query.goal[:2]
    if terrain.segment_is_free(points[0], points[2]):
        points[1] = points[0]
        points = points[1:]
    if len(points) > 2 and terrain.segment_is_free(points[-3], points[-1]):
        points[-2] = points[-1]
        points = points[:-1]
    return points
