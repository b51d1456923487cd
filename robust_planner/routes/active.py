"""What is remembered of a route while it is driven."""

from __future__ import annotations

import weakref
from dataclasses import dataclass, replace

from robust_planner.arrays import FloatArray, Pose
from robust_planner.grid import Grid
from robust_planner.parameters import CommonParameters
from robust_planner.plan import Plan
from robust_planner.routes.request import RouteRequest
from robust_planner.transform import Transform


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
    is_detour: bool = False
    """Whether it took the place of a leg that had become blocked or costly."""
    best_on: weakref.ref[Grid] | None = None
    """The last grid on which no fresh plan was clearly better."""
    milestone: tuple[int, float] = (0, 0.0)
    """The last pose at which the robot had clearly got further, and the journey's seconds then."""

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


@dataclass(frozen=True)
class ActiveRoute:
    """The legs that answered a request, and the terms of that request. It holds no grid."""

    legs: list[Leg]
    planner_id: str
    parameters: CommonParameters
    goal_heading: str
    planned_ns: int
    frame: str
    anchor: Transform | None
    is_stranded: bool = False
    """Whether the last replan failed, so that the robot has no path."""

    @classmethod
    def of(cls, asked: RouteRequest, legs: list[Leg]) -> ActiveRoute:
        """Return the route that these legs make for a request."""
        terms = asked.planner_id, asked.planner.parameters, asked.request.goal.heading
        return cls(legs, *terms, asked.now_ns, asked.frame, asked.anchor)

    def carried(self, anchor: Transform | None) -> ActiveRoute:
        """Keep the route where it is in the world, on a grid whose frame moves, such as odom."""
        if self.anchor is None or anchor is None or anchor == self.anchor:
            return self
        shift = anchor @ self.anchor.inverse()
        return replace(self, legs=[leg.moved(shift) for leg in self.legs], anchor=anchor)
