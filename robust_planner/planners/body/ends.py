"""The poses at which a body's trip may begin and end. In cell coordinates."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from robust_planner.arrays import FloatArray, Point, Pose, path_length
from robust_planner.ends.escapes import LOCKS, escapes
from robust_planner.errors import PlanningError, Reason
from robust_planner.planners.manoeuvres import End, Finder
from robust_planner.planners.manoeuvres._smoothing import poses_along
from robust_planner.safety import BodyCheck
from robust_planner.stop import Stop

# With less room than this, in cells, the search's own arcs may be too sharp to steer off a wall.
_STEERING_ROOM = 0.9
# Before a gentler arc, the robot may drive so many outer radii the other way to gain a run-up.
_RUN_UPS = (0.0, 0.5, 1.0)
_FREE_HEADINGS = 16
# Goals near a given one lie on so many rings. More bring the end nearer, and take longer to test.
_RINGS = 10
# A cell by which the end misses its goal costs as much as so many of travel.
_MISS_PRICE = 20.0


class Ends:
    """Finds the ends that one robot can use, on one grid."""

    def __init__(self, finder: Finder, check: BodyCheck, stop: Stop) -> None:
        self._body, self._check, self._stop = finder.body, check, stop
        assert check.limits
        self._limits = check.limits
        self._body.forget_ends()

    def starts(self, pose: Pose) -> list[End]:
        """Return the start itself or, if the robot does not fit there, its ways out.

        Raises:
            PlanningError: There is no way out.
        """
        if self._is_usable(pose):
            return [End(pose)]
        ways = escapes(self._check, self._limits, pose, self._stop)
        found = [End(w.end, w.cost, w.gear, w.poses) for w in ways if self._body.admit(*w.end)]
        if not found:
            raise self._refusal(pose, "start")
        return found

    def goals(self, place: Point, yaws: Sequence[float]) -> list[End]:
        """Return the poses with these headings at which the robot fits."""
        return [End((*place, yaw)) for yaw in yaws if self._is_usable((*place, yaw))]

    def goals_near(
        self, place: Point, radius: float, yaws: Sequence[float], target: Point
    ) -> list[End]:
        """Return poses within `radius` of a place, priced by their distance from `target`.

        Each has the first of `yaws` at which the robot fits there.
        """
        found = []
        for x, y in _rings(place, radius):
            self._stop.check()
            poses = ((x, y, yaw) for yaw in yaws if self._body.is_roomy(x, y, yaw))
            if pose := next(filter(self._check.fits, poses), None):
                found.append(End(pose, _MISS_PRICE * math.dist((x, y), target)))
        least = min((end.cost for end in found), default=0.0)
        found = [end._replace(cost=end.cost - least) for end in found]
        return sorted(found, key=lambda end: end.cost)

    def eased(self, end: End, *, is_goal: bool) -> list[End]:
        """Return poses with room to steer, each with a gentle arc from a tight start or to a goal.

        These leads keep all of the robot's padding. An end that is not tight has none.
        """
        if end.lead is not None or self._body.room(*end.pose) >= _STEERING_ROOM:
            return []
        limits, found = self._limits, []
        full_lock = self._check.grid.resolution / limits.turning_radius
        # The way to a goal is found backwards, from the goal.
        order = -1 if is_goal else 1
        gears, run_ups = ((1, -1), _RUN_UPS) if limits.allow_reverse else ((order,), (0.0,))
        for gear, run_up, lock in itertools.product(gears, run_ups, LOCKS):
            back = -gear * run_up * self._body.outer_radius
            way = self._up_to_room(end.pose, (back, 0.0), gear, lock * full_lock, _STEERING_ROOM)
            if way is not None and self._check.allows(lead := way[::order].copy()):
                x, y, yaw = way[-1].tolist()
                found.append(End((x, y, yaw), path_length(lead), order * gear, lead))
        return sorted(found, key=lambda each: each.cost)

    def blocked_goal(self, pose: Pose) -> PlanningError:
        """Return the error for a goal at which the robot does not fit."""
        return self._refusal(pose, "goal")

    def _is_usable(self, pose: Pose) -> bool:
        return self._check.fits(pose) and self._body.admit(*pose)

    def _up_to_room(
        self, start: Pose, first: tuple[float, float], gear: int, curvature: float, room: float
    ) -> FloatArray | None:
        """Return a first piece, of a length and a turn, and an arc, as far as a pose with room."""
        self._stop.check()
        length = min(self._check.escape.longest, math.pi / max(abs(curvature), 1e-9))
        poses = poses_along(start, np.array([first, (gear * length, curvature * length)]))
        for index, (x, y, yaw) in enumerate(poses.tolist()):
            if self._body.room(x, y, yaw) >= room and self._check.fits((x, y, yaw)):
                return poses[: index + 1]
        return None

    def _refusal(self, pose: Pose, name: str) -> PlanningError:
        grid = self._check.grid
        x, y = grid.to_world(pose[:2])
        value = grid.data[tuple(np.clip(pose[1::-1], 0, np.subtract(grid.shape, 1)).astype(int))]
        gap, needed = self._check.gap(pose), self._check.footprint.padding
        touches = gap <= 0
        if touches and value < 0:
            cause = "is in unknown space (see allow_unknown)"
        elif touches:
            cause = "puts the robot on an obstacle, an unknown cell or the map's edge"
        elif value == 99 and grid.kind == "costmap":
            cause = "is in a cell of cost 99, which is closed to the robot's centre"
        else:
            cause = (
                f"is {gap * grid.resolution:.3f} m from an obstacle, and needs over {needed:g} m"
            )
        where = f"the {name} ({x:.2f}, {y:.2f}) {cause}"
        if name == "goal":
            return PlanningError(
                Reason.GOAL_OCCUPIED, f"{where}; move or turn it, or raise goal_tolerance"
            )
        too_deep = not self._check.may_start_at(pose)
        remedy = "check the robot's pose" + (", or raise start_tolerance" if too_deep else "")
        if not (too_deep or self._limits.allow_reverse):
            remedy = "back the robot up, or set allow_reverse"
        return PlanningError(Reason.START_OCCUPIED, f"{where}, with no safe way out; {remedy}")


def headings(rule: str, yaw: float, arriving: float, tolerance: float = 0.0) -> list[float]:
    """Return the headings that a rule allows at a goal, the best first.

    `arriving` is a guess at the heading with which the robot will come.
    """
    if rule == "any":
        turns = [step * math.tau / _FREE_HEADINGS for step in range(_FREE_HEADINGS)]
        return [arriving + turn for turn in sorted(turns, key=lambda turn: -math.cos(turn))]
    yaws = [yaw] if rule == "exact" else [yaw, yaw + math.pi]
    yaws.sort(key=lambda each: -math.cos(each - arriving))
    shares = (0, 0.5, -0.5, 0.999, -0.999) if tolerance else (0,)
    return [each + share * min(tolerance, math.pi) for share in shares for each in yaws]


def _rings(centre: Point, radius: float) -> list[list[float]]:
    """Return the centre, and points on rings round it that are at least a third of a cell apart."""
    count = min(_RINGS, math.ceil(3 * radius))
    places: list[FloatArray] = [np.zeros((1, 2))]
    for ring in range(1, count + 1):
        angles = np.arange(4 * ring) * math.tau / (4 * ring)
        places.append(
            0.999 * radius * ring / count * np.column_stack([np.cos(angles), np.sin(angles)])
        )
    points: list[list[float]] = (np.vstack(places) + centre).tolist()
    return points
