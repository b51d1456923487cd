"""Makes a body's motion of a disc's path, with manoeuvres where the body can't follow it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray, Pose, distances_along
from robust_planner.ends.end import FORWARD, End
from robust_planner.grid.poses import SAME_POINT, densify
from robust_planner.methods.base import Route
from robust_planner.methods.hybrid_astar import Manoeuvre
from robust_planner.methods.hybrid_astar._smoothing import biarc, poses_along
from robust_planner.pipeline.motion import Motion, effort, stretch_round
from robust_planner.pipeline.problem import Problem
from robust_planner.safety import limits
from robust_planner.safety.motion import Steps

# At a sharper corner than this, in radians, the robot stops and turns on the spot.
_SHARP_CORNER = 0.3
# An end's heading that is off the path's by less than this, in radians, is met by steering, so
# that a robot that is replanned for on the move need not stop. The first angle is only rounding.
_ALIGNED, _STEERED_TURN = 1e-6, 0.9
# The angles, in radians, by which a followed step may always miss its mean heading, and by which it
# may at most because one of its poses points at the other; and the tightest S-bend within a step.
_SLIP, _POINTING_SLIP, _S_BEND_METRES = 0.005, 0.09, 0.25
_MOST_STEP_TURN = 0.1  # Between two poses of a slide, in radians.
# With less room than this, in metres, a stretch goes to the search although the body would pass.
_CRAMPED_METRES = 0.08
# A manoeuvre leaves the path so many run-ups before a tight place, and rejoins it so many after.
_RUN_UPS = (1.0, 2.5, 6.0)
# A robot that slides must leave it early enough to take any heading before the place.
_SLIDING_RUN_UPS = _RUN_UPS[1:]
# The states that one try may expand. More repair harder places, and delay the search of the whole.
MOST_EXPANSIONS = 4000
# A manoeuvre that is longer than its stretch by so many run-ups has gone round by another door.
_DETOUR_RUN_UPS = 8.0


class Repair:
    """Repairs the paths of one robot on one grid.

    Attributes:
        run_up: The cells of travel in which the robot can line up with a tight place.
    """

    def __init__(self, problem: Problem) -> None:
        search, check = problem.search, problem.checks.of_robot
        self._problem, self._search, self._check, self._stop = problem, search, check, problem.stop
        self._cell, self._drive = check.grid.resolution, search.drive
        self.run_up = search.body.outer_radius + self._drive.turning_radius / self._cell
        # A car that is given too short a run-up shunts or loops, and a longer one is then tried.
        self._fair_extra = self.run_up * (_DETOUR_RUN_UPS if self._drive.turn_in_place else 0.5)

    def repaired(
        self, route: Route, starts: Sequence[End], goals: Sequence[End], *, free_heading: bool
    ) -> Motion | None:
        """Return a motion along a route from the first start, or None if a place defeats it."""
        poses = self._followed(route, starts[0].pose, () if free_heading else goals)
        steps = Steps.of(poses)
        blocked, cramped = self._trouble(poses, steps, starts[0], goals)
        along = np.r_[0, np.cumsum(np.abs(steps.lengths))]
        motion, done, end = Motion(cut_short=route.cut_short, source=route), 0, len(poses) - 1
        tight = np.flatnonzero(blocked | cramped)
        while len(tight):
            tries: list[tuple[float, int, int, Manoeuvre]] = []
            for run_ups in _SLIDING_RUN_UPS if self._drive.allow_sideways else _RUN_UPS:
                first, last = stretch_round(along, tight, run_ups * self.run_up, done)
                found = self._search.between(
                    starts if first == 0 else [passing(poses[first])],
                    goals if last == end else [passing(poses[last])],
                    self._stop,
                    free_heading=free_heading and last == end,
                    budget=MOST_EXPANSIONS,
                )
                extra = (
                    self._effort(found.poses) - along[last] + along[first] if found else math.inf
                )
                if found and extra <= _DETOUR_RUN_UPS * self.run_up:
                    tries.append((extra, first, last, found))
                is_passable = not blocked[first : last + (last == end)].any()
                # A longer run-up frees an end that is stuck, but widens no door.
                is_last = last - first == end - done or not (
                    found or self._search.failure.stuck_end
                )
                if is_passable or is_last or extra <= self._fair_extra:
                    break
            if tries:
                _, first, last, found = min(tries, key=lambda each: each[0])
                if first:
                    motion.follow(starts[0], poses[done : first + 1])
                motion.add(found.poses, searched=True)
                motion.cut_short |= found.cut_short
                done = last
            elif not is_passable:
                return None
            tight = tight[tight >= last + (last == end)]
        if done < end or not motion.parts:
            motion.follow(starts[0], poses[done:])
        return motion

    def _effort(self, poses: FloatArray) -> float:
        """Return a motion's length, with half a run-up for each cusp."""
        steps = Steps.of(poses)
        return float(np.abs(steps.lengths).sum()) + len(steps.cusps) * self.run_up / 2

    def _followed(self, route: Route, start: Pose, goals: Sequence[End]) -> FloatArray:
        """Return the route as a motion from the start's heading to the nearest of the goals'.

        The robot faces the way that it goes, unless it can slide and that takes less effort.
        """
        points = np.ascontiguousarray(route.points, np.float64)
        if route.yaws is not None:
            poses = densify(points, np.ascontiguousarray(route.yaws, np.float64))
        else:
            poses = _with_headings(densify(points), start[2])
        yaws = [goal.pose[2] for goal in goals if goal.pose[:2] == goals[0].pose[:2]]
        poses = self._turned_onto(poses, start[2], 1)
        if yaws:
            yaw = _nearest(yaws, poses[-1, 2])
            poses = np.ascontiguousarray(self._turned_onto(poses[::-1], yaw, -1)[::-1])
        if not self._drive.allow_sideways or len(line := densify(points)) == 1:
            return poses
        slid = _slid_along(line, start[2], _nearest(yaws, start[2]))
        return min(poses, slid, key=lambda each: effort(each, self._problem))

    def _turned_onto(self, poses: FloatArray, yaw: float, gear: int) -> FloatArray:
        """Begin a path at another heading, by steering onto it or else by turning on the spot."""
        start = (poses[0, 0], poses[0, 1], yaw)
        if _ALIGNED < abs(math.remainder(poses[0, 2] - yaw, math.tau)) < _STEERED_TURN:
            radius = self._drive.turning_radius / self._cell
            near = poses[: min(round(2 * self.run_up), len(poses) // 2 + 1)]
            ahead = np.hypot(*(near[:, :2] - start[:2]).T)
            for run_ups in (1.0, 2.0):
                index = int(np.argmin(np.abs(ahead - run_ups * self.run_up)))
                pieces = biarc(start, _pose(poses[index]), gear, radius)
                if index and pieces is not None:
                    return np.vstack([poses_along(start, pieces)[:-1], poses[index:]])
        turned = np.vstack([_spin(start, poses[0, 2])[:-1], poses])
        turned[0, 2] = yaw
        return turned

    def _is_kinked(self, steps: Steps) -> NDArray[np.bool_]:
        """Tell for each step whether it is further from an arc than a smooth line's step is."""
        drive, lengths = self._drive, np.abs(steps.lengths)
        radius = 0.0 if drive.turn_in_place else drive.turning_radius
        # Two opposite arcs of radius r, together s long, end s / 4r radians off their heading.
        s_bend = np.minimum(lengths, 1.0) * self._cell / (4 * max(radius, _S_BEND_METRES))
        pointing = np.minimum(np.abs(steps.turns) / 2, _POINTING_SLIP)
        is_kinked: NDArray[np.bool_] = np.abs(steps.slips) > _SLIP + s_bend + pointing
        return is_kinked

    def _trouble(
        self, poses: FloatArray, steps: Steps, start: End, goals: Sequence[End]
    ) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Tell for each pose whether the robot is blocked from there, and whether it is cramped."""
        slides = self._drive.allow_sideways
        moves = steps.arcs * np.exp(1j * steps.slips) if slides else steps.arcs
        pieces = np.column_stack([moves.real, steps.turns, moves.imag])
        wanted = 0.0 if self._check.robot.footprint.is_disc else _CRAMPED_METRES / self._cell
        wanted = max(wanted, self._search.risky_room)
        rooms = self._search.body.rooms_along(poses, pieces, wanted)
        blocked = rooms < 0
        for faulty in limits.faults(self._drive, poses, self._cell).values():
            blocked |= faulty
        if not slides:
            blocked |= self._is_kinked(steps)
        # Where the path joins another, the robot is on the move and should not stop to turn.
        if len(blocked):
            blocked[0] |= start.gear == FORWARD and start.lead is None and steps.lengths[0] == 0
            blocked[-1] |= goals[0].gear == FORWARD and steps.lengths[-1] == 0
        misses = math.dist(poses[-1, :2], goals[0].pose[:2]) > 2 * SAME_POINT
        return np.r_[blocked, misses], np.r_[rooms < wanted, False]


def _with_headings(poses: FloatArray, yaw: float) -> FloatArray:
    """Given poses that each face the next, turn them halfway round their corners."""
    if len(poses) == 1:
        return np.array([(*poses[0, :2], yaw)])
    corners = np.r_[0, Steps.of(poses).turns]
    sharp = np.abs(corners) > _SHARP_CORNER
    leaving = poses[:, 2].copy()
    poses[:, 2] -= np.where(sharp, corners, corners / 2)
    parts, done = [], 0
    for index in np.flatnonzero(sharp).tolist():
        parts += [poses[done:index], _spin(_pose(poses[index]), leaving[index])]
        done = index + 1
    return np.vstack([*parts, poses[done:]])


def _slid_along(line: FloatArray, first: float, last: float) -> FloatArray:
    """Return poses along a line whose heading turns steadily from the first to the last."""
    along, turn = distances_along(line), math.remainder(last - first, math.tau)
    shares = along / along[-1]
    parts = max(math.ceil(abs(turn) * np.diff(shares).max() / _MOST_STEP_TURN), 1)
    indices = np.linspace(0, len(line) - 1, parts * (len(line) - 1) + 1)
    columns = line[:, 0], line[:, 1], first + turn * shares
    return np.column_stack([np.interp(indices, np.arange(len(line)), each) for each in columns])


def _nearest(yaws: Sequence[float], yaw: float) -> float:
    return max(yaws, key=lambda each: math.cos(each - yaw), default=yaw)


def _spin(pose: Pose, yaw: float) -> FloatArray:
    return poses_along(pose, np.array([(0, math.remainder(yaw - pose[2], math.tau))]))


def passing(pose: FloatArray) -> End:
    """Return an end at a pose that the robot drives forward through."""
    return End(_pose(pose), gear=FORWARD)


def _pose(row: FloatArray) -> Pose:
    x, y, yaw = row.tolist()
    return x, y, yaw
