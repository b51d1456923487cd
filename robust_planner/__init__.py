"""Global path planners that state their margin and check it.

>>> import numpy as np
>>> import robust_planner as rp
>>> grid = rp.Grid(np.zeros((40, 80), int), resolution=0.05)
>>> plan = rp.make_planner("vcdp").plan(grid, (0.5, 1.0, 0.0), (3.5, 1.0, 0.0))
>>> round(plan.length, 2)
3.0
"""

from robust_planner._version import __version__ as __version__
from robust_planner.errors import InputError, PlanningError, Reason
from robust_planner.files import load_map
from robust_planner.grid import Grid
from robust_planner.plan import Layer, Plan
from robust_planner.planners.base import Planner
from robust_planner.progress import Progress
from robust_planner.registry import PLANNER_NAMES, make_planner
from robust_planner.stop import CancelToken

__all__ = [
    "PLANNER_NAMES",
    "CancelToken",
    "Grid",
    "InputError",
    "Layer",
    "Plan",
    "Planner",
    "PlanningError",
    "Progress",
    "Reason",
    "load_map",
    "make_planner",
]
