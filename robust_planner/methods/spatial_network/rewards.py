"""Rewards laid over a grid, and what a path earns from them.

A path earns the reward under it by the metre, but once for each place. Where it comes within
`spacing` of an earlier pass, it earns only what the reward there exceeds that pass's by.
"""

from __future__ import annotations

import math
import os
from typing import Any

import numpy as np

from robust_planner.arrays import FloatArray, distances_along, points_along
from robust_planner.errors import InputError
from robust_planner.grid import Grid, check_size
from robust_planner.readers import READERS

RETURNING_SHARE = 0.8
"""An earlier point belongs to another pass if the straight line to it is under this share of the
way since. More would count a mere bend as a return, and less would pay twice for a U-turn."""

# More random points find smaller patches among large ones, in more time.
_MOST_SAMPLES = 4000
# A larger rewarded area is listed at a stride, which bounds the time and may miss single cells.
_MOST_CELLS_READ = 1_000_000
# A path is read this often in a spacing, and at most twice a cell. More sees smaller
# patches, and the time grows with its square.
_READINGS_PER_SPACING = 16


class _Overlay(Grid):
    """Rewards from a bare array, which lie cell for cell on whatever grid is planned on."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Overlay, (self.data,)


def as_reward_map(value: Any) -> str | Grid:
    """Return a file's name as text, empty for none, and rewards themselves as a grid."""
    if value is None or isinstance(value, (str, os.PathLike)):
        return "" if value is None else str(value)
    if isinstance(value, Grid):
        return value
    try:
        return _overlay(value)
    except InputError as error:
        raise InputError(f"reward_map: {error}") from error


def load_rewards(source: str | Grid) -> Grid | None:
    """Return the rewards that the parameter `reward_map` holds or names."""
    if isinstance(source, Grid) or not source:
        return source or None
    name = ""
    try:
        loaded, name = READERS["reward_map"](source), f"{source}: "
        return loaded if isinstance(loaded, Grid) else _overlay(loaded)
    except InputError as error:
        raise InputError(f"reward_map: {name}{error}") from error


def _overlay(value: Any) -> Grid:
    try:
        values = np.asarray(value)
    except ValueError as error:
        raise InputError("the rows differ in length") from error
    if values.dtype == object and values.ndim == 1:  # NumPy raises only from 1.24 on.
        raise InputError("the rows differ in length")
    if values.ndim != 2 or values.dtype.kind not in "biuf":
        raise InputError("give a file's name, a Grid or a 2D array of numbers")
    check_size(*values.shape)
    if values.dtype.kind in "bf":
        values = np.rint(values * (100.0 if values.max() <= 1 and values.min() >= 0 else 1.0))
    return _Overlay(values)


class Rewards:
    """Rewards from 0 to 1 at a grid's cell coordinates. Laying them copies nothing."""

    def __init__(self, rewards: Grid, grid: Grid, spacing: float, trail: FloatArray) -> None:
        """`trail` is the journey's polyline before this path; it and `spacing` are in cells."""
        if isinstance(rewards, _Overlay) and rewards.shape != grid.shape:
            raise InputError(
                f"reward_map is an array of shape {rewards.shape}, but the grid's is {grid.shape}; "
                "give a Grid, which has its own place and resolution"
            )
        self._values = rewards.data
        frame = grid if isinstance(rewards, _Overlay) else rewards
        self._scale = grid.resolution / frame.resolution
        yaw = grid.origin[2] - frame.origin[2]
        cos, sin = self._scale * math.cos(yaw), self._scale * math.sin(yaw)
        self._turn = np.array([[cos, sin], [-sin, cos]])
        self._shift = frame.to_cells(grid.origin[:2])
        self.spacing, self.trail = spacing, trail

    def at(self, points: FloatArray) -> FloatArray:
        """Return the reward at each point, whether or not it has been earned."""
        cells = np.floor(points @ self._turn + self._shift)
        inside = cells.clip(0, np.array(self._values.shape[::-1]) - 1)
        values = self._values[tuple(inside.astype(np.intp).T[::-1])].clip(0)
        found: FloatArray = np.where((cells == inside).all(axis=1), values / 100, 0.0)
        return found

    def left_at(self, points: FloatArray, *passes: FloatArray) -> FloatArray:
        """Return the reward at each point that the trail and these polylines have not taken."""
        values = self.at(points)
        places = np.vstack([self._read(line)[0] for line in (self.trail, *passes)])
        taken = self.at(places)
        if (taken > 0).any() and (values > 0).any():
            tree = _tree(places[taken > 0])
            nearest = tree.query(points[values > 0], distance_upper_bound=self.spacing)[1]
            values[values > 0] -= np.append(taken[taken > 0], 0)[nearest]
        return values.clip(0)

    def earned(self, path: FloatArray) -> float:
        """Return the length of the path through rewards, weighted by what it earns of them."""
        before, gap_before = self._read(self.trail)
        own, gap = self._read(path)
        places = np.vstack([before, own])
        along = np.r_[gap_before * np.arange(-len(before), 0), gap * np.arange(len(own))]
        values = self.at(places)
        if not values.any():
            return 0.0
        places, along, values = places[values > 0], along[values > 0], values[values > 0]
        earlier, later = _tree(places).query_pairs(self.spacing, output_type="ndarray").T
        apart = np.hypot(*(places[later] - places[earlier]).T)
        returns = apart < RETURNING_SHARE * (along[later] - along[earlier])
        taken = np.zeros(len(values))
        np.maximum.at(taken, later[returns], values[earlier[returns]])
        return float((values - taken).clip(0)[along >= 0].sum() * gap)

    def sample(self, centre: FloatArray, radius: float, rng: np.random.Generator) -> FloatArray:
        """Return random points of the rewarded cells within about `radius` of `centre`."""
        middle, reach = centre @ self._turn + self._shift, radius * self._scale + 1
        (left, top), (right, bottom) = (
            np.clip([middle - reach, middle + reach + 1], 0, self._values.shape[::-1])
        ).astype(int)
        window = self._values[top:bottom, left:right]
        # Listing a large rewarded area cell by cell would take long, and add nothing.
        stride = math.ceil(math.sqrt(np.count_nonzero(window > 0) / _MOST_CELLS_READ)) or 1
        rewarded = window[::stride, ::stride] > 0
        found = np.flatnonzero(rewarded)
        if len(found) == 0:
            return np.empty((0, 2))
        rows, columns = np.divmod(rng.choice(found, _MOST_SAMPLES), rewarded.shape[1])
        cells = np.column_stack([columns, rows]) * stride + (left, top)
        points: FloatArray = (cells + rng.random(cells.shape) - self._shift) @ self._turn.T
        return points / self._scale**2

    def _read(self, line: FloatArray) -> tuple[FloatArray, float]:
        """Return the middles of equal short pieces of a polyline, and the length of each."""
        along = distances_along(line)
        wanted = max(self.spacing / _READINGS_PER_SPACING, 0.5, along[-1] / _MOST_CELLS_READ)
        if (count := math.ceil(along[-1] / wanted)) == 0:
            return np.empty((0, 2)), 0.0
        gap = along[-1] / count
        return points_along(line, along, (np.arange(count) + 0.5) * gap), gap


def _tree(places: FloatArray) -> Any:
    from scipy.spatial import cKDTree

    return cKDTree(places)
