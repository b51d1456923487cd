"""What a planner's method is asked, and what it answers. Both are in cell coordinates."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from robust_planner.arrays import Cell, FloatArray, Point, Pose
from robust_planner.parameters import CommonParameters
from robust_planner.plan import Sketch
from robust_planner.safety import BodyCheck, DiscCheck


class Request(NamedTuple):
    """A call as it was made, with its poses in the world frame."""

    start: Pose
    goal: Pose
    settings: CommonParameters
    """The parameters for this call, of which only those about the ends may not be the planner's."""
    check: DiscCheck
    partial: bool = False
    """Whether the path will stop short of the goal, under `allow_partial`."""
    body: BodyCheck | None = None
    """The last check, in place of `check`, if the path is a body's motion."""

    @property
    def heading(self) -> str:
        """The rule for the last yaw. The goal's yaw means nothing at another place."""
        return "any" if self.partial else self.settings.goal_heading

    def final_yaw(self, arriving: float) -> float:
        """Return the yaw that is allowed at the end, nearest to the one the path arrives in."""
        rule, yaw = self.heading, self.goal[2]
        if rule == "any":
            return arriving
        if rule == "either" and math.cos(arriving - yaw) < 0:
            return math.remainder(yaw + math.pi, math.tau)
        return yaw


@dataclass(frozen=True)
class Query:
    """Two ends for a method to join. Yaws count from the grid's own x axis.

    `start` and `goal` keep the margin. `start_cell` and `goal_cell` are free centres of one region,
    each in plain sight of its end. Only a planner that steers can be given a start inside the
    margin or an obstacle; `start_cell` is then where a robot that turns on the spot would come out.
    """

    start: Pose
    goal: Pose
    start_cell: Cell
    goal_cell: Cell
    requested_goal: Pose
    """What `goal_tolerance` is measured from. For a partial path, it is `goal`."""
    other_length: float = 0.0
    """The length of all that is added to the method's route, such as a way out of the margin."""
    start_is_tight: bool = False
    goal_heading: str = "exact"
    """Or "either" or "any". Only a planner that steers need read it."""
    goal_tolerance: float = 0.0
    partial_towards: Point | None = None
    """Under `allow_partial`, the goal as it was asked. A car may be cut off where a disc is not."""
    check: DiscCheck = field(kw_only=True)
    """The last check, which a planner that steers asks about its ways out of the margin."""

    @property
    def lead_length(self) -> float:
        """Another name for `other_length`."""
        return self.other_length


@dataclass(frozen=True)
class Route:
    """A method's answer: a safe polyline from the query's start to its goal."""

    points: FloatArray
    details: dict[str, Any] = field(default_factory=dict)
    sketch: Sketch | None = None
    """It lives as long as the plan, so it must hold no terrain or other map-sized structure."""
    yaws: FloatArray | None = None
    """One for each point, from a planner that steers."""
    cut_short: bool = False
    """Whether a deadline or a cancel ended the method before it had finished."""
    partial: bool = False
    """Whether the method could only get nearer to the query's `partial_towards`."""
