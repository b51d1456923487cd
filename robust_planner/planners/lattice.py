"""Forwards to `robust_planner.methods.base`."""

from __future__ import annotations

from robust_planner.arrays import FloatArray
from robust_planner.grid import Terrain
from robust_planner.methods import base
from robust_planner.planners.base import Query


def with_ends(terrain: Terrain, query: Query, centres: FloatArray) -> FloatArray:
    """Add a query's exact ends to a way over cell centres."""
    return base.with_ends(terrain, query.start, query.goal, centres)
