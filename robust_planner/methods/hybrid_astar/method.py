"""Hybrid A*: a search over exact poses, pruned by bins of position and heading.

It is a planner's method, and also plans the stretches in which another method's disc won't do.
docs/hybrid_astar.md describes it.
"""

from __future__ import annotations

from typing import Any

from robust_planner.errors import PlanningError, Reason
from robust_planner.grid import Grid, Terrain
from robust_planner.methods.base import Abilities, Method, Query, Route
from robust_planner.methods.hybrid_astar.easing import eased
from robust_planner.methods.hybrid_astar.search import Failure, ManoeuvreSearch
from robust_planner.model import Robot
from robust_planner.parameters import CommonParameters
from robust_planner.stop import Stop
from robust_planner.traffic import rules_key

# A request needs one for its robot, and a few for that robot with room to spare.
_MOST_SEARCHES = 4


class NoManoeuvreError(PlanningError):
    """The search found nothing. `failure` says where it was held up."""

    def __init__(self, failure: Failure, grid: Grid, robot: Robot) -> None:
        super().__init__(Reason.NO_PATH, _explained(failure, grid, robot))
        self.failure = failure

    def __reduce__(self) -> tuple[Any, ...]:
        return PlanningError, (self.reason, self.message)


class HybridAStar(Method[CommonParameters]):
    """Searches arcs, reversing and turns on the spot, as far as the robot can make them."""

    name = "hybrid_astar"
    Parameters = CommonParameters
    abilities = Abilities(plans_for="body", on_demand=True)

    def __init__(self, parameters: CommonParameters) -> None:
        self._kept_for: tuple[Any, ...] = ()
        self._searches: dict[Robot, ManoeuvreSearch] = {}

    def field_range(self, parameters: CommonParameters, margin: float) -> float:
        """The search reads no clearance beyond what every body needs."""
        return 0.0

    def search(
        self, terrain: Terrain, parameters: CommonParameters, robot: Robot
    ) -> ManoeuvreSearch:
        """Return the search for a robot, which is kept while the grid stays the same."""
        assert robot.drive
        read = parameters.backward_penalty, parameters.cusp_penalty, parameters.costmap_room
        key = terrain.field, terrain.grid, *read, *rules_key(parameters)
        if key != self._kept_for or len(self._searches) > _MOST_SEARCHES:
            self._kept_for, self._searches = key, {}
        if robot not in self._searches:
            self._searches[robot] = ManoeuvreSearch(terrain, parameters, robot.padded, robot.drive)
        return self._searches[robot]

    def route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        """Join any of the starts to any of the goals."""
        check, starts, goals = query.check, query.starts, query.goals
        search = self.search(terrain, query.request.parameters, check.robot)
        found = search.between(starts, goals, stop, free_heading=query.region.heading == "any")
        if found is None and search.failure.stuck_end:
            # An end is hard against a wall, so try again between poses with room to steer.
            outs = eased(search, check, starts[0], stop, is_goal=False)
            ins = eased(search, check, goals[0], stop, is_goal=True)
            if {"start": outs, "goal": ins}[search.failure.stuck_end]:
                found = search.between(outs or starts, ins or goals, stop)
        if found is None:
            raise NoManoeuvreError(search.failure, terrain.grid, check.robot)
        return Route(found.poses[:, :2], yaws=found.poses[:, 2], cut_short=found.cut_short)


_END_TASKS = {
    "start": "get out of the start's surroundings",
    "goal": "get into the goal's surroundings, or turn to its heading there",
}


def _explained(failure: Failure, grid: Grid, robot: Robot) -> str:
    if failure.is_cut_off:
        return (
            f"no corridor {2 * robot.padded.inner_radius:.2f} m wide joins the start and the goal; "
            "look for a closed door or unknown space"
        )
    if failure.stuck_end and failure.is_exhausted:
        cause = f"the robot cannot {_END_TASKS[failure.stuck_end]}"
    elif failure.stuck_end:
        cause = f"the search gave up trying to {_END_TASKS[failure.stuck_end]}"
    elif failure.bottleneck is not None:
        x, y = grid.to_world(failure.bottleneck)
        cause = f"the search gave up at the tight door or bend near ({x:.2f}, {y:.2f})"
    else:
        cause = "the search gave up at its limit of states"
    assert robot.drive
    if not robot.drive.turn_in_place:
        cause += f", with a turning radius of {robot.drive.turning_radius:g} m"
    remedy = "" if robot.drive.allow_reverse else "; if it can back up, set allow_reverse"
    return f"no path was found: {cause}{remedy}"
