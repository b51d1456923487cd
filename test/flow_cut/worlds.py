"""Grids that are hard on a band: each returns the grid, a start and a goal. Cells are 0.05 m."""

import numpy as np

import robust_planner as rp
from test import worlds


def _trip(data, start, goal):
    grid = rp.Grid(data)
    return grid, worlds.pose_at(grid, *start), worlds.pose_at(grid, *goal)


def hairpin(lane):
    """Out and back along the two sides of a wall one cell thick."""
    data = worlds.floor(2 * lane + 1, 150)
    data[lane, : 150 - lane] = 100
    return _trip(data, (lane, lane / 2), (lane, 1.5 * lane + 1))


def spiral(lane, legs=9):
    """A square spiral with walls one cell thick, and the goal at its centre."""
    pitch = lane + 1
    steps = [1j**leg * (leg // 2 + 1) for leg in range(legs)]
    corners = np.cumsum([0, *steps])
    corners = (corners - corners.real.min() - 1j * corners.imag.min()) * pitch
    x, y = corners.real.round().astype(int), corners.imag.round().astype(int)
    data = np.full((y.max() + lane, x.max() + lane), 100, np.int8)
    for leg in range(legs):
        (left, right), (top, bottom) = sorted(x[leg : leg + 2]), sorted(y[leg : leg + 2])
        data[top : bottom + lane, left : right + lane] = 0
    return _trip(data, (x[-1] + lane / 2, y[-1] + lane / 2), (x[0] + lane / 2, y[0] + lane / 2))


def ruts():
    """A hall with dear lines along it, a little too close for a corridor of 12 cells.

    A disc midway between two barely touches either, but a corridor there covers both.
    """
    data = worlds.floor(45, 300)
    data[::11] = 98
    return _trip(data, (10, 17), (290, 17))
