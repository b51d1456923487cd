"""The wave itself, as the textbook numbers it and as a picture."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import Cell, FloatArray
from robust_planner.grid.search import Search
from robust_planner.stop import Stop

UNREACHED_LABEL, OBSTACLE_LABEL, GOAL_LABEL = 0, 1, 2

_FRONTS, _MOST_FRONT_CELLS = 12, 20_000


def labels(free: NDArray[np.uint8] | NDArray[np.bool_], goal: Cell) -> NDArray[np.int32]:
    """Return the textbook's labels: 1 for an obstacle, 2 at the goal, and one more for each move.

    A free cell that the wave cannot reach keeps its 0.

    >>> labels(np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], bool), (0, 0)).tolist()
    [[2, 3, 4], [3, 1, 5], [4, 5, 6]]
    """
    search = Search(free, unit_moves=True)
    search.start(goal)
    search.spread(Stop())
    moves = search.distances
    unlabelled = np.where(free, UNREACHED_LABEL, OBSTACLE_LABEL)
    return np.where(np.isfinite(moves), GOAL_LABEL + moves, unlabelled).astype(np.int32)


def fronts(free: NDArray[np.uint8], goal: Cell, start: Cell, *, unit_moves: bool) -> FloatArray:
    """Return the centres of the wave's front at even intervals on its way to the start."""
    search = Search(free, unit_moves=unit_moves)
    search.start(goal)
    whole = search.reach(start, Stop())
    row, column = np.nonzero(search.distances <= whole)
    behind = whole - search.distances[row, column]
    shown = np.flatnonzero(behind % max(whole // _FRONTS, 3) < 1)
    shown = shown[:: len(shown) // _MOST_FRONT_CELLS + 1]
    return np.column_stack([column[shown], row[shown]]).astype(np.float64) + 0.5
