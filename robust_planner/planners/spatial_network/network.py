"""From primary paths to the best route: the paper's sections IV and V, in any dimension."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.errors import PlanningError, Reason
from robust_planner.planners.spatial_network._kernel import minimum_path, progressive_frontier
from robust_planner.stop import Stop

Arcs = NDArray[np.intc]

MAX_PAIRS = 4_000_000
"""The most pairs of nodes in consecutive layers, each of which may become an arc."""
ROUNDING = 1e-10
"""A length may exceed its limit by this share, so that an exact budget is met."""


@dataclass(frozen=True, eq=False)
class Network:
    """A network of steps, and the cheapest route through it."""

    nodes: FloatArray = field(repr=False)
    """Coordinates: the start, the goal, then each primary path's waypoints in turn."""
    arcs: Arcs = field(repr=False)
    """Rows of tail and head: each primary path's arcs in turn, then the Progressive Frontier's."""
    costs: FloatArray = field(repr=False)
    """One for each arc; infinite where it is blocked."""
    route: list[int]
    """The chosen arcs, one for each step."""
    path: FloatArray = field(repr=False)
    """The route as a polyline. On a map, a step may bend between its waypoints."""
    primary_paths: int
    distance_tests: int
    """How many pairs of nodes the Progressive Frontier compared: the paper's M."""

    @property
    def waypoints(self) -> FloatArray:
        """The start, and the end of each step of the route."""
        return self.nodes[[0, *self.arcs[self.route, 1]]]

    @property
    def cost(self) -> float:
        """The sum of the route's costs."""
        return float(self.costs[self.route].sum())


def best_route(
    paths: FloatArray,
    max_step: float,
    price: Callable[[FloatArray, Arcs, Stop], FloatArray],
    stop: Stop,
    trace: Callable[[FloatArray, Arcs, list[int]], FloatArray] | None = None,
) -> Network:
    """Join primary paths, given by path, step and axis, into a network and find its minimum path.

    `price` gives the arcs' costs. `trace` gives a route's polyline, if its arcs are not straight.
    """
    count, steps = len(paths), paths.shape[1] - 1
    nodes = np.concatenate([paths[0, ::steps], paths[:, 1:-1].reshape(-1, paths.shape[2])])
    arcs, distance_tests = progressive_frontier(paths, max_step, stop)
    costs = price(nodes, arcs, stop)
    route = minimum_path(arcs, costs, count, steps)
    if not route:
        raise PlanningError(
            Reason.NO_PATH,
            "every route through the network meets an obstacle; raise primary_paths or the budget",
        )
    path = trace(nodes, arcs, route) if trace else nodes[[0, *arcs[route, 1]]]
    return Network(nodes, arcs, costs, route, path, count, distance_tests)
