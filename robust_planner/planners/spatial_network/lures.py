"""Primary paths that go out of their way for rewards, and smoothing that keeps them there.

Random steps would rarely find a reward in another room. So a few rewarded cells are picked as
lures, and some primary paths visit as many of them as the budget allows.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import combinations, pairwise

import numpy as np
from scipy.spatial import cKDTree

from robust_planner.arrays import Cell, FloatArray, path_length
from robust_planner.grid import Terrain
from robust_planner.grid.search import Search
from robust_planner.planners._certify import densify
from robust_planner.planners.spatial_network._kernel import Floor
from robust_planner.planners.spatial_network.rewards import Rewards
from robust_planner.stop import Stop

LATTICE_STRETCH = 1.083
"""The most by which moves between the 8 neighbours of a cell overstate a length."""

_MOST_LURES = 10
# A straightened stretch is accepted if it still collects this share of the reward.
_KEPT_SHARE = 0.8
_RING = np.array([(math.cos(k * math.pi / 4), math.sin(k * math.pi / 4)) for k in range(8)])


class Itineraries:
    """Ways from the start to the goal by way of lures. Places are numbered start, goal, lures."""

    def __init__(
        self, terrain: Terrain, search: Search, ends: FloatArray, shortest: FloatArray, stop: Stop
    ) -> None:
        """`search` is a workspace of its own; `ends` are as the kernel's `PrimaryPaths` takes."""
        self._terrain, self._search, self._stop, self._ends = terrain, search, stop, ends
        self._floor = Floor(terrain.field, search.distances)
        self._legs = {(0, 1): shortest}
        self._lengths = {(0, 1): path_length(shortest), (1, 0): path_length(shortest)}
        self._lures = 0

    def place_lures(
        self,
        rewards: Rewards,
        to_goal: FloatArray,
        budget: float,
        spacing: float,
        rng: np.random.Generator,
    ) -> None:
        """Pick lures that are in reach, rich and far apart, and find the ways between them."""
        start, goal = self._ends[0], self._ends[2]
        points = np.floor(rewards.sample((start + goal) / 2, budget / 2, rng)) + 0.5
        points = points[((points > 0) & (points < to_goal.shape[::-1])).all(axis=1)]
        columns, rows = points.astype(int).T
        limit = budget * LATTICE_STRETCH
        if not (to_goal[rows, columns] + np.hypot(*(points - start).T) <= limit).any():
            return
        self._search.start(_cell(self._ends[1]), toward=_cell(self._ends[3]))
        self._search.spread(self._stop, limit)
        by_way_of = to_goal[rows, columns] + self._search.distances[rows, columns]
        points, by_way_of = points[by_way_of <= limit], by_way_of[by_way_of <= limit]
        if len(points) == 0:
            return
        # The middle of a patch is preferred to its edge, and a sure fit to a likely one.
        around = (points[:, None] + 0.5 * spacing * np.vstack([_RING, _RING / 2])).reshape(-1, 2)
        worth = 0.1 + rewards.field.at_points(around).reshape(len(points), -1).mean(axis=1)
        worth *= rewards.field.at_points(points) * np.where(by_way_of + 2 <= budget, 1, 0.1)
        self._join(_spread_out(points, worth, spacing))

    def draw(self, count: int, budget: float, rng: np.random.Generator) -> list[FloatArray]:
        """Return up to `count` different ways of at most `budget`, each by one lure or more."""
        lures = np.arange(2, 2 + self._lures)
        orders: dict[tuple[int, ...], None] = {}
        for attempt in range(3 * count if self._lures else 0):
            self._stop.check()
            # Lures are numbered best first. Some ways stop early, as a poor lure may not pay.
            wanted = rng.permutation(lures) if attempt > 1 else lures
            most = 1 if attempt == 1 else self._lures if attempt % 2 == 0 else rng.choice(lures) - 1
            order = self._itinerary(wanted.tolist(), most, budget)
            if len(order) > 2 and len(orders) < count:
                orders[order] = None
        return [np.vstack([self._leg(a, b) for a, b in pairwise(order)]) for order in orders]

    def _join(self, lures: list[FloatArray]) -> None:
        self._lures = len(lures)
        places = [self._ends[:2], self._ends[2:], *([lure, lure] for lure in lures)]
        for a, b in combinations(range(len(places)), 2):
            if b < 2:
                continue
            if not self._terrain.segment_is_free(places[a][0], places[b][0]):
                self._search.start(_cell(places[b][1]), toward=_cell(places[a][1]))
                self._search.reach(_cell(places[a][1]), self._stop)
            self._legs[a, b] = self._floor.shortest_way(
                np.vstack([places[a], places[b]]), self._stop
            )
            self._lengths[a, b] = self._lengths[b, a] = path_length(self._legs[a, b])

    def _leg(self, a: int, b: int) -> FloatArray:
        return self._legs[a, b] if a < b else self._legs[b, a][::-1]

    def _itinerary(self, lures: list[int], most: int, budget: float) -> tuple[int, ...]:
        """Put each lure in turn where it adds least, if it fits."""
        lengths, order = self._lengths, [0, 1]
        spare = budget - lengths[0, 1]
        for lure in lures:
            added = [
                lengths[a, lure] + lengths[lure, b] - lengths[a, b] for a, b in pairwise(order)
            ]
            if min(added) <= spare and len(order) < most + 2:
                spare -= min(added)
                order.insert(added.index(min(added)) + 1, lure)
        return tuple(order)


def pinned(
    route: FloatArray, rewards: Rewards, straighten: Callable[[FloatArray], FloatArray]
) -> tuple[FloatArray, list[int]]:
    """Straighten a route except where that would lose reward; return it and the points to hold."""
    points = densify(route)[:, :2].copy()
    values = rewards.field.at_points(points)
    steps = np.hypot(*np.diff(points, axis=0).T)
    collected = np.concatenate([[0], np.cumsum(steps * (values[1:] + values[:-1]) / 2)])
    pieces, pending = [], [(0, len(points) - 1)]
    while pending:
        first, last = pending.pop()
        piece = straighten(points[first : last + 1])
        due = _KEPT_SHARE * (collected[last] - collected[first])
        if last - first > 2 and rewards.field.collected(piece) < due:
            inner = slice(first + 1, last)
            gaps = cKDTree(densify(piece)[:, :2]).query(points[inner])[0]
            if (loss := (gaps - 1) * values[inner]).max() > 0:
                middle = first + 1 + int(loss.argmax())
                pending += [(middle, last), (first, middle)]
                continue
        pieces.append(piece)
    return np.vstack(pieces), np.cumsum([len(piece) for piece in pieces[:-1]], dtype=int).tolist()


def _spread_out(points: FloatArray, worth: FloatArray, spacing: float) -> list[FloatArray]:
    """Pick the best point, then again and again the best that is far from those before it."""
    chosen: list[FloatArray] = []
    gaps = np.full(len(points), 4 * spacing)
    while len(chosen) < _MOST_LURES and (merit := worth * gaps * (gaps >= spacing)).max() > 0:
        chosen.append(points[merit.argmax()])
        gaps = np.minimum(gaps if len(chosen) > 1 else np.inf, np.hypot(*(points - chosen[-1]).T))
    return chosen


def _cell(centre: FloatArray) -> Cell:
    return int(centre[1]), int(centre[0])
