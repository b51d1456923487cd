"""Grids, and the fields and geometry that every planner shares."""

from robust_planner.grid.grid import Grid, check_size
from robust_planner.grid.terrain import CLOSED, OBSTACLE, OPEN, Box, Terrain

__all__ = ["CLOSED", "OBSTACLE", "OPEN", "Box", "Grid", "Terrain", "check_size"]
