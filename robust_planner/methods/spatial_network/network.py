"""From primary paths to the best route: the paper's sections IV and V, in any dimension."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.errors import PlanningError, Reason
from robust_planner.methods.spatial_network._primary import PrimaryPaths
from robust_planner.model.budget import ROUNDING

Arcs = NDArray[np.intc]

MAX_PAIRS = 4_000_000
"""The most pairs of nodes in consecutive layers, each of which may become an arc."""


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


class Graph:
    """Primary paths joined by the Progressive Frontier, numbered as `Network` says."""

    def __init__(self, paths: FloatArray, max_step: float) -> None:
        """Take waypoints by path, step and axis, and join those within a step of the next layer."""
        count, steps = len(paths), paths.shape[1] - 1
        self.nodes = np.concatenate([paths[0, ::steps], paths[:, 1:-1].reshape(-1, paths.shape[2])])
        node = np.empty((count, steps + 1), np.intc)
        node[:, 0], node[:, -1] = 0, 1
        node[:, 1:-1] = np.arange(2, len(self.nodes)).reshape(count, -1)

        # Each arc is one step, from a waypoint of one path to the next waypoint of any path.
        own, own_step = np.divmod(np.arange(count * steps), steps)
        squared = np.zeros((steps - 2, count, count))
        for axis in paths.T:
            squared += (axis[1:-2, :, None] - axis[2:-1, None, :]) ** 2
        step, tail, head = np.nonzero((squared <= max_step**2 * (1 + ROUNDING)) > np.eye(count))
        self._place = np.r_[own_step, step + 1], np.r_[own, tail], np.r_[own, head]
        step, tail, head = self._place
        self.arcs: Arcs = np.column_stack([node[tail, step], node[head, step + 1]])
        self._count, self._steps = count, steps

    def minimum_path(self, costs: FloatArray) -> Arcs:
        """Return the arcs of a cheapest path from the start to the goal, given each arc's cost.

        Every arc leads to the next layer, so one pass does what Bellman-Ford needs many for.
        """
        shape = self._steps, self._count, self._count
        table, arc_at = np.full(shape, np.inf), np.zeros(shape, np.intc)
        table[self._place], arc_at[self._place] = costs, np.arange(len(costs))
        best = np.zeros(self._count)
        for layer in table:
            np.add(layer, best[:, None], out=layer)
            best = layer.min(axis=0)
        if not np.isfinite(best.min()):
            raise PlanningError(
                Reason.NO_PATH,
                "every route through the network meets an obstacle; raise primary_paths or the "
                "budget",
            )
        visited = [int(best.argmin())]
        for tails in table.argmin(axis=1)[::-1].tolist():
            visited.append(tails[visited[-1]])
        route: Arcs = arc_at[np.arange(self._steps), visited[:0:-1], visited[-2::-1]]
        return route

    def network(self, costs: FloatArray, route: Arcs, paths: PrimaryPaths | None = None) -> Network:
        """Return the network with a route through it. `paths` knows how its primary arcs bend."""
        heads = self.nodes[self.arcs[route, 1]]
        path = paths.trace(route, heads) if paths else np.vstack([self.nodes[0], heads])
        tests = (self._steps - 2) * self._count * (self._count - 1)
        return Network(self.nodes, self.arcs, costs, route.tolist(), path, self._count, tests)
