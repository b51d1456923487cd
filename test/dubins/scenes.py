"""Scenes that several tests plan in, with cells of 0.05 m."""

import math

import numpy as np
from scipy import ndimage

import robust_planner as rp
from test import worlds
from test.contract.cases import make
from test.dubins import reference

CELL = 0.05


def car(**options):
    """A planner that must reach the exact goal, unless told otherwise."""
    return make("dubins", **{"goal_tolerance": 0, "goal_yaw_tolerance": 0, **options})


def room(width, height, *boxes):
    """A costmap with solid boxes, each (left, bottom, right, top); all in metres."""
    data = worlds.floor(round(height / CELL), round(width / CELL))
    for box in boxes:
        left, bottom, right, top = (round(side / CELL) for side in box)
        data[bottom:top, left:right] = 100
    return rp.Grid(data, CELL)


def tunnel(rng, radius, half_width):
    """Solid rock, hollowed out round a random drive. Return the grid and the drive's poses."""
    word = "".join(rng.choice(list("LSR"), 7))
    poses = reference.drive(
        (0, 0, rng.uniform(0, math.tau)), word, rng.uniform(0.3, 1.5, 7) * radius, radius, CELL / 2
    )
    poses[:, :2] += half_width + 4 * CELL - poses[:, :2].min(axis=0)
    column, row = (poses[:, :2] / CELL).astype(int).T
    rock = np.ones(np.array([row.max(), column.max()]) + round(half_width / CELL) + 5, bool)
    rock[row, column] = False
    # Centres stand for the drive and for the squares, and each is off by up to 0.71 cells.
    rock = ndimage.distance_transform_edt(rock) > half_width / CELL + 1.42
    return rp.Grid(100 * rock, CELL, kind="occupancy"), poses
