"""Plans each request in the light of those before it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from robust_planner.arrays import Pose
from robust_planner.errors import STOPPED, PlanningError, Reason
from robust_planner.grid import Grid
from robust_planner.model import Request
from robust_planner.pipeline import Planner
from robust_planner.plan import Plan
from robust_planner.routes import following, repeats
from robust_planner.routes.active import ActiveRoute, Leg
from robust_planner.routes.journey import Journey
from robust_planner.routes.keeping import plan_keeping
from robust_planner.routes.request import Answer, RouteRequest
from robust_planner.routes.split import SplitRequest
from robust_planner.tours.rules import empty_leg, may_end_before
from robust_planner.tours.tour import short_order

_MAX_SPARE_ROUTES = 200


class RouteTracker:
    """Owns the goals, the legs to them, and the time and risk spent. It is for one thread.

    Attributes:
        route: What answered the latest request, less what has been driven of it.
    """

    def __init__(self, route: ActiveRoute | None = None) -> None:
        self.route = route
        self._journey = Journey()
        self._split = SplitRequest()
        # Each leg of a split request is a route: those of earlier requests, and of the present one.
        self._spare_routes: list[ActiveRoute] = []
        self._used_routes: list[ActiveRoute] = []

    def plan_through(self, asked: RouteRequest) -> Answer:
        """Plan through the goals in the order given."""
        asked = self._noted(asked)
        return asked.answer(self._plan(asked, asked.goals), range(len(asked.goals)))

    def plan_tour(self, asked: RouteRequest, *, keep_last: bool) -> Answer:
        """Plan through the goals in a short order, or in the one that they already have."""
        asked = self._noted(asked)
        order = repeats.known_order(asked.goals, repeats.reusable_legs(self.route, asked))
        with asked.planner.held(), self._dropped_on_failure():
            order = order or short_order(
                asked.planner, asked.request, dict(enumerate(asked.goals)), keep_last=keep_last
            )
        return asked.answer(self._plan(asked, [asked.goals[index] for index in order]), order)

    def plan_to_nearest(self, asked: RouteRequest) -> Answer:
        """Plan to the goal that is cheapest to reach."""
        asked = self._noted(asked)
        with self._dropped_on_failure():
            plan = asked.planner.solve_nearest(asked.request, asked.goals)
        assert plan.goal_index is not None
        self.route = ActiveRoute.of(asked, [Leg(asked.goals[plan.goal_index], plan)])
        return asked.answer(plan, [plan.goal_index])

    def plan_leg(self, asked: RouteRequest, *, is_later: bool, stop_distance: float) -> Answer:
        """Plan one leg of a split request: its first, or one that begins where the last ended.

        A partial path fails if it ends within `stop_distance` of the robot.
        """
        if not (is_later and self._split.legs):
            self._begin_split(asked)
        split, goal = self._split, asked.goals[-1]
        plan, is_yaw_waived = None, False
        split.note(goal)
        if not (split.legs and split.legs[-1].partial):
            try:
                with asked.planner.held():
                    requests = split.leg_requests(asked.planner, asked.request)
                    plan, met = self._plan_first_possible(asked, requests)
                is_yaw_waived = not split.expected and met is not requests[0]
            except PlanningError as error:
                allow_partial = asked.request.parameters.allow_partial
                if not may_end_before(error, split.legs, allow_partial=allow_partial):
                    raise
        split.legs.append(plan or empty_leg(split.legs[-1], goal))
        following.require_way_left(split.legs[-1], split.legs[0].poses[0], stop_distance)
        split.is_broken_off = False
        answer = asked.answer(split.latest_leg(), range(len(asked.goals)))
        return replace(answer, is_yaw_waived=is_yaw_waived)

    def follow(self, planner: Planner[Any], grid: Grid, robot: Pose, now_ns: int) -> None:
        """Drop what the robot has driven from the route, and the route once it is over."""
        self._journey.follow(robot, now_ns)
        if self.route:
            legs = following.advanced(planner, grid, self.route.legs, robot)
            is_over = len(legs) == 1 and following.has_arrived(planner, grid, legs[0], robot)
            self.route = None if is_over else replace(self.route, legs=legs)

    def is_blocked(self, planner: Planner[Any], grid: Grid) -> bool:
        """Tell whether the robot has goals left, and no safe path to them on this grid."""
        if (route := self.route) is None:
            return False
        blocked = (following.is_blocked(planner, grid, leg) for leg in route.legs)
        return route.is_stranded or any(blocked)

    def _noted(self, asked: RouteRequest) -> RouteRequest:
        return replace(asked, request=self._journey.note(asked.request, asked.goals, asked.now_ns))

    def _plan(self, asked: RouteRequest, goals: Sequence[Pose]) -> Plan:
        old = repeats.reusable_legs(self.route, asked)
        with asked.planner.held(), self._dropped_on_failure():
            plan, legs = plan_keeping(asked.planner, asked.request, goals, old, asked.route_slack)
        self.route = ActiveRoute.of(asked, legs)
        return plan

    @contextlib.contextmanager
    def _dropped_on_failure(self) -> Iterator[None]:
        """Keep an old goal from being replanned to, unasked, after a newer one has failed."""
        try:
            yield
        except PlanningError as error:
            if error.reason != Reason.CANCELLED:
                self.route = None
            raise

    def _begin_split(self, asked: RouteRequest) -> None:
        last, goal, now_ns = self._split, asked.goals[-1], asked.now_ns
        known = last.known_goals if repeats.is_recent(last.began_ns, now_ns) else []
        ahead = repeats.goals_from(goal, known)
        expected, knows_last = ahead or [goal], bool(ahead) and last.has_known_end
        routes = [*self._spare_routes, *self._used_routes][-_MAX_SPARE_ROUTES:]
        self._spare_routes = [each for each in routes if repeats.is_recent(each.planned_ns, now_ns)]
        self._used_routes = []
        self._journey.goals += known  # They turned out to be part of the last request.
        request = self._journey.note(asked.request, expected, now_ns)
        self._split = SplitRequest(now_ns, request.progress, expected, knows_last)
        self._split.reserves = asked.planner.share_budget(request, [goal, *expected[1:]])

    def _plan_first_possible(
        self, asked: RouteRequest, requests: Sequence[Request]
    ) -> tuple[Plan, Request]:
        """Return a leg for the first of the requests that has one, and that request."""

        def attempt(request: Request) -> tuple[Plan, Request]:
            leg = replace(asked, request=request, goals=[*asked.goals[:-1], request.goal_pose])
            return self._plan_on_spare_route(leg), request

        for request in requests[:-1]:
            try:
                return attempt(request)
            except PlanningError as error:
                if error.reason in STOPPED:
                    raise
        return attempt(requests[-1])

    def _plan_on_spare_route(self, leg: RouteRequest) -> Plan:
        """Use each route once in a request, so that a tour that repeats a goal keeps both ways."""
        index = repeats.nearest_route(self._spare_routes, leg)
        self.route = None if index is None else self._spare_routes.pop(index)
        try:
            return self._plan(leg, leg.goals)
        finally:
            if self.route:
                self._used_routes.append(self.route)
