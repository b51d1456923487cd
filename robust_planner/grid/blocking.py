"""Draws blocked zones onto a grid."""

from __future__ import annotations

from collections.abc import Iterable

from robust_planner.geometry._polygons import paint
from robust_planner.grid.grid import LETHAL, Grid
from robust_planner.zones import Zone


def with_obstacles(grid: Grid, zones: Iterable[Zone]) -> Grid:
    """Return the grid with an obstacle in each cell that one of the zones overlaps."""
    values = grid.data.copy()
    for zone in zones:
        paint(values, grid.to_cells(zone.corners), LETHAL)
    return Grid(values, grid.resolution, grid.origin, grid.kind)
