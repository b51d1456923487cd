"""Primary paths that go out of their way for rewards. In cells.

Random steps would rarely find a reward in another room. So a few rewarded cells are picked as via
points, and each path visits as many of them as the budget allows: an orienteering problem, solved
by cheapest insertion.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from robust_planner.arrays import FloatArray, cell_of, path_length
from robust_planner.grid.smoothing import smooth
from robust_planner.methods.spatial_network._space import Floor
from robust_planner.methods.spatial_network.grid_paths import GRID_STRETCH, LENGTH_PRICES, GridPaths
from robust_planner.methods.spatial_network.rewards import Rewards

# More via points aim at more patches, and the searches between them grow with the square.
_MOST_VIA_POINTS = 10
# A point may prove to be out of reach. More tries find more of the patches at the budget's edge.
_MOST_TRIES = 30
# One via point serves its patch for this many reward spacings. Fewer follow a long strip more
# closely, and leave fewer points for other patches.
_SERVED_SPACINGS = 5.0
# A point loses up to this share of its merit by needing all the spare length. More favours the
# near edge of a patch over its middle.
_DETOUR_SHARE = 0.3
_RING = np.array([(math.cos(k * math.pi / 4), math.sin(k * math.pi / 4)) for k in range(8)])
_START, _GOAL = 0, 1


class Detour(NamedTuple):
    """A free polyline from the start to the goal, and which of its points are via points."""

    points: FloatArray
    vias: list[int]


def detours(
    grid_paths: GridPaths, rewards: Rewards, budget: float, count: int, seed: int
) -> list[Detour]:
    """Return up to `count` different ways of at most `budget`, each by one via point or more."""
    rng, places = np.random.default_rng(seed), _Places(grid_paths)
    _pick_via_points(places, rewards, budget, *_candidates(grid_paths, rewards, budget, rng))
    vias = np.arange(2, places.count)
    if len(vias) == 0:
        return []
    # Some ways stop early, as a poor patch may not pay.
    wishes = [(vias, len(vias)), (vias, 1)]
    for _ in range(count):
        wishes.append((rng.permutation(vias), len(vias)))
        wishes.append((rng.permutation(vias), int(rng.integers(len(vias))) + 1))
    orders: dict[tuple[int, ...], None] = {}
    for wanted, most in wishes:
        if len(orders) < count:
            orders[places.order(wanted.tolist(), most, budget)] = None
    return [places.detour(order) for order in orders]


def _candidates(
    grid_paths: GridPaths, rewards: Rewards, budget: float, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return rewarded centres, the merit of each, and the grid's length by way of each."""
    start, goal, limit = grid_paths.ends[0], grid_paths.ends[2], budget * GRID_STRETCH + 2
    points = np.floor(rewards.sample((start + goal) / 2, budget / 2, rng)) + 0.5
    points = points[np.hypot(*(points - start).T) + np.hypot(*(points - goal).T) <= budget]
    if len(points := points[rewards.left_at(points) > 0]) == 0:
        return points, np.empty(0), np.empty(0)
    points = np.unique(points, axis=0)
    from_start = grid_paths.searches.spare
    from_start.start(grid_paths.query.start_cell, toward=grid_paths.query.goal_cell)
    from_start.spread(grid_paths.stop, limit)
    lengths = Floor(grid_paths.terrain.field, from_start.wave).distances_at(points)
    lengths += grid_paths.floor_within(limit).distances_at(points)
    points, lengths = points[lengths <= limit], lengths[lengths <= limit]
    # The reward round a point makes the middle of a patch better than its edge.
    rings = np.vstack([radius * _RING for radius in (1.5, rewards.spacing / 3, rewards.spacing)])
    around = rewards.left_at((points[:, None] + rings).reshape(-1, 2)).reshape(-1, len(rings))
    least = path_length(grid_paths.shortest)
    nearness = 1 - _DETOUR_SHARE * (lengths - least) / max(limit - least, 1)
    return points, rewards.left_at(points) * (0.1 + around.mean(axis=1)) * nearness, lengths


def _pick_via_points(
    places: _Places,
    rewards: Rewards,
    budget: float,
    points: FloatArray,
    merit: FloatArray,
    lengths: FloatArray,
) -> None:
    """Add the best point, then again and again the best that none before it serves."""
    reach, shares = _SERVED_SPACINGS * rewards.spacing, np.linspace(0, 1, 9)[:, None, None]
    for _ in range(_MOST_TRIES):
        if not merit.any() or places.count == 2 + _MOST_VIA_POINTS:
            return
        best = int(merit.argmax())
        gaps = np.hypot(*(points - points[best]).T)
        near = np.flatnonzero(gaps < reach)
        if (excess := places.add_if_within(points[best], budget)) > 0:
            # The grid overstates its neighbours' lengths alike, so the excess applies to them.
            merit[near[lengths[near] > lengths[best] - excess]] = 0
            merit[best] = 0
            continue
        # Two points are in one patch if the line between them is rewarded all along.
        lines = points[best] + shares * (points[near] - points[best])
        is_joined = rewards.at(lines.reshape(-1, 2)).reshape(len(shares), -1).all(axis=0)
        merit[near[is_joined | (gaps[near] < rewards.spacing)]] = 0
        merit[near] *= gaps[near] / reach


class _Places:
    """The start, the goal and then the via points, best first, with the ways between them."""

    def __init__(self, grid_paths: GridPaths) -> None:
        self._grid_paths = grid_paths
        self._ends = [
            grid_paths.ends[:2],
            grid_paths.ends[2:],
        ]  # Each place, and a centre that it sees.
        self._legs = {(_START, _GOAL): grid_paths.shortest}

    @property
    def count(self) -> int:
        return len(self._ends)

    def add_if_within(self, point: FloatArray, budget: float) -> float:
        """Add a via point, unless the way by it is over the budget. Return by how much that is."""
        new = self.count
        self._ends.append(np.array([point, point]))
        if (excess := self._length(_START, new) + self._length(_GOAL, new) - budget) > 0:
            del self._ends[new], self._legs[_START, new], self._legs[_GOAL, new]
        return excess

    def order(self, vias: list[int], most: int, budget: float) -> tuple[int, ...]:
        """Put each via point in turn where it adds least, if it fits, until there are `most`."""
        length, order = self._length, [_START, vias[0], _GOAL]
        spare = budget - length(_START, vias[0]) - length(vias[0], _GOAL)
        for via in vias[1:]:
            if len(order) == most + 2:
                break
            added = [length(a, via) + length(via, b) - length(a, b) for a, b in pairwise(order)]
            if min(added) <= spare:
                spare -= min(added)
                order.insert(added.index(min(added)) + 1, via)
        return tuple(order)

    def detour(self, order: tuple[int, ...]) -> Detour:
        legs = [self._leg(a, b) for a, b in pairwise(order)]
        return Detour(np.vstack(legs), np.cumsum([len(leg) for leg in legs[:-1]]).tolist())

    def _length(self, a: int, b: int) -> float:
        return path_length(self._leg(a, b))

    def _leg(self, a: int, b: int) -> FloatArray:
        if a > b:
            return self._leg(b, a)[::-1]
        if (a, b) not in self._legs:
            terrain, stop = self._grid_paths.terrain, self._grid_paths.stop
            stop.check()
            (here, first), (there, last) = self._ends[a], self._ends[b]
            way = np.array([here, there])
            if not terrain.segment_is_free(here, there):
                centres = self._grid_paths.searches.spare.between(
                    cell_of(first), cell_of(last), stop
                )
                way = np.vstack([here, centres, there])
                way = smooth(terrain, way, stop, length_price=LENGTH_PRICES[-1], strides=())
            self._legs[a, b] = way
        return self._legs[a, b]
