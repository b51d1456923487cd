"""Small maps for the tests of risk."""

import numpy as np

import robust_planner as rp

CELL = 0.05
MAIN = ("vcdp", "flow_cut", "dubins", "spatial_network", "hybrid_astar")
CART = [[0.45, 0.25], [0.45, -0.25], [-0.45, -0.25], [-0.45, 0.25]]


def floor(width, height, *boxes, kind="occupancy"):
    """Return a grid with obstacles (x0, y0, x1, y1), all in metres."""
    data = np.zeros((round(height / CELL), round(width / CELL)), np.int8)
    for box in boxes:
        x0, y0, x1, y1 = (round(each / CELL) for each in box)
        data[y0:y1, x0:x1] = 100
    return rp.Grid(data, resolution=CELL, kind=kind)


def two_doors(far, narrow=0.7, kind="occupancy"):
    """Return a wall at x = 5, with a narrow door at y = 2 and one 1.6 m wide from y = `far`."""
    walls = (0, 2 - narrow / 2), (2 + narrow / 2, far), (far + 1.6, far + 3)
    return floor(10, far + 3, *((5, low, 5.2, high) for low, high in walls), kind=kind)


START, GOAL = (2, 2, 0), (8, 2, 0)


def takes_the_narrow_door(plan):
    return plan.poses[:, 1].max() < 2.6


def line(start, end, count=100):
    """Return the poses of a straight path."""
    yaw = np.arctan2(end[1] - start[1], end[0] - start[0])
    return np.linspace((*start, yaw), (*end, yaw), count)
