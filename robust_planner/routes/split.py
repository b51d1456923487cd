"""A request with several goals, of which planner_server shows a plugin only one leg at a time.

A plugin is told neither how many goals there are nor which is the last. But a navigator repeats its
request as it drives, so the last request tells what follows a goal in this one.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from robust_planner.arrays import Pose
from robust_planner.model import Request
from robust_planner.parameters import HEADINGS
from robust_planner.pipeline import Planner
from robust_planner.plan import Plan
from robust_planner.progress import Progress
from robust_planner.routes.repeats import are_among
from robust_planner.tours.ordered import ways_to_pass
from robust_planner.tours.rules import joint_risk, leg_request

# A waypoint's heading is chosen in view of so many goals after it. Later ones hardly bear on it.
_GOALS_AHEAD = 3


@dataclass
class SplitRequest:
    """What has been seen of one request so far."""

    began_ns: int = 0
    progress: Progress = field(default_factory=Progress)
    expected: list[Pose] = field(default_factory=list)
    """The goals that are thought to be still to come."""
    knows_last: bool = False
    """Whether the last expected goal has been seen to end a request."""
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

    @property
    def has_known_end(self) -> bool:
        """Whether the last of `known_goals` is the request's last."""
        return self.knows_last or not self.is_broken_off

    def note(self, goal: Pose) -> None:
        """Note that the leg to this goal is asked for."""
        if are_among([goal], self.expected[:1]):
            self.expected = self.expected[1:]
        else:
            self.expected, self.knows_last = [], False
        self.goals.append(goal)
        self.is_broken_off = True

    def leg_requests(self, planner: Planner[Any], request: Request) -> list[Request]:
        """Return the requests to try for that leg under the rules for legs, the best first."""
        reserved = self.reserves[len(self.legs)] if self.expected else 0.0
        request = replace(request, progress=self.progress)
        *preferred, last_resort = (
            leg_request(
                request.between(request.start, goal),
                self.legs,
                heading,
                reserved,
                is_last=not self.expected,
            )
            for goal, heading in dict.fromkeys(self._arrivals(planner, request))
        )
        return [*(each.with_options(allow_partial=False) for each in preferred), last_resort]

    def latest_leg(self) -> Plan:
        """Return the latest leg with the risk of them all, as no one else adds them up."""
        leg, risk = self.legs[-1], joint_risk(self.legs)
        return replace(leg, collision_risk=risk) if risk and len(self.legs) > 1 else leg

    def _arrivals(self, planner: Planner[Any], request: Request) -> list[tuple[Pose, str]]:
        """Return the poses at which the leg may end, each with its heading rule."""
        goal, given = request.goal_pose, request.parameters
        as_last, as_waypoint = (goal, given.goal_heading), (goal, given.waypoint_heading)
        if self.expected:
            choices, rules = ways_to_pass(planner, request, [goal, *self.expected[:_GOALS_AHEAD]])
            return [(choices[0][0], rules[0]), as_waypoint]
        # A tree may never plan again, so a goal that might be the last keeps its yaw if it can.
        is_freer = HEADINGS.index(given.waypoint_heading) > HEADINGS.index(given.goal_heading)
        return [as_last, as_waypoint] if is_freer and not self.knows_last else [as_last]
