"""Headings for a car, at the places of a tour whose headings are free.

Each leg is priced for every pair of headings by its Dubins length on an empty floor, and dynamic
programming finds the cheapest chain. Obstacles may yet forbid it, so the other headings are ranked
behind it. All but `best_first` work in cell coordinates.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from robust_planner.arrays import FloatArray, Pose
from robust_planner.ends.goals import ALL_ROUND
from robust_planner.grid import Terrain
from robust_planner.methods.dubins.words import dubins_paths
from robust_planner.model import Goal
from robust_planner.tours.stops import Stops

_QUARTER_TURN = 1j * (1 - np.exp(1j * np.linspace(0, math.pi / 2, 7)))
_WAYS_ON = np.array([0, 2]), _QUARTER_TURN, _QUARTER_TURN.conj()
# In turning radii: how soon a car joins a way round obstacles, and the price of a cramped pose.
_MERGE, _CRAMPED = 3, 100


def best_first(
    stops: Stops,
    order: Sequence[int],
    places: Sequence[Goal],
    radius: float,
    *,
    closed: bool = False,
) -> list[list[Pose]]:
    """Return the poses worth trying at each place, in the world frame, the best first.

    `order` has each place's stop, and `radius` is the car's turning radius.
    """
    grid = stops.terrain.grid
    # A second visit to a spot takes the first one's heading, or the car would circle to make it.
    given = {place.pose[:2]: place.yaws for place in places if len(place.yaws) == 1}
    choices = []
    for index, place in enumerate(places):
        x, y, _ = place.pose
        yaws = [*place.yaws[:1], *(math.remainder(yaw, math.tau) for yaw in place.yaws[1:])]
        yaws = yaws or given.get((x, y), [])
        yaws = yaws or [
            *_natural_yaws(places, index, radius),
            *(a + grid.origin[2] for a in ALL_ROUND),
        ]
        choices.append([(x, y, yaw) for yaw in yaws])
    in_cells = [[grid.pose_to_cells(pose) for pose in poses] for poses in choices]
    radius /= grid.resolution
    prices = [
        leg_prices(stops.terrain, in_cells[a], in_cells[b], stops.way(order[a], order[b]), radius)
        for a, b in itertools.pairwise([*range(len(places)), *([0] if closed else [])])
    ]
    ranks = ranked(prices, closed=closed)
    return [[poses[index] for index in rank] for poses, rank in zip(choices, ranks, strict=True)]


def _natural_yaws(places: Sequence[Goal], index: int, radius: float) -> list[float]:
    """Return the headings at a place that an even spread would only come close to.

    One points at the next place. The other ends a single arc from a pose just before, without which
    a car that is replanned for on its way in might have to circle.
    """
    x, y, _ = places[index].pose
    yaws = [math.atan2(to.pose[1] - y, to.pose[0] - x) for to in places[index + 1 : index + 2]]
    before, is_fixed = places[index - 1].pose, len(places[index - 1].yaws) == 1
    if index and is_fixed and math.dist(before[:2], (x, y)) < _MERGE * radius:
        bearing = math.atan2(y - before[1], x - before[0])
        yaws.append(math.remainder(2 * bearing - before[2], math.tau))
    return yaws


def leg_prices(
    terrain: Terrain, starts: Sequence[Pose], ends: Sequence[Pose], way: FloatArray, radius: float
) -> FloatArray:
    """Return a leg's likely length, less a constant, by start and end. `way` shows its course."""
    if starts[0][:2] == ends[0][:2]:
        return _lengths(starts, ends, radius)
    if len(way) == 2:
        prices = _lengths(starts, ends, radius)
    else:
        steps = min(math.ceil(_MERGE * radius), len(way) // 2)
        joins, leaves = _pose_on(way, steps), _pose_on(way, len(way) - 1 - steps)
        prices = _lengths(starts, [joins], radius) + _lengths([leaves], ends, radius)
    cramped = np.add.outer(
        [_is_cramped(terrain, pose, radius) for pose in starts],
        [_is_cramped(terrain, pose, -radius) for pose in ends],
        dtype=float,
    )
    return prices + _CRAMPED * radius * cramped


def ranked(prices: Sequence[FloatArray], *, closed: bool) -> list[list[int]]:
    """Return the indices of each place's headings, the best first, given each leg's prices.

    The last leg of a closed tour ends at the first place, with the heading that it began with.
    """
    count = len(prices[0])
    # What is left to pay, by the heading at a place and the heading at the first.
    to_go = [
        np.where(np.eye(count), 0, np.inf) if closed else np.zeros((prices[-1].shape[1], count))
    ]
    for leg in reversed(prices):
        to_go.append((leg[:, :, None] + to_go[-1]).min(axis=1))
    first = int(to_go.pop().diagonal().argmin())
    ranks = [[first]]
    for leg in prices:
        ranks.append((leg[ranks[-1][0]] + to_go.pop()[:, first]).argsort(kind="stable").tolist())
    return ranks[:-1] if closed else ranks


def _lengths(starts: Sequence[Pose], ends: Sequence[Pose], radius: float) -> FloatArray:
    return np.array([[dubins_paths(a, b, radius)[0].length for b in ends] for a in starts])


def _pose_on(way: FloatArray, index: int) -> Pose:
    across, up = way[min(index + 4, len(way) - 1)] - way[max(index - 4, 0)]
    return way[index, 0], way[index, 1], math.atan2(up, across)


def _is_cramped(terrain: Terrain, pose: Pose, radius: float) -> bool:
    """Tell whether left, right and straight on are all blocked; backward, if `radius` < 0."""
    here, scale = complex(*pose[:2]), radius * np.exp(1j * pose[2])
    arcs = (here + scale * arc for arc in _WAYS_ON)
    return not any(terrain.path_is_free(np.column_stack([arc.real, arc.imag])) for arc in arcs)
