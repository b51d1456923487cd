"""The cheapest way that obeys the traffic rules."""

from __future__ import annotations

import math
from collections.abc import Sequence

from robust_planner.arrays import FloatArray, Point
from robust_planner.grid import Terrain
from robust_planner.grid._smoothing import Band
from robust_planner.grid.smoothing import relax, shortened
from robust_planner.stop import Stop
from robust_planner.traffic._roadmap import Roadmap
from robust_planner.traffic._rules import Rules

# Blocks are as small as gives so many on the map, and at most so wide. Larger ones are quicker, and
# misjudge more of the ways between small obstacles.
_BLOCKS, _MOST_BLOCK_METRES = 8000, 0.4
# A search that finds no way is made again with smaller blocks, if it expanded fewer than so many.
_MOST_REFINED = 6000
# The smoother's strides and bend, in units of so many metres or of a coarser cell. A way through
# roomy nodes needs fewer rounds than one over cells.
_STRIDE_METRES, _STRIDES, _BEND = 0.05, (4.0, 3.0, 2.0, 1.5), 4.0


class DirectedSearch:
    """Searches one terrain under one set of rules. It keeps what it has measured of that grid."""

    def __init__(self, terrain: Terrain, rules: Rules) -> None:
        self.rules, self._terrain, grid = rules, terrain, terrain.grid
        side = min(math.sqrt(grid.data.size / _BLOCKS), _MOST_BLOCK_METRES / grid.resolution)
        self._roadmap = Roadmap(rules, max(round(side), 1))

    def prepare(self, stop: Stop) -> None:
        """Measure the whole map now, so that no search has to."""
        self._roadmap.complete(stop)

    def towards(self, start: Point, goal: Point, stop: Stop) -> FloatArray:
        """Return the cheapest way to the goal or, if there is none, to the nearest place to it."""
        roadmap = self._roadmap
        while True:
            roadmap.begin(start, goal)
            if (way := roadmap.reach(goal, stop)[1]) is not None:
                return way
            if roadmap.side == 1 or roadmap.expanded > _MOST_REFINED:
                return roadmap.nearest(*goal)
            roadmap = Roadmap(self.rules, roadmap.side // 2)

    def costs(self, start: Point, goals: Sequence[Point], stop: Stop) -> list[float]:
        """Return the cost of the way to each goal, by one search; infinite where it finds none."""
        self._roadmap.begin(start, goals[0] if len(goals) == 1 else None)
        return [self._roadmap.reach(goal, stop)[0] for goal in goals]

    def smoothed(self, way: FloatArray, stop: Stop) -> FloatArray:
        """Return a smooth way that is as lawful."""
        band = shortened(Band(self._terrain.field, self.rules, None, 0.0, way, stop))
        unit = max(_STRIDE_METRES / self._terrain.grid.resolution, 1.0)
        relax(band, [unit * stride for stride in _STRIDES], unit * _BEND)
        return band.points()
