"""What a route tracker is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from robust_planner.arrays import Pose
from robust_planner.grid import Grid
from robust_planner.model import Request
from robust_planner.pipeline import Planner
from robust_planner.plan import Plan
from robust_planner.transform import Transform


@dataclass(frozen=True)
class Answer:
    """A plan, the frame and grid it was made in, and the order in which it visits the goals."""

    plan: Plan
    frame: str
    grid: Grid
    order: tuple[int, ...]
    is_yaw_waived: bool = False
    """Whether a goal that may be the last was taken for a waypoint, for want of a path."""


@dataclass(frozen=True)
class RouteRequest:
    """A planner's request, with all of its goals and the time and frame in which it is made."""

    planner: Planner[Any]
    planner_id: str
    request: Request
    goals: list[Pose]
    now_ns: int
    frame: str
    anchor: Transform | None
    """Where the fixed frame lies in the grid's, unless the goals were given in the grid's own."""
    keep_route: bool
    route_slack: float

    def with_options(self, **options: Any) -> RouteRequest:
        """Do as `Request.with_options` does."""
        return replace(self, request=self.request.with_options(**options))

    def answer(self, plan: Plan, order: Sequence[int]) -> Answer:
        """Return the answer that has this plan."""
        return Answer(plan, self.frame, self.request.grid, tuple(order))
