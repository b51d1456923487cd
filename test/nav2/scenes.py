"""The world that the Nav2 tests share."""

import numpy as np

import robust_planner as rp

START, GOAL = (1.2, 1.5, 0.0), (8.5, 1.5, 0.0)
MAIN_PLANNERS = ("vcdp", "flow_cut", "dubins", "spatial_network")


def cells(*boxes):
    """10 m by 6 m of floor, with obstacles (x0, y0, x1, y1) in metres."""
    data = np.zeros((120, 200), np.int8)
    for box in boxes:
        x0, y0, x1, y1 = (round(each / 0.05) for each in box)
        data[y0:y1, x0:x1] = 100
    return data


def walled(*boxes):
    walls = (0, 0, 10, 0.1), (0, 5.9, 10, 6), (0, 0, 0.1, 6), (9.9, 0, 10, 6)
    return rp.Grid(cells(*walls, *boxes))


def rooms(*boxes):
    """Two rooms, with a door 1.4 m wide away from the straight line between the ends."""
    return walled((5, 0, 5.3, 2.6), (5, 4, 5.3, 6), *boxes)
