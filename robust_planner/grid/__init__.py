"""Grids, and the fields that every planner derives from them."""

from robust_planner.grid.grid import Grid, check_size
from robust_planner.grid.terrain import CLOSED, OBSTACLE, OPEN, Terrain
from robust_planner.grid.tiles import Box, Change

__all__ = ["CLOSED", "OBSTACLE", "OPEN", "Box", "Change", "Grid", "Terrain", "check_size"]
