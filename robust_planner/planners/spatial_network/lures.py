"""Primary paths that go out of their way for rewards, and smoothing that keeps them there.

Random steps would rarely find a reward in another room. So a few rewarded cells are picked as
lures, and some primary paths visit as many of them as the budget allows.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from robust_planner.arrays import Cell, FloatArray, path_length
from robust_planner.planners._certify import densify
from robust_planner.planners.spatial_network._kernel import Floor
from robust_planner.planners.spatial_network.rewards import Rewards
from robust_planner.planners.spatial_network.trip import LATTICE_STRETCH, Trip

_MOST_LURES = 10
# A straightened stretch is accepted if it still collects this share of the reward.
_KEPT_SHARE = 0.8
_RING = np.array([(math.cos(k * math.pi / 4), math.sin(k * math.pi / 4)) for k in range(8)])


def lured_ways(
    trip: Trip, rewards: Rewards, budget: float, spacing: float, count: int, seed: int
) -> list[FloatArray]:
    """Return up to `count` different ways of at most `budget`, by lures `spacing` apart."""
    rng = np.random.default_rng(seed)
    lures = _spread_out(*_candidates(trip, rewards, budget, spacing, rng), spacing)
    return _Itineraries(trip, lures).draw(count, budget, rng) if lures else []


def _candidates(
    trip: Trip, rewards: Rewards, budget: float, spacing: float, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Return rewarded cell centres that the budget may reach, and how good a lure each is."""
    start, goal, limit = trip.ends[0], trip.ends[2], budget * LATTICE_STRETCH
    points = np.floor(rewards.sample((start + goal) / 2, budget / 2, rng)) + 0.5
    points = points[((points > 0) & (points < trip.terrain.grid.shape[::-1])).all(axis=1)]
    points = points[np.hypot(*(points - start).T) + np.hypot(*(points - goal).T) <= budget]
    if len(points) == 0:
        return points, np.empty(0)
    cells = tuple(points.astype(int).T[::-1])
    from_start = trip.searches.between_lures(trip.stop)
    from_start.start(trip.query.start_cell, toward=trip.query.goal_cell)
    from_start.spread(trip.stop, limit)
    by_way_of = from_start.distances[cells] + trip.distances(limit)[cells]
    # The middle of a patch is preferred to its edge, and a sure fit to a likely one.
    rings = np.vstack([radius * _RING for radius in (1.5, spacing / 4, spacing / 2)])
    around = (points[:, None] + rings).reshape(-1, 2)
    worth = 0.1 + rewards.field.at_points(around).reshape(len(points), -1).mean(axis=1)
    fit = np.select([by_way_of + 2 <= budget, by_way_of <= limit], [1.0, 0.1], 0.0)
    return points, worth * fit * rewards.field.at_points(points)


class _Itineraries:
    """The ways between places, which are numbered start, goal, then the lures, best first."""

    def __init__(self, trip: Trip, lures: list[FloatArray]) -> None:
        self._stop, self._lures = trip.stop, len(lures)
        search = trip.searches.between_lures(trip.stop)
        floor = Floor(trip.terrain.field, search.distances)
        places = [trip.ends[:2], trip.ends[2:], *(np.array([lure, lure]) for lure in lures)]
        self._legs = {(0, 1): trip.shortest}
        for b in range(2, len(places)):
            for a in range(b):
                if not trip.terrain.segment_is_free(places[a][0], places[b][0]):
                    search.start(_cell(places[b][1]), toward=_cell(places[a][1]))
                    search.reach(_cell(places[a][1]), trip.stop)
                self._legs[a, b] = floor.shortest_way(np.vstack([places[a], places[b]]), trip.stop)
        self._legs |= {(b, a): leg[::-1] for (a, b), leg in self._legs.items()}
        self._lengths = {pair: path_length(leg) for pair, leg in self._legs.items()}

    def draw(self, count: int, budget: float, rng: np.random.Generator) -> list[FloatArray]:
        """Return up to `count` different ways of at most `budget`, each by one lure or more."""
        lures = np.arange(2, 2 + self._lures)
        # Some ways stop early, as a poor lure may not pay.
        wishes = [(lures, self._lures), (lures, 1)]
        for _ in range(count):
            wishes.append((rng.permutation(lures), self._lures))
            wishes.append((rng.permutation(lures), int(rng.integers(self._lures)) + 1))
        orders: dict[tuple[int, ...], None] = {}
        for wanted, most in wishes:
            self._stop.check()
            order = self._itinerary(wanted.tolist(), most, budget)
            if len(order) > 2 and len(orders) < count:
                orders[order] = None
        return [np.vstack([self._legs[leg] for leg in pairwise(order)]) for order in orders]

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
    while len(chosen) < _MOST_LURES and (merit := worth * gaps * (gaps >= spacing)).any():
        chosen.append(points[merit.argmax()])
        gaps = np.minimum(gaps if len(chosen) > 1 else np.inf, np.hypot(*(points - chosen[-1]).T))
    return chosen


def _cell(centre: FloatArray) -> Cell:
    return int(centre[1]), int(centre[0])
