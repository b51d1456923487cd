"""Planners from PyPI, each given our own fields so that it solves the same problem."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.grid import Terrain

Solver = Callable[[FloatArray, FloatArray], "FloatArray | None"]
"""Takes a start and a goal, and returns a polyline, all in cell coordinates."""

_OMPL_SECONDS = 2.0


def _cell(point: FloatArray) -> tuple[int, int]:
    return int(point[1]), int(point[0])


def _weights(terrain: Terrain) -> FloatArray:
    return np.where(terrain.free, terrain.cost, np.inf)


def pyastar(terrain: Terrain) -> Solver:
    """A* in C++. It prices a diagonal as a straight move, and cuts corners."""
    import pyastar2d

    weights = _weights(terrain).astype(np.float32)

    def solve(start: FloatArray, goal: FloatArray) -> FloatArray | None:
        cells = pyastar2d.astar_path(weights, _cell(start), _cell(goal), allow_diagonal=True)
        return None if cells is None else cells[:, ::-1] + 0.5

    return solve


def route_through_array(terrain: Terrain) -> Solver:
    """Dijkstra in Cython, from scikit-image."""
    from skimage import graph

    weights = _weights(terrain).astype(np.float64)

    def solve(start: FloatArray, goal: FloatArray) -> FloatArray | None:
        try:
            cells, _ = graph.route_through_array(weights, _cell(start), _cell(goal))
        except ValueError:
            return None
        return np.array(cells)[:, ::-1] + 0.5

    return solve


def rrt_connect(terrain: Terrain) -> Solver:
    """OMPL's RRT-Connect and simplifier. Its state check calls back into Python, which is slow."""
    from ompl import base, geometric, util

    util.setLogLevel(util.LOG_NONE)
    rows, columns = terrain.grid.shape
    bounds = base.RealVectorBounds(2)
    bounds.setLow(0.0)
    bounds.setHigh(0, float(columns))
    bounds.setHigh(1, float(rows))
    space = base.RealVectorStateSpace(2)
    space.setBounds(bounds)
    room = terrain.field.room_bound

    def solve(start: FloatArray, goal: FloatArray) -> FloatArray | None:
        setup = geometric.SimpleSetup(space)
        setup.setStateValidityChecker(lambda state: room(state[0], state[1]) >= 0)
        information = setup.getSpaceInformation()
        information.setStateValidityCheckingResolution(1 / space.getMaximumExtent())
        ends = [space.allocState(), space.allocState()]
        for state, point in zip(ends, (start, goal), strict=True):
            state[0], state[1] = point
        setup.setStartAndGoalStates(*ends)
        setup.setPlanner(geometric.RRTConnect(information))
        setup.solve(_OMPL_SECONDS)
        if not setup.haveExactSolutionPath():
            return None
        setup.simplifySolution()
        return np.array([(state[0], state[1]) for state in setup.getSolutionPath().getStates()])

    return solve


PEERS = {"pyastar2d": pyastar, "scikit-image": route_through_array, "ompl": rrt_connect}
