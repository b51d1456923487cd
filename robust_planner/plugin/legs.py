"""Requests with several goals, of which planner_server shows a plugin only one leg at a time.

A plugin is told neither how many goals there are nor which is the last. But a navigator repeats its
request as it drives, so the last request tells what follows a goal in this one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from robust_planner.arrays import Pose
from robust_planner.errors import STOPPED, PlanningError, Reason
from robust_planner.plan import Plan
from robust_planner.progress import Progress
from robust_planner.session import Answer, FramedPose, Session
from robust_planner.session.journeys import Memory, OneLeg
from robust_planner.session.outcomes import require_way_left
from robust_planner.session.trips import GIVEN_UP_NS, SAME_GOAL_METRES, TripLog
from robust_planner.stop import CancelToken

# A route is of no use to a robot that is more than this many metres from it.
_NEAR_METRES = 2.0
_MAX_ROUTES = 200


@dataclass(eq=False)
class _Route:
    """The memory of one leg, and the heading rule under which it was planned."""

    heading: str
    used_ns: int
    memory: Memory = field(default_factory=list)

    def distance(self, start: Pose, goal: Pose, heading: str) -> float:
        """Return how far `start` is from the route, or infinity if it leads elsewhere."""
        legs = self.memory[0].legs
        if heading != self.heading or not legs[-1].ends_at(goal):
            return math.inf
        poses = np.vstack([leg.plan.poses for leg in legs])
        return float(np.hypot(poses[:, 0] - start[0], poses[:, 1] - start[1]).min())


@dataclass
class _Request:
    """What has been seen of one request so far."""

    began_ns: int = 0
    progress: Progress = field(default_factory=Progress)
    goals: list[Pose] = field(default_factory=list)
    expected: list[Pose] = field(default_factory=list)
    """The goals that are thought to follow those."""
    routes: list[_Route] = field(default_factory=list)
    answers: list[Answer] = field(default_factory=list)
    is_broken_off: bool = False
    """Whether its last leg failed, so that the server never asked for those that follow."""


class Legs:
    """Plans each leg as a part of its request, and keeps each leg's route."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._request = _Request()
        self._spare_routes: list[_Route] = []
        self._trip = TripLog()

    def plan(
        self, poses: Sequence[Pose], now_ns: int, *, is_later_leg: bool, cancel: CancelToken
    ) -> Answer:
        """Plan from the first of `poses` through the others."""
        if not (is_later_leg and self._request.answers):
            self._begin(poses[0], poses[-1], now_ns)
        request = self._request
        request.goals.append(poses[-1])
        request.is_broken_off = True
        is_expected = request.expected and _is_same(request.expected[0], poses[-1])
        request.expected = request.expected[1:] if is_expected else []

        if request.answers and request.answers[-1].plan.details["partial"]:
            answer = _ending_here(request.answers[-1], poses[-1])
        else:
            answer = self._reaching(poses, cancel)
        request.answers.append(answer)
        robot = request.answers[0].plan.poses[0].tolist()
        require_way_left(answer.plan, robot, self._session.settings)
        answer = self._with_whole_risk(answer)
        request.is_broken_off = False
        return answer

    def _with_whole_risk(self, answer: Answer) -> Answer:
        """Return the latest leg with the risk of all legs so far, or raise if that is too high."""
        risks = [each.plan.details.get("collision_risk", 0.0) for each in self._request.answers]
        if len(risks) == 1 or not any(risks):
            return answer
        risk = 1 - math.prod(1 - each for each in risks)
        if risk > (most := self._session.configured_planner().parameters.max_risk):
            raise PlanningError(
                Reason.NO_PATH,
                f"the first {len(risks)} legs together have a collision_risk of {risk:.3g}, over "
                f"the max_risk of {most:g}; leg {np.argmax(risks) + 1} is the riskiest",
            )
        return replace(answer, plan=replace(answer.plan, collision_risk=risk))

    def _begin(self, robot: Pose, goal: Pose, now_ns: int) -> None:
        last = self._request
        known = last.goals + last.expected if last.is_broken_off else last.goals
        if abs(now_ns - last.began_ns) >= GIVEN_UP_NS:
            known = []
        # Goals are dropped from the front as the robot passes them.
        expected = next((known[i:] for i, each in enumerate(known) if _is_same(each, goal)), [goal])
        self._trip.include(known)
        self._request = _Request(now_ns, self._trip.request(expected, robot, now_ns), [], expected)
        self._spare_routes = [
            route
            for route in [*self._spare_routes, *last.routes][-_MAX_ROUTES:]
            if route.memory and abs(now_ns - route.used_ns) < GIVEN_UP_NS
        ]

    def _reaching(self, poses: Sequence[Pose], cancel: CancelToken) -> Answer:
        """Plan a leg. With allow_partial, the path ends before a later goal that is cut off."""
        earlier = self._request.answers
        if not earlier or not self._session.configured_planner().parameters.allow_partial:
            return self._planned(poses, cancel)
        try:
            return self._planned(poses, cancel, allow_partial=False)
        except PlanningError as error:
            if error.reason in STOPPED:
                raise
            if error.reason == Reason.GOAL_OUTSIDE_MAP:  # A rolling window may yet get there.
                return self._planned(poses, cancel)
            return _ending_here(earlier[-1], poses[-1])

    def _planned(self, poses: Sequence[Pose], cancel: CancelToken, **rules: Any) -> Answer:
        request, planner = self._request, self._session.configured_planner()
        grid, usual = self._session.require_fresh_grid().grid, planner.parameters
        heading = usual.waypoint_heading if request.expected else usual.goal_heading
        rules["goal_heading"] = heading
        if usual.start_tolerance:  # NavFn can always leave the cell that it starts in.
            rules["start_tolerance"] = max(usual.start_tolerance, grid.resolution)
        progress = request.progress
        if request.answers:
            progress = replace(progress, planned=np.vstack([a.plan.poses for a in request.answers]))
        if request.expected:
            reserves = planner.reserves(grid, poses[0], [poses[-1], *request.expected], cancel)
            progress = replace(progress, reserved=reserves[0])

        leg = OneLeg(self._recall(poses[0], poses[-1], heading).memory, progress, rules)
        start, *goals = map(FramedPose, poses)
        answer = self._session.plan(goals, start, cancel=cancel, leg=leg)
        if request.answers and answer.plan.details.get("start_moved"):
            # The robot may be beside its path, but a later leg must begin where the last ends.
            leg.memory.clear()
            answer = self._session.plan(goals, start, cancel=cancel, leg=leg)
        return answer

    def _recall(self, start: Pose, goal: Pose, heading: str) -> _Route:
        """Return the route to `goal` that passes nearest to `start`, or else an empty one.

        Each is used once in a request, so a tour that repeats a goal keeps both ways to it.
        """
        distances = [route.distance(start, goal, heading) for route in self._spare_routes]
        route = _Route(heading, self._request.began_ns)
        if min(distances, default=math.inf) <= _NEAR_METRES:
            route.memory = self._spare_routes.pop(int(np.argmin(distances))).memory
        self._request.routes.append(route)
        return route


def _is_same(goal: Pose, other: Pose) -> bool:
    return math.dist(goal[:2], other[:2]) <= SAME_GOAL_METRES


def _ending_here(last: Answer, goal: Pose) -> Answer:
    """Return the leg of one pose that leaves a path ending where it does, short of `goal`."""
    end = last.plan.poses[-1:]
    details = {key: last.plan.details[key] for key in ("planner", "margin")}
    details |= {"partial": True, "goal_moved": math.dist(end[0, :2], goal[:2])}
    return replace(last, plan=Plan(end, 0.0, last.plan.min_clearance, details, last.plan.sketch))
