"""A grid as one robot sees it: where its centre may be, how much room it has, what a step costs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robust_planner.arrays import FloatArray, as_points
from robust_planner.errors import InputError
from robust_planner.grid._field import LEAST_MARGIN, Field
from robust_planner.grid._measure import changed_spans, measure
from robust_planner.grid._regions import Regions
from robust_planner.grid.grid import Grid
from robust_planner.parameters import CommonParameters
from robust_planner.stop import Stop

OPEN, CLOSED, OBSTACLE = 0, 1, 2
MAX_MARGIN_CELLS = 250

# Clearance is measured only this far beyond the margin, so that a change to the grid stays local.
_REACH_METRES, _LEAST_REACH_CELLS, _MOST_REACH_CELLS = 3.0, 8.0, 200.0
# The fields are filled in blocks of a few milliseconds each, between looks at the deadline.
_BAND_ROWS, _BLOCK_COLUMNS = 128, 2048
_INSCRIBED, _LETHAL, _UNKNOWN = 99, 100, 255


class Box(NamedTuple):
    """Rows from `top` up to `bottom`, and columns from `left` up to `right`."""

    top: int
    bottom: int
    left: int
    right: int

    def union(self, other: Box | None) -> Box:
        """Return the least box that holds both."""
        if other is None:
            return self
        return Box(
            min(self.top, other.top),
            max(self.bottom, other.bottom),
            min(self.left, other.left),
            max(self.right, other.right),
        )


class Terrain:
    """The fields that planners work on. Lengths are in cells, and arrays hold cell centres.

    Attributes:
        margin: How far the robot's centre keeps from every obstacle.
        clearance: The exact distance to the nearest obstacle square or map edge, up to `reach`.
        room: How far the robot's centre may move; negative where it may not be.
        free: Where `room` is not negative.
        cost: The price of a unit of length, at least 1.
        kinds: OPEN, CLOSED (to the robot's centre) or OBSTACLE.

    Between neighbouring centres the distance to any square changes one way only. So a move between
    two 4-adjacent free centres is safe, and so is the whole square between four of them.

    A new terrain is empty until `refresh` has run; `Terrain.of` does both.
    """

    def __init__(self, grid: Grid, parameters: CommonParameters, margin: float) -> None:
        """Set up the fields for a robot that keeps `margin` metres from obstacles."""
        cell = grid.resolution
        if not 0 <= margin <= MAX_MARGIN_CELLS * cell:
            raise InputError(
                f"a margin of {margin:g} m is {margin / cell:.0f} cells of {cell:g} m, and the "
                f"limit is {MAX_MARGIN_CELLS}; check the robot's size or use coarser cells"
            )
        self.grid = grid
        self.margin = max(margin / cell, LEAST_MARGIN)
        self.robot_radius = min(max(parameters.robot_radius / cell, LEAST_MARGIN), self.margin)
        beyond = max(max(_REACH_METRES, parameters.wall_range) / cell, _LEAST_REACH_CELLS)
        self.reach = self.margin + min(beyond, _MOST_REACH_CELLS)

        costmap = grid.kind == "costmap"
        obstacle = _LETHAL if costmap else parameters.occupied_threshold
        closed = _INSCRIBED if costmap else obstacle
        last = _LETHAL if parameters.allow_unknown else _UNKNOWN
        self.field = Field(grid.data, self.margin, self.reach, obstacle, closed, last)
        self.clearance, self.room, self.cost, self.free, self.kinds = self.field.as_arrays()

        self._price = _prices(parameters, obstacle)
        self._wall_weight = 0.0 if costmap else parameters.wall_weight
        self._wall_range = min(parameters.wall_range / cell, _MOST_REACH_CELLS)
        rows, columns = grid.shape
        self._stale = {
            top: Box(top, min(top + _BAND_ROWS, rows), 0, columns)
            for top in range(0, rows, _BAND_ROWS)
        }
        self._regions: dict[float, Regions] = {}

    @classmethod
    def of(
        cls, grid: Grid, parameters: CommonParameters | None = None, margin: float | None = None
    ) -> Terrain:
        """Return a finished terrain; the margin is the robot's radius unless given."""
        parameters = parameters or CommonParameters()
        terrain = cls(grid, parameters, parameters.robot_radius if margin is None else margin)
        terrain.refresh(Stop())
        return terrain

    def adopt(self, grid: Grid) -> Box | None:
        """Switch to a grid in the same frame, and return the box that `refresh` will redo."""
        if not grid.same_frame(self.grid):
            raise InputError("a terrain can only adopt a grid of the same size, place and kind")
        spans = changed_spans(self.grid.data, grid.data)
        self.grid = grid
        self.field.read(grid.data)
        changed = np.flatnonzero(spans[:, 1])
        if len(changed) == 0:
            return None
        (rows, columns), halo = grid.shape, int(self.reach) + 2
        everything = None
        for top in range(0, rows, _BAND_ROWS):
            bottom = min(top + _BAND_ROWS, rows)
            near = changed[(changed >= top - halo) & (changed < bottom + halo)]
            if len(near):
                box = Box(
                    max(int(near[0]) - halo, top),
                    min(int(near[-1]) + 1 + halo, bottom),
                    max(int(spans[near, 0].min()) - halo, 0),
                    min(int(spans[near, 1].max()) + halo, columns),
                )
                self._stale[top] = box.union(self._stale.get(top))
                everything = box.union(everything)
        self._regions.clear()
        return everything

    def refresh(self, stop: Stop) -> None:
        """Bring the fields up to date. If `stop` ends it, the next call goes on from there."""
        while self._stale:
            stop.check()
            band, box = self._stale.popitem()
            block = box._replace(right=min(box.right, box.left + _BLOCK_COLUMNS))
            if block.right < box.right:
                self._stale[band] = box._replace(left=block.right)
            measure(
                self.field,
                block,
                self._price,
                self._wall_weight,
                self.robot_radius,
                self._wall_range,
            )
        if self.margin not in self._regions:
            self._regions[self.margin] = Regions(self.free, stop)

    @property
    def regions(self) -> Regions:
        """The 4-connected regions of free centres."""
        return self._regions[self.margin]

    def regions_keeping(self, margin: float, stop: Stop) -> Regions:
        """Return the regions that a robot with another margin would have."""
        if margin not in self._regions:
            mask = np.empty(self.grid.shape, bool)
            for top in range(0, len(mask), _BAND_ROWS):
                stop.check()
                band = slice(top, top + _BAND_ROWS)
                mask[band] = (self.clearance[band] >= margin) & (self.kinds[band] == OPEN)
            self._regions[margin] = Regions(mask.view(np.uint8), stop)
        return self._regions[margin]

    def segment_is_free(
        self, a: Sequence[float] | FloatArray, b: Sequence[float] | FloatArray, extra: float = 0.0
    ) -> bool:
        """Tell, exactly, whether every point from `a` to `b` has `extra` cells of room."""
        return self.field.sees(a[0], a[1], b[0], b[1], extra)

    def path_is_free(self, points: ArrayLike) -> bool:
        """Tell, exactly, whether the robot's centre may follow the polyline."""
        return self.field.path_is_free(as_points(points, "points", (2, 3)))

    def path_cost(self, points: ArrayLike) -> float:
        """Return the integral of `cost` along the polyline."""
        return self.field.path_cost(as_points(points, "points", (2, 3)))

    def clearance_at(self, points: ArrayLike) -> FloatArray:
        """Return the exact clearance of each point, up to `reach`."""
        return self.field.clearances(as_points(points, "points", (2, 3)))


def _prices(parameters: CommonParameters, obstacle: int) -> NDArray[np.float32]:
    """Return the cost of a unit of length for each value, read as unsigned."""
    # Obstacles keep the price of open floor, or interpolation would leak theirs into it.
    price = np.ones(256, np.float32)
    price[:obstacle] += parameters.cost_weight * np.arange(obstacle) / 100
    if parameters.allow_unknown:
        price[_UNKNOWN] += parameters.unknown_cost
    return price
