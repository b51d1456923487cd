"""Weighs the heading tolerance of a path against its length. In cell coordinates."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from robust_planner.arrays import Point, Pose
from robust_planner.ends import End
from robust_planner.errors import PlanningError
from robust_planner.geometry._words import simple_paths
from robust_planner.methods.dubins._path import CanonicalPath
from robust_planner.methods.dubins.graph import Graph, Graphs
from robust_planner.methods.dubins.search import BidirectionalSearch
from robust_planner.stop import Stop

# Each effort trades time on hard queries against the chance of a better answer to them.
_FIRST_EFFORT = 60_000
"""The effort spent on the full tolerance, before the plain path is looked for."""
_UPGRADE_EFFORT = 100_000
"""The effort spent on each tolerance, to replace a less robust path."""
_FINE_EFFORT = 300_000
"""The effort spent on the fine graph, before a query is refused."""

# The search's paths are this much longer than their optimised forms, at most, as a rule.
_UNOPTIMISED = 1.05
# The heuristic's route is longer than the shortest by up to 3% and a coarse cell at either end, and
# costs can bend it further. A lower share has more queries search for the plain path as well.
_ROUTE_SHARE = 0.92
# With more pairs of ends than this, their Dubins lengths take longer than they can save.
_MOST_PAIRS = 20


class Detour(NamedTuple):
    """How much longer than the plain path a robust one may be."""

    share: float
    allowance: float

    def longest(self, plain_length: float) -> float:
        """Return the most that a robust path may measure."""
        return (1 + self.share) * plain_length + self.allowance


@dataclass
class ToleranceSearch:
    """Searches between some starts and some goals, for the largest heading tolerance that fits.

    Attributes:
        centres: Free points beside the starts and the goals, for the heuristics.
        any_final_heading: Whether the goals' headings are only samples, which may be changed.
        reserve: The share by which a robust path's turns are widened, where they can be.
        failed: The last search that found nothing, which knows why.
    """

    graphs: Graphs
    starts: Sequence[End]
    goals: Sequence[End]
    centres: tuple[Point, Point]
    any_final_heading: bool
    reserve: float
    stop: Stop
    failed: BidirectionalSearch = field(init=False)

    def most_robust(self, detour: Detour) -> CanonicalPath | None:
        """Return the path with the largest blocks that the allowed detour permits."""
        robust = self.graphs.robust
        if robust is self.graphs.plain:
            return self.plain()
        self._aim()
        if robust.steering.strict:
            fine = robust._replace(contacts=self.graphs.fine.contacts)
            return self._search(robust, math.inf) or self._search(fine, _FINE_EFFORT)

        first = self._search(robust, _FIRST_EFFORT)
        if first and self._length(first) <= detour.longest(self._least_length()):
            return first
        try:
            plain = self.plain()
        except PlanningError:  # Time is up. The caller will notice, and `first` is safe.
            if not first:
                raise
            return first
        if not plain:
            return first
        longest = detour.longest(self._length(plain))
        return first if first and self._length(first) <= longest else self._upgraded(plain, longest)

    def plain(self) -> CanonicalPath | None:
        """Return the path of a vehicle with no heading tolerance.

        Nothing here depends on the tolerance. So a query that this solves is solved at every one,
        and the detour is measured from the very path that a tolerance of 0 gives.
        """
        self._aim()
        path = self._search(self.graphs.plain, math.inf)
        return path or self._search(self.graphs.fine, _FINE_EFFORT)

    def nearest_reachable(self, point: Point) -> Pose | None:
        """Return the contact nearest to a point, of those that can be driven to from the starts."""
        self._aim()
        search = self._bidirectional(self.graphs.plain)
        search.forward.run(_FINE_EFFORT, search.backward, self.stop)
        return search.forward.nearest_reached(*point)

    def optimised(self, path: CanonicalPath, graph: Graph) -> CanonicalPath:
        """Lower the price of a path of this graph. A plain one keeps its tightest turns."""
        reserve = self.reserve if graph.steering.tolerance else 0.0
        path.optimise(self.any_final_heading, reserve, self.stop)
        return path

    def _upgraded(self, plain: CanonicalPath, longest: float) -> CanonicalPath:
        """Return a path up to `longest` with the full tolerance, or else half of it, and so on."""
        robust = self.graphs.robust
        fallback = self.optimised(plain.retested(robust.steering), robust)
        if self._length(fallback) > longest:
            fallback = plain.retested(robust.steering)
        try:
            for depth in range(fallback.depth):
                path = self._search(robust, _UPGRADE_EFFORT, depth, _UNOPTIMISED * longest)
                if path and self._length(path) <= longest:
                    return path
        except PlanningError:
            pass  # Time is up. The caller will notice, and the fallback is safe.
        return fallback

    def _aim(self) -> None:
        start, goal = self.centres
        self.graphs.to_goal.aim(goal, start, _direction(self.goals, 1))
        self.graphs.to_start.aim(start, goal, _direction(self.starts, -1))

    def _bidirectional(
        self, graph: Graph, depth: int = 0, longest: float = math.inf
    ) -> BidirectionalSearch:
        heuristics = self.graphs.to_goal, self.graphs.to_start
        return BidirectionalSearch(graph, heuristics, (self.starts, self.goals), depth, longest)

    def _search(
        self, graph: Graph, effort: float, depth: int = 0, longest: float = math.inf
    ) -> CanonicalPath | None:
        search = self._bidirectional(graph, depth, longest)
        if path := search.run(effort, self.stop):
            return self.optimised(path, graph)
        self.failed = search
        return None

    def _length(self, path: CanonicalPath) -> float:
        """Return the length of a path and of the way out that leads to its start."""
        first = path.describe_contacts()[0][:3]
        return path.length + next(end.cost for end in self.starts if end.pose == first)

    def _least_length(self) -> float:
        """Return a length that the plain path is unlikely to fall short of, with no search."""
        route = self.graphs.to_goal.route_length(*self.centres[0])
        least = max(_ROUTE_SHARE * route - 2 * self.graphs.coarse_size, 0)
        if len(self.starts) * len(self.goals) > _MOST_PAIRS:
            return least
        radius = self.graphs.plain.steering.radius
        pairs = itertools.product(self.starts, self.goals)
        in_the_open = min(sum(simple_paths(a.pose, b.pose, radius)[0][1]) for a, b in pairs)
        return max(least, in_the_open)


def _direction(ends: Sequence[End], sign: int) -> Point:
    """Return the direction of travel at the one end, times `sign`, or zero if there are several."""
    yaw = ends[0].pose[2]
    return (sign * math.cos(yaw), sign * math.sin(yaw)) if len(ends) == 1 else (0.0, 0.0)
