"""Reads a map of rewards, and lays it over a grid."""

from __future__ import annotations

import math
import os
from typing import Any

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.errors import InputError
from robust_planner.files.maps import load_map
from robust_planner.files.text import as_path, blamed_on
from robust_planner.grid import Grid, check_size
from robust_planner.planners.spatial_network._kernel import RewardField

_MOST_SAMPLES = 4000
_MOST_CELLS_READ = 1_000_000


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
    with blamed_on("reward_map"):
        return _overlay(value)


def load_rewards(source: str | Grid) -> Grid | None:
    """Return the rewards that the parameter `reward_map` holds or names."""
    if isinstance(source, Grid):
        return source
    if not source:
        return None
    with blamed_on("reward_map"):
        path = as_path(source)
        if path.suffix.lower() != ".npy":
            return load_map(path)
        with blamed_on(path):
            try:
                values = np.load(path, mmap_mode="r")
            except (ValueError, EOFError) as error:
                raise InputError("this is not a whole NumPy array of numbers") from error
            return _overlay(values)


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

    def __init__(self, rewards: Grid, grid: Grid) -> None:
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
        self.field = RewardField(self._values, np.vstack([self._turn, self._shift]).T.copy())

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
