"""Spends spare length on rewards: a detour to the patches, and a sweep through each. In cells."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from robust_planner.arrays import FloatArray, distances_along, path_length
from robust_planner.grid.poses import densify
from robust_planner.methods.spatial_network._sweep import Sweep
from robust_planner.methods.spatial_network.grid_paths import LENGTH_PRICES, GridPaths
from robust_planner.methods.spatial_network.rewards import RETURNING_SHARE, Rewards
from robust_planner.methods.spatial_network.via_points import Detour, detours

# These five are in reward spacings.
# A sweep's tightest turn. From a half up, a U-turn ends in a fresh lane; more is gentler.
_RADIUS = 0.6
# A sweep begins and ends this far outside its patch. More leaves more room to line up.
_APPROACH = 2.0
# It replaces at most this much of the detour to each side of its via point, and strays at most
# the next from it. More of either covers a larger patch in one sweep, in more time.
_MOST_REPLACED, _MOST_STRAYED = 8.0, 16.0
# It reads rewards at points this far apart. Less sees smaller patches, and takes longer.
_SAMPLE_SIZE = 0.125
# A sweep is made longer only while it earns this share of its patch's richest reward. Less goes
# after slivers at the edges, with loops.
_LEAST_YIELD = 0.3
# The price of ground that the rest of the journey has earned, as a share of the richest reward.
# More keeps sweeps from tangling with each other, and walls them off from reward beyond.
_REVISIT_PRICE = 0.5
# A sweep replaces a stretch with a corner in it even if it earns only this share as much.
_KEPT_SHARE = 0.8
# With no length to swing round a via point, its corner is cut by up to this. More is smoother, and
# more often misses the patch.
_CORNER_CUT_CELLS = 8.0


class RewardSearch:
    """Improves a route by the rewards that it earns, within a length.

    Attributes:
        best: The best route so far, which stands if a stop ends the search.
        tried: The detours that it was chosen from.
    """

    def __init__(
        self,
        grid_paths: GridPaths,
        rewards: Rewards,
        weight: float,
        route: FloatArray,
        allowed: float,
    ) -> None:
        """`weight` is what a unit of length through full reward is worth, against costs."""
        self._grid_paths, self._rewards, self._weight, self._allowed = (
            grid_paths,
            rewards,
            weight,
            allowed,
        )
        self.best, self._best_value = route, self._value(route)
        self.tried: list[FloatArray] = []

    def run(self, count: int, seed: int) -> None:
        """Try `count` detours, and sweep along the best, and the best by one via point."""
        direct_value, ranked = self._best_value, []
        for detour in detours(self._grid_paths, self._rewards, self._allowed, count, seed):
            if (line := self._smoothed(detour)) is not None:
                self.tried.append(line)
                ranked.append((self._offer(line), line, detour.points[detour.vias]))
        ranked.sort(key=lambda each: -each[0])
        # Spare length may earn more in one large patch than on the way to several.
        single = [rank for rank, (_, _, vias) in enumerate(ranked) if len(vias) == 1]
        swept = [self._swept(*ranked[rank][1:]) for rank in sorted({0, *single[:1]}) if ranked]
        # A swept route is smoother than its detour, so it is preferred even if it earns less.
        if swept and self._value(best := max(swept, key=self._value)) > direct_value:
            self.best = best

    def _value(self, route: FloatArray) -> float:
        return self._weight * self._rewards.earned(route) - self._grid_paths.cost(route)

    def _offer(self, route: FloatArray) -> float:
        if (value := self._value(route)) > self._best_value:
            self.best, self._best_value = route, value
        return value

    def _smoothed(self, detour: Detour) -> FloatArray | None:
        """Return the detour as smooth and cheap as the budget allows, or None if it does not."""
        for price in LENGTH_PRICES:
            line = self._grid_paths.smoothed(detour.points, price, pins=detour.vias)
            if path_length(line) <= self._allowed:
                return line
        line = self._grid_paths.smoothed(
            detour.points, LENGTH_PRICES[-1], max_shift=_CORNER_CUT_CELLS
        )
        return line if path_length(line) <= self._allowed else None

    def _swept(self, line: FloatArray, vias: FloatArray) -> FloatArray:
        """Return a route with the stretch round each via point replaced by a sweep."""
        poses = densify(line)
        points = poses[:, :2].copy()
        if len(self._rewards.trail):
            poses[0, 2] = self._grid_paths.query.start[
                2
            ]  # A robot that is under way need not turn back.
        cuts = [0, *self._stretches(points, vias), len(points) - 1]
        # The odd pieces are the stretches, and the even ones lead from each to the next.
        pieces = [points[first : last + 1] for first, last in pairwise(cuts)]
        richest_first = 1 + 2 * np.argsort(-self._rewards.at(vias), kind="stable")
        # Each corner is rounded, which takes a circle at most, before one patch may have the rest.
        circle = math.tau * _RADIUS * self._rewards.spacing
        for extends in False, True:
            for index in richest_first.tolist():
                spare = self._allowed - sum(map(path_length, pieces))
                spare = spare if extends else min(spare, circle)
                if cuts[index] < cuts[index + 1] and (spare > 1 or not extends):
                    ends = poses[cuts[index : index + 2]]
                    pieces[index] = self._sweep(pieces, index, ends, spare, extends=extends)
                    self._offer(np.vstack(pieces))
        return np.vstack(pieces)

    def _stretches(self, points: FloatArray, vias: FloatArray) -> list[int]:
        """Return, for each via point, the indices of the first and last points to be replaced."""
        along, spacing = distances_along(points), self._rewards.spacing
        is_rewarded, places = self._rewards.at(points) > 0, [0]
        for via in vias:
            places.append(places[-1] + int(np.hypot(*(points[places[-1] :] - via).T).argmin()))
        places = places[1:]
        bounds = [0, *((a + b) // 2 for a, b in pairwise(places)), len(points) - 1]
        cuts = []
        for place, (low, high) in zip(places, pairwise(bounds), strict=True):
            for bound, direction in (low, -1), (high, 1):
                end = edge = place
                # An end out of the via point's sight could not be reached by a Dubins path.
                while (
                    end != bound
                    and abs(along[end] - along[edge]) < _APPROACH * spacing
                    and abs(along[end] - along[place]) < _MOST_REPLACED * spacing
                    and self._grid_paths.terrain.segment_is_free(
                        points[place], points[end + direction]
                    )
                ):
                    end += direction
                    edge = end if is_rewarded[end] else edge
                cuts.append(end)
        return cuts

    def _sweep(
        self, pieces: list[FloatArray], index: int, ends: FloatArray, spare: float, *, extends: bool
    ) -> FloatArray:
        """Return a sweep between two poses to stand for one piece, or the piece if that is best."""
        rewards, old, grid_paths = self._rewards, pieces[index], self._grid_paths
        allowed, spacing = path_length(old) + spare, rewards.spacing
        size = max(_SAMPLE_SIZE * spacing, 1.0)
        half = math.ceil(min(allowed / 2, _MOST_STRAYED * spacing) / size)
        corner = np.floor(ends[:, :2].mean(axis=0)) - half * size
        samples = corner + (np.indices((2 * half,) * 2)[::-1].reshape(2, -1).T + 0.5) * size
        before, after = pieces[:index], pieces[index + 1 :]
        left = self._weight * rewards.left_at(samples, np.vstack(before), np.vstack(after))
        # Rounding a corner must keep to its own patch, however poor. A longer sweep is judged
        # against all that is near, so that it does not comb the fringe of a richer one.
        whole = self._weight * rewards.at(samples)
        richest = max(self._weight * rewards.at(old).max(), whole.max() if extends else 0)
        left[(left == 0) & (whole > 0)] = -_REVISIT_PRICE * richest
        search = Sweep(
            grid_paths.terrain.field,
            left.reshape(2 * half, -1).astype(np.float32),
            corner[0],
            corner[1],
            size,
            richest,
            max(grid_paths.searches.weight - 1, _LEAST_YIELD * richest),
            spacing,
            RETURNING_SHARE,
            _RADIUS * spacing,
        )
        if (new := search.run(ends, allowed, grid_paths.stop)) is None:
            return old
        was, now = (rewards.earned(np.vstack([*before, each, *after])) for each in (old, new))
        return (
            new if was - now <= (0 if extends else 1 - _KEPT_SHARE) * rewards.earned(old) else old
        )
