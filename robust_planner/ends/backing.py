"""The ways by which a robot may back out of a start that it cannot leave forwards. In cells."""

from __future__ import annotations

import numpy as np

from robust_planner.arrays import FloatArray, Pose, as_pose, path_length
from robust_planner.ends.end import REVERSE, End
from robust_planner.ends.escapes import LOCKS, arcs, escapes
from robust_planner.safety import Check
from robust_planner.stop import Stop

# The robot may stop after each such share of its size.
_STOP_EVERY = 0.25
# A cell backwards costs so many forwards, so that the robot backs no further than it must.
_BACKING_COST = 4.0
# It keeps this much room, in cells, so that a search can go on from where it stops.
_ROOM = 0.6


def backings(check: Check, start: Pose, stop: Stop) -> list[End]:
    """Return where the robot can stop within its `back_out_distance`, the nearest first.

    It backs straight, at full lock either way, and down the middle of whatever it is in.
    """
    drive, shape, cell = check.robot.drive, check.shape, check.grid.resolution
    assert drive
    outs = [End(start, lead=np.array([start]))] if check.fits(start) else []
    outs = outs or escapes(check, start, stop, gears=(REVERSE,))[:1]
    step = max(_STOP_EVERY * (shape.lever + shape.margin), 1.0)
    turn, found = min(step * cell / drive.turning_radius, 0.5), []
    for out in outs:
        for locks in [0.0], [1.0], [-1.0], LOCKS:
            assert out.lead is not None
            way = out.lead
            while path_length(way) + step <= drive.back_out_distance / cell:
                stop.check()
                more = _roomiest(check, way[-1], [(-step, lock * turn) for lock in locks])
                if more is None or abs(more[-1, 2] - start[2]) > np.pi:
                    break
                way = np.vstack([way, more[1:]])
                if shape.clear(way[-1:], _ROOM)[0]:
                    found.append(
                        End(
                            as_pose(way[-1], "start"),
                            _BACKING_COST * path_length(way),
                            REVERSE,
                            way,
                        )
                    )
    return sorted(found, key=lambda end: end.cost)


def _roomiest(
    check: Check, pose: FloatArray, pieces: list[tuple[float, float]]
) -> FloatArray | None:
    """Return the clear piece after which the robot could go on straight with the most room."""
    shape, start = check.shape, as_pose(pose, "start")
    ways = [way for piece in pieces if check.is_open(way := arcs(start, [piece]))]
    reach, length = shape.margin + shape.lever, pieces[0][0]

    def room(way: FloatArray) -> float:
        onward = arcs(as_pose(way[-1], "start"), [(3 * length, 0.0)])
        gap = shape.least_gap(onward, reach)
        return shape.obstacles.least_clearance(onward, 2 * reach) if gap is None else gap

    return max(ways, key=room) if len(ways) > 1 else next(iter(ways), None)
