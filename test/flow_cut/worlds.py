"""Grids that are hard on a band: each returns the grid, a start and a goal. Cells are 0.05 m."""

import numpy as np
from scipy import ndimage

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


def _across(data, rng):
    """A trip from the left of a map to its right, with both ends well inside."""
    rows, columns = data.shape
    ends = [(x, int(rng.integers(rows // 4, 3 * rows // 4))) for x in (18, columns - 18)]
    for x, y in ends:
        data[y - 13 : y + 13, x - 13 : x + 13] = 0
    return _trip(data, *ends)


def rough_ground(rng):
    """Costs that change over two or three cells."""
    noise = ndimage.gaussian_filter(rng.random((80, 180)), rng.uniform(1, 2))
    return _across((98 * ((noise - noise.min()) / np.ptp(noise)) ** 3).astype(int), rng)


def scattered_spots(rng):
    """Dear spots of two cells by two on open floor, which a corridor can sometimes miss."""
    spots = np.kron(rng.random((40, 90)) < 0.04, np.ones((2, 2), int))
    return _across(98 * spots, rng)


def slanted_ruts(rng):
    """Dear ruts at any slant. The lanes between them are a little too narrow, but for one."""
    rows, columns = np.mgrid[:90, :220]
    slant = rng.uniform(-0.25, 0.25)
    aside = (rows - 45) * np.cos(slant) - (columns - 110) * np.sin(slant) - rng.uniform(-20, 20)
    rutted = (abs(aside) >= 6.6) & ((abs(aside) - 6.6) % 11 < 2.5) & (abs(columns - 110) < 70)
    return _across(98 * rutted, rng)


def rutted_doors(rng):
    """Two thick walls with three doors each. Dear strips line some of the doors' sides."""
    data = worlds.floor(90, 200)
    for left in (45, 120):
        data[:, left : left + 35] = 100
        for top in np.array([10, 37, 64]) + rng.integers(-4, 5, 3):
            data[top : top + 14, left : left + 35] = rng.choice([0, 98, 98])
            data[top + 2 : top + 12, left : left + 35] = rng.integers(0, 15)
    return _across(data, rng)


def pillars_on_rough_ground(rng):
    grid, start, goal = rough_ground(rng)
    data = grid.data.copy()
    for x, y in zip(range(45, 140, 22), rng.integers(15, 60, 5), strict=True):
        data[y : y + 6, x : x + 6] = 100
    return rp.Grid(data), start, goal


DETAILED = rough_ground, scattered_spots, slanted_ruts, rutted_doors, pillars_on_rough_ground


def two_aisles():
    """A straight aisle with dear edges, and a clean one that is a detour.

    The floor between the edges is 10 cells wide, so only a corridor of 12 covers any of them.
    """
    data = worlds.floor(80, 220)
    data[:, 50:170] = 100
    data[12:28, 50:170], data[15:25, 50:170], data[48:66, 50:170] = 98, 0, 0
    return _trip(data, (18, 20), (202, 20))
