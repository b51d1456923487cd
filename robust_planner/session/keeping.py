"""Keeps the route that the robot is on, until it is blocked or clearly worse.

Near a tie, a start that jitters by a cell sends successive plans round an obstacle on alternate
sides. So every replan is compared with the old route. While the two agree the new plan is used,
since it suits the newest grid and has its own evidence. Only when it goes another way, for no
clear gain, is the robot joined to the old route instead.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from robust_planner import tours
from robust_planner.arrays import FloatArray, Pose, path_length
from robust_planner.errors import PlanningError, Reason
from robust_planner.grid import Grid
from robust_planner.grid.poses import densify, to_world
from robust_planner.plan import Plan
from robust_planner.planners.base import Planner
from robust_planner.session.planners import overridden
from robust_planner.session.transforms import Transform
from robust_planner.stop import CancelToken, Stop

# How far along the old route to try to rejoin it, in metres: gently first.
_REJOIN_AFTER = (1.5, 0.75, 3.0, 0.3)
# A saving of fewer cells than this is what jitter and the join itself can cause.
_NOISE_CELLS = 4
# A steered robot is this many metres from a pose for each radian that their headings differ.
_METRES_PER_RADIAN = 0.3
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Leg:
    """A plan to one goal as it was published, and the pose of it that the robot has reached."""

    goal: Pose
    plan: Plan
    reached: int = 0
    rejoins: Leg | None = None
    """For a kept route, the leg as its planner made it, so that no drift adds up in it."""
    is_unplanned: bool = False
    """Whether a partial path ends before this leg, whose plan is then just that end."""

    @property
    def ahead(self) -> FloatArray:
        """The poses that are still to be driven."""
        return self.plan.poses[self.reached :]

    def moved(self, shift: Transform) -> Leg:
        """Return the leg turned and shifted as a whole."""
        plan = replace(self.plan, poses=shift.carry(self.plan.poses), sketch=None)
        goal = (shift @ Transform.of(self.goal)).planar()
        rejoins = self.rejoins and self.rejoins.moved(shift)
        return replace(self, goal=goal, plan=plan, rejoins=rejoins)

    def ends_at(self, goal: Pose) -> bool:
        """Tell whether `goal` is this leg's, but for rounding."""
        turn = math.remainder(goal[2] - self.goal[2], math.tau)
        return math.hypot(math.dist(goal[:2], self.goal[:2]), turn) < 1e-9


def earlier_order(goals: Sequence[Pose], earlier: Sequence[Leg]) -> list[int]:
    """Return the order that these goals already have, if any, since a tour can flip-flop too."""
    order: list[int] = []
    for leg in earlier[-len(goals) :]:
        order += [i for i, goal in enumerate(goals) if leg.ends_at(goal) and i not in order][:1]
    return order if len(order) == len(goals) else []


@dataclass(frozen=True)
class Keeper:
    """Judges old legs by one planner on one grid."""

    planner: Planner[Any]
    grid: Grid

    def plan(
        self,
        start: Pose,
        goals: Sequence[Pose],
        earlier: Sequence[Leg],
        slack: float,
        cancel: CancelToken | None,
    ) -> tuple[Plan, list[Leg]]:
        """Return a plan through the goals that keeps to the `earlier` legs, and its own legs."""
        # A navigator drops goals from the front as it passes them, so legs pair up from the end.
        paired: list[Leg | None] = [*[None] * len(goals), *earlier][-len(goals) :]
        # By their poses, as a car may be given several legs to one goal before one is chosen.
        made: dict[int, Leg] = {}

        def plan_leg(index: int, here: Pose, goal: Pose) -> Plan:
            old, plan = paired[index], None
            if old and old.ends_at(goal) and not old.is_unplanned:
                plan, leg = self._replan(old, here, slack, cancel)
            # The robot may be beside its path, but a later leg must begin where the last ends.
            if plan is None or (index and plan.details.get("start_moved")):
                plan = self.planner.plan(self.grid, here, goal, cancel=cancel)
                leg = Leg(goal, plan)
            made[id(plan.poses)] = leg
            return plan

        plans = tours.legs_in_order(self.planner, self.grid, start, goals, cancel, plan_leg)
        joined, legs = tours.join_legs(plans), [made[id(plan.poses)] for plan in plans]
        # The goals beyond a partial path are remembered, so that a replan tries them again.
        standing = Plan(joined.poses[-1:], 0.0, joined.min_clearance, {"partial": True})
        legs += [Leg(goal, standing, is_unplanned=True) for goal in goals[len(legs) :]]
        kept = any(plan.details.get("kept_route") for plan in plans)
        return replace(joined, details=joined.details | {"kept_route": kept}), legs

    def advanced(self, legs: Sequence[Leg], robot: Pose) -> list[Leg]:
        """Return what is left of the legs for a robot that is following them."""
        poses = np.vstack([leg.ahead for leg in legs])
        gaps = np.hypot(poses[:, 0] - robot[0], poses[:, 1] - robot[1])
        if self.planner.keeps_headings:
            turns = (poses[:, 2] - robot[2] + math.pi) % math.tau - math.pi
            gaps += _METRES_PER_RADIAN * np.abs(turns)
        # Where a route passes a place twice, the first pass counts, so that no goal is skipped.
        index = int(np.argmax(gaps <= gaps.min() + 2 * self._same_way))
        while index + 1 < len(gaps) and gaps[index + 1] <= gaps[index]:
            index += 1
        left = list(legs)
        while index >= len(left[0].ahead):
            index -= len(left.pop(0).ahead)
        return [replace(left[0], reached=left[0].reached + index), *left[1:]]

    def has_arrived(self, leg: Leg, robot: Pose) -> bool:
        """Tell whether the robot is at the end of the leg, to within goal_tolerance."""
        if leg.plan.details.get("partial"):
            return False
        near: float = max(self.planner.parameters.goal_tolerance, self.grid.resolution)
        return path_length(leg.ahead) <= near >= math.dist(robot[:2], leg.ahead[-1, :2])

    def is_blocked(self, leg: Leg) -> bool:
        """Tell whether what is left of the leg fails the planner's last check."""
        return self._certified(leg.ahead) is None

    def _replan(
        self, old: Leg, start: Pose, slack: float, cancel: CancelToken | None
    ) -> tuple[Plan, Leg]:
        """Return a plan from `start` to the leg's goal, and the leg to remember."""
        stop = Stop(self.planner.parameters.time_limit, cancel)
        [old] = self.advanced([old.rejoins or old], start)
        try:
            fresh = self.planner.plan(self.grid, start, old.goal, cancel=cancel)
        except PlanningError as error:
            if error.reason not in (Reason.TIMEOUT, Reason.NO_PATH):
                raise
            # Checking the old route must not finish a preparation that ran out of time.
            self.planner.terrain(self.grid, stop)
            if kept := self._rejoined(old, start, stop, cancel):
                return kept, Leg(old.goal, kept, rejoins=old)
            raise
        if self._strays(fresh, old) and not self._ends_nearer(fresh, old.plan):
            # A moving window forgets the end of a dead end as the robot backs out of it. The old
            # route was planned in sight of that, so a partial path that gets no nearer loses to it.
            partial = fresh.details["partial"]
            kept = self._rejoined(self._in_window(old) if partial else old, start, stop, cancel)
            if kept and (partial or not self._clearly_worse(kept, fresh, slack)):
                return kept, Leg(old.goal, kept, rejoins=old)
            if stop.cancelled:  # The join was cut off, which is no reason to leave the route.
                stop.check()
        return fresh, Leg(old.goal, fresh)

    @property
    def _same_way(self) -> float:
        """No obstacle fits between two safe paths that are this many metres apart."""
        return max(self.planner.margin, 0.75 * self.grid.resolution)

    def _in_window(self, leg: Leg) -> Leg:
        """Return the leg up to where it first comes within the margin of the grid's edge."""
        cells = self.grid.to_cells(leg.ahead[:, :2])
        gaps = np.minimum(cells, self.grid.shape[::-1] - cells).min(axis=1)
        outside = np.flatnonzero(gaps < self.planner.margin / self.grid.resolution)
        if len(outside) == 0 or outside[0] == 0:
            return leg
        poses = leg.plan.poses[: leg.reached + outside[0]]
        short = math.dist(poses[-1, :2], leg.goal[:2])
        return replace(leg, plan=replace(leg.plan, poses=poses, partial=True, goal_moved=short))

    def _strays(self, plan: Plan, old: Leg, allowance: float = 0.0) -> bool:
        return bool(_distances(plan.poses, old.ahead).max() > self._same_way + allowance)

    def _ends_nearer(self, plan: Plan, other: Plan) -> bool:
        nearer_by: float = other.details["goal_moved"] - plan.details["goal_moved"]
        return nearer_by > self.grid.resolution or plan.details["goal_moved"] == 0 < nearer_by

    def _clearly_worse(self, kept: Plan, fresh: Plan, slack: float) -> bool:
        """Weigh the saving against the stretch where they differ, not against a long way after."""
        apart = np.flatnonzero(_distances(kept.poses, fresh.poses) > self._same_way)
        detour = kept.poses[apart[0] : apart[-1] + 1] if len(apart) else kept.poses[:1]
        at_stake, old, new = (
            self.planner.cost(self.grid, poses) for poses in (detour, kept.poses, fresh.poses)
        )
        noise = _NOISE_CELLS * self.grid.resolution * old / max(kept.length, 1e-9)
        return old - new > slack * at_stake + noise

    def _rejoined(
        self, old: Leg, start: Pose, stop: Stop, cancel: CancelToken | None
    ) -> Plan | None:
        """Return a checked plan for a robot at `start` along the old route, if there is one."""
        for poses in self._joins(old, start, stop, cancel):
            if (plan := self._certified(poses)) is not None:
                # The method's evidence is about the path as it was planned, so it is set apart.
                keys = "goal_moved", "goal_turned", "partial"
                ending = {key: old.plan.details[key] for key in keys}
                history = {"cut_short": False, "kept_route": True, "kept_from": old.plan.details}
                history["start_moved"] = math.dist(start[:2], poses[0, :2])
                if self.planner.moves_a_body:
                    history["manoeuvres"] = _manoeuvres_of(poses, old.plan)
                details = plan.details | ending | history
                return Plan(plan.poses, plan.length, plan.min_clearance, details, old.plan.sketch)
        return None

    def _joins(
        self, old: Leg, start: Pose, stop: Stop, cancel: CancelToken | None
    ) -> Iterator[FloatArray]:
        """Yield paths that lead from `start` onto the old route and along it."""
        route = old.ahead
        along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(route[:, :2], axis=0), axis=1))]
        offset = math.dist(start[:2], route[0, :2])
        turning_radius = self.planner.parameters.turning_radius * self.planner.keeps_headings
        scale = max(1.0, turning_radius, 3 * offset, 4 * self.grid.resolution)
        places = np.searchsorted(along, scale * np.array(_REJOIN_AFTER)).clip(max=len(route) - 1)
        # A place is of use only if the route is open from there on.
        usable = [i for i in dict.fromkeys(places.tolist()) if i and self._certified(route[i:])]
        if self.planner.moves_a_body:
            yield from self._by_manoeuvres(old, start, usable, stop, cancel)
            return
        if not self.planner.steers:
            for index in usable:
                yield self._eased(route, start, along / along[index])
        # Easing knows nothing of turning circles or of ways out of inflation; the planner does.
        for index in usable:
            if stop.expired:
                return
            exactly: dict[str, Any] = {"goal_tolerance": 0.0, "goal_yaw_tolerance": 0.0}
            exactly |= {"goal_heading": "exact", "allow_partial": False}
            try:
                with overridden(self.planner, time_limit=max(stop.remaining, 0.0), **exactly):
                    join = self.planner.plan(self.grid, start, route[index], cancel=cancel)
            except PlanningError:
                continue
            if not self._strays(join, old, offset):
                yield np.vstack([join.poses, route[index + 1 :]])
        if self.planner.steers:
            yield from self._as_it_is(old, start)

    def _by_manoeuvres(
        self, old: Leg, start: Pose, places: list[int], stop: Stop, cancel: CancelToken | None
    ) -> Iterator[FloatArray]:
        """Yield motions onto a body's route, which meet it in its own gear at one of the places."""
        offset = math.dist(start[:2], old.ahead[0, :2])
        for index in places:
            try:
                with overridden(self.planner, time_limit=stop.remaining):
                    join = self.planner.manoeuvre(
                        self.grid, start, old.ahead[index:], cancel=cancel
                    )
            except PlanningError:
                continue
            if _distances(join, old.ahead).max() <= self._same_way + offset:
                yield np.vstack([join, old.ahead[index + 1 :]])

    def _as_it_is(self, old: Leg, robot: Pose) -> Iterator[FloatArray]:
        """Yield the rest of a steered route, if the robot's errors are ones that it survives.

        No join fits before a last turn at full lock, so the route must then stand with none.
        """
        abreast, rest = _cut_abreast(old, robot)
        tolerance = _heading_tolerance(old)

        def is_tolerated(pose: FloatArray) -> bool:
            offset = complex(*(robot[:2] - pose[:2])) * cmath.rect(1, -pose[2])
            return bool(
                abs(offset.real) <= self.grid.resolution
                and abs(offset.imag) <= self.planner.parameters.position_tolerance
                and abs(math.remainder(robot[2] - pose[2], math.tau)) <= tolerance + _ROUNDING
            )

        if is_tolerated(abreast):
            yield np.vstack([abreast, rest])
            # A step in which the steering changes is no arc, so cutting it can fail the check.
            if is_tolerated(old.ahead[0]):
                yield old.ahead

    def _eased(self, route: FloatArray, start: Pose, progress: FloatArray) -> FloatArray:
        """Return the route shifted to begin at `start`, by less and less until `progress` is 1."""
        weight = (1 + np.cos(math.pi * np.minimum(progress, 1))) / 2
        points = route[:, :2] + weight[:, None] * (start[:2] - route[0, :2])
        cells = densify(self.grid.to_cells(points))
        poses, _ = to_world(cells, self.grid.resolution, self.grid.origin)
        poses[0, :2], poses[-1] = start[:2], route[-1]
        return poses

    def _certified(self, poses: FloatArray) -> Plan | None:
        try:
            return self.planner.certify(self.grid, poses)
        except PlanningError:
            return None


def _manoeuvres_of(poses: FloatArray, old: Plan) -> list[list[int]]:
    """Return the stretches that the manoeuvre search made, of a join and the old plan's rest."""
    count = min(len(poses), len(old.poses))
    differs = (poses[-count:] != old.poses[-count:]).any(axis=1)
    joined = len(poses) - count + (int(np.flatnonzero(differs)[-1]) + 1 if differs.any() else 0)
    shift = len(poses) - len(old.poses)
    later = [[max(a + shift, joined), b + shift] for a, b in old.details["manoeuvres"]]
    return [[first, last] for first, last in [[0, joined], *later] if first < last]


def _cut_abreast(leg: Leg, robot: Pose) -> tuple[FloatArray, FloatArray]:
    """Return the pose of the leg that is level with the robot, and the poses that follow it.

    In a tight turn, neighbouring poses differ in heading by more than a route tolerates. So the
    pose is found between two of them, on the arc that joins them.
    """
    poses, index = leg.plan.poses, leg.reached
    places, here = poses[:, 0] + 1j * poses[:, 1], complex(*robot[:2])

    def ahead_of(index: int) -> float:
        return float(((here - places[index]) * cmath.rect(1, -poses[index, 2])).real)

    while index > 0 and ahead_of(index) < -_ROUNDING:
        index -= 1
    while index + 1 < len(poses) and ahead_of(index + 1) > -_ROUNDING:
        index += 1
    if index + 1 == len(poses) or ahead_of(index) <= _ROUNDING:
        return poses[index], poses[index + 1 :]
    share = ahead_of(index) / (ahead_of(index) - ahead_of(index + 1))
    turn = math.remainder(poses[index + 1, 2] - poses[index, 2], math.tau)
    along_arc = np.expm1(1j * share * turn) / np.expm1(1j * turn) if turn else share
    place = places[index] + along_arc * (places[index + 1] - places[index])
    yaw = math.remainder(poses[index, 2] + share * turn, math.tau)
    return np.array([place.real, place.imag, yaw]), poses[index + 1 :]


def _heading_tolerance(leg: Leg) -> float:
    """Return the error in heading that the leg's planner promised for where the robot now is."""
    to_go = path_length(leg.ahead)
    for link in reversed(leg.plan.details.get("links", [])):
        to_go -= link["length"]
        if to_go <= _ROUNDING:
            return float(link["heading_tolerance"])
    return 0.0


def _distances(poses: FloatArray, route: FloatArray) -> FloatArray:
    """Return the distance from each pose to the nearest pose of the route."""
    found: FloatArray = cKDTree(route[:, :2], balanced_tree=False).query(poses[:, :2])[0]
    return found
