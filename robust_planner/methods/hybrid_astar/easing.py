"""Gentle arcs from a clear start, or to a goal, at which the search's own arcs are too sharp."""

from __future__ import annotations

import itertools
import math

import numpy as np

from robust_planner.arrays import path_length
from robust_planner.ends import End
from robust_planner.ends.escapes import LOCKS
from robust_planner.methods.hybrid_astar._smoothing import poses_along
from robust_planner.methods.hybrid_astar.search import ManoeuvreSearch
from robust_planner.safety import Check
from robust_planner.stop import Stop

# With less room than this, in cells, the search's own arcs may be too sharp to steer off a wall.
_STEERING_ROOM = 0.9
# How far the robot may first drive the other way to make room for a gentle arc, in outer radii.
_RUN_UPS = (0.0, 0.5, 1.0)


def eased(
    search: ManoeuvreSearch, check: Check, end: End, stop: Stop, *, is_goal: bool
) -> list[End]:
    """Return poses with room to steer, each with its arc. An end that is not tight has none."""
    body, drive, found = search.body, search.drive, []
    if end.lead is not None or body.room(*end.pose) >= _STEERING_ROOM:
        return []
    full_lock = check.grid.resolution / drive.turning_radius
    order = -1 if is_goal else 1  # The way to a goal is found backwards, from the goal.
    gears, run_ups = (drive.gears, _RUN_UPS) if drive.allow_reverse else ((order,), (0.0,))
    for gear, run_up, lock in itertools.product(gears, run_ups, LOCKS):
        stop.check()
        curvature = lock * full_lock
        length = min(check.escape.longest, math.pi / max(abs(curvature), 1e-9))
        pieces = (-gear * run_up * body.outer_radius, 0.0), (gear * length, curvature * length)
        poses = poses_along(end.pose, np.array(pieces))
        for index, (x, y, yaw) in enumerate(poses.tolist()):
            if body.room(x, y, yaw) >= _STEERING_ROOM and check.fits((x, y, yaw)):
                if check.allows(lead := poses[: index + 1][::order].copy()):
                    found.append(End((x, y, yaw), path_length(lead), order * gear, lead))
                break
    return sorted(found, key=lambda each: each.cost)
