"""Forwards to `robust_planner.pipeline.body`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from robust_planner import model
from robust_planner.arrays import FloatArray, Pose
from robust_planner.ends import Joiner
from robust_planner.grid import Terrain
from robust_planner.grid.poses import to_world
from robust_planner.methods.base import Abilities, Route
from robust_planner.methods.hybrid_astar import HybridAStar, ManoeuvreSearch
from robust_planner.parameters import CommonParameters
from robust_planner.pipeline.body import BodyRouting
from robust_planner.planners.base import Request
from robust_planner.progress import Progress
from robust_planner.safety import BodyCheck
from robust_planner.stop import Stop

__all__ = ["Method", "Trip"]


@dataclass(frozen=True)
class Method:
    """A way of joining two poses of the world frame, for a disc."""

    route: Callable[[Pose, Pose, CommonParameters], tuple[Route, Request]]
    steers: bool
    fits_footprints: bool
    has_last_word: bool


class Trip:
    """`BodyRouting`, from loose parts. Its poses are in cells."""

    def __init__(
        self,
        terrain: Terrain,
        finder: ManoeuvreSearch,
        check: BodyCheck,
        settings: CommonParameters,
        method: Method | None,
        stop: Stop,
    ) -> None:
        disc: Any = "width" if method and method.fits_footprints else "outer disc"
        stated = SimpleNamespace(
            abilities=Abilities(disc, method.steers) if method else HybridAStar.abilities,
            margin_is_binding=lambda _: bool(method and method.has_last_word),
        )
        self._problem: Any = SimpleNamespace(
            terrain=terrain,
            stop=stop,
            search=finder,
            robot=check.robot,
            checks=SimpleNamespace(of_robot=check),
            method=stated,
            body_method=_Searching(finder),
        )
        self._settings, self._method, self.partial = settings, method, False

    def route(self, start: Pose, goal: Pose, joiner: Callable[[], Joiner]) -> Route:
        """Return the motion from `start` to `goal`, or raise the reason why there is none."""
        self._problem.joiner = joiner
        route = self._routing(start, goal).route()
        self.partial = route.partial
        return route

    def onto(self, start: Pose, path: FloatArray) -> FloatArray:
        """Return a short manoeuvre to the first pose of a path, in the gear of its first step."""
        return self._routing(start, start).onto(path)

    def _routing(self, start: Pose, goal: Pose) -> BodyRouting:
        grid, method = self._problem.terrain.grid, self._method
        here, there = to_world(np.array([start, goal], float), grid.resolution, grid.origin)[
            0
        ].tolist()
        self._problem.request = model.Request(grid, here, there, self._settings, Progress())

        class Routing(BodyRouting):
            def _disc_route(self, request: model.Request) -> Route:
                assert method
                route, answered = method.route(request.start, request.goal_pose, request.parameters)
                return replace(route, partial=answered.partial)

        return Routing(self._problem)


class _Searching(HybridAStar):
    def __init__(self, search: ManoeuvreSearch) -> None:
        self._search = search

    def search(self, *_: Any, **__: Any) -> ManoeuvreSearch:
        return self._search
