"""A request with several goals, of which planner_server shows a plugin only one leg at a time.

A plugin is told neither how many goals there are nor which is the last. But a navigator repeats its
request as it drives, so the last request tells what follows a goal in this one.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from robust_planner.arrays import Pose
from robust_planner.model import Request
from robust_planner.plan import Plan
from robust_planner.progress import Progress
from robust_planner.routes.repeats import are_among
from robust_planner.tours.rules import heading_rules, joint_risk, leg_request


@dataclass
class SplitRequest:
    """What has been seen of one request so far."""

    began_ns: int = 0
    progress: Progress = field(default_factory=Progress)
    expected: list[Pose] = field(default_factory=list)
    """The goals that are thought to be still to come."""
    reserves: list[float] = field(default_factory=list)
    """For each leg that was expected, the metres of budget to keep for those after it."""
    goals: list[Pose] = field(default_factory=list)
    legs: list[Plan] = field(default_factory=list)
    is_broken_off: bool = True
    """Whether its latest leg failed, so that the server never asked for those that follow."""

    @property
    def known_goals(self) -> list[Pose]:
        """All of its goals, as far as they can be told."""
        return self.goals + self.expected if self.is_broken_off else self.goals

    def next_leg(self, request: Request) -> Request:
        """Note that a leg is asked for, and return its request under the rules for legs."""
        is_expected = are_among([request.goal_pose], self.expected[:1])
        self.expected = self.expected[1:] if is_expected else []
        heading = heading_rules(request.parameters, 1 + len(self.expected))[0]
        reserved = self.reserves[len(self.goals)] if self.expected else 0.0
        self.goals.append(request.goal_pose)
        self.is_broken_off = True
        return leg_request(replace(request, progress=self.progress), self.legs, heading, reserved)

    def latest_leg(self) -> Plan:
        """Return the latest leg with the risk of them all, as no one else adds them up."""
        leg, risk = self.legs[-1], joint_risk(self.legs)
        return replace(leg, collision_risk=risk) if risk and len(self.legs) > 1 else leg
