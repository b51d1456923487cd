"""A grid as one robot sees it: where its centre may be, how much room it has, what a step costs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robust_planner.arrays import FloatArray, as_points
from robust_planner.errors import InputError
from robust_planner.grid._connectivity import Connectivity
from robust_planner.grid._field import LEAST_MARGIN
from robust_planner.grid._measure import MeasuredField
from robust_planner.grid.grid import MAX_SIDE, Grid
from robust_planner.grid.regions import Regions
from robust_planner.grid.tiles import Box, Change
from robust_planner.grid.values import (
    RISK_RANGE,
    margin_in_cells,
    prices,
    range_in_cells,
    risk_price,
    thresholds,
)
from robust_planner.parameters import CommonParameters
from robust_planner.stop import Stop

OPEN, CLOSED, OBSTACLE = 0, 1, 2
DEFAULT_RANGE = 3.0

TERRAIN_PARAMETERS = (
    "robot_radius",
    "allow_unknown",
    "occupied_threshold",
    "cost_weight",
    "wall_weight",
    "wall_range",
    "unknown_cost",
    "footprint_padding",
    "tracking_error",
    "risk_weight",
    "drift_length",
)
"""The parameters that a terrain is made from."""


class Fields(NamedTuple):
    """Arrays of the grid's shape, with a value for each cell centre. Lengths are in cells."""

    clearance: NDArray[np.float32]
    """The exact distance to the nearest obstacle square or map edge, up to the terrain's reach."""
    room: NDArray[np.float32]
    """How far the robot's centre may move; negative where it may not be."""
    cost: NDArray[np.float32]
    """The price of a unit of length, at least 1."""
    free: NDArray[np.uint8]
    """Where `room` is not negative."""
    kinds: NDArray[np.uint8]
    """OPEN, CLOSED (to the robot's centre) or OBSTACLE."""


class Terrain:
    """The fields that planners work on, measured tile by tile as they are asked for.

    Between neighbouring centres the distance to any square changes one way only. So a move between
    two 4-adjacent free centres is safe, and so is the whole square between four of them.

    Attributes:
        margin: How many cells the robot's centre keeps from every obstacle.
        reach: The clearance, in cells, beyond which it is not measured.
        field: The kernel, whose methods fill the tiles that they read.
        arrays: The fields, which are valid only in tiles that have been filled. `window` and
            `along` fill some first, and the properties `free`, `cost` and so on fill them all.
        has_moved: Whether the last grid that it adopted had shifted or changed in size.
    """

    grid: Grid
    field: MeasuredField
    arrays: Fields
    has_moved = False
    _is_complete: bool
    _connectivities: dict[float, Connectivity]
    _regions: dict[float, Regions]

    def __init__(
        self,
        grid: Grid,
        parameters: CommonParameters,
        margin: float,
        field_range: float = DEFAULT_RANGE,
        robot_radius: float | None = None,
    ) -> None:
        """Set up fields for a margin in metres, to be measured `field_range` metres beyond it."""
        radius = parameters.robot_radius if robot_radius is None else robot_radius
        self.margin = margin_in_cells(grid, margin)
        self.robot_radius = min(max(radius / grid.resolution, LEAST_MARGIN), self.margin)
        priced = max(parameters.wall_range, RISK_RANGE * parameters.tracking_error)
        self.reach = self.margin + range_in_cells(grid, max(field_range, priced))
        self.parameters = parameters
        self._take(grid, self._field_of(grid))

    @classmethod
    def of(
        cls, grid: Grid, parameters: CommonParameters | None = None, margin: float | None = None
    ) -> Terrain:
        """Return a terrain with every tile filled. The margin defaults to the robot's radius."""
        parameters = parameters or CommonParameters()
        terrain = cls(grid, parameters, parameters.robot_radius if margin is None else margin)
        terrain.refresh(Stop())
        return terrain

    def adopt(self, grid: Grid) -> Change | None:
        """Switch to a grid whose cells line up with this one's, and keep the tiles that still hold.

        Return what has changed, or None if nothing has.
        """
        if (shift := grid.shift_from(self.grid)) is None:
            raise InputError("a terrain can only adopt a grid of its kind whose cells line up")
        # Any shift this large leaves no overlap, and a larger one would not fit a C integer.
        down, across = (min(max(each, -2 * MAX_SIDE), 2 * MAX_SIDE) for each in shift)
        field, moved = self.field, shift != (0, 0) or grid.shape != self.grid.shape
        tiles = field.changed_tiles(grid.data, down, across)
        if not moved:
            field.forget(tiles)
        elif not (grid.shape == self.grid.shape and field.slide(down, across, tiles)):
            field.disinherit()  # Or each field would keep all those before it alive.
            field = self._field_of(grid)
            field.inherit(self.field, down, across, tiles)
        field.read(grid.data, grid.has_closed)
        self.has_moved = moved
        if grid.has_closed != self.grid.has_closed:
            tiles[:] = True  # The arrays stand, but the field's bounds between centres differ.
        if not (moved or tiles.any()):
            self.grid = grid
            return None
        own = None if moved else self._connectivities.get(self.margin)
        self._take(grid, field)
        if own is not None:
            own.forget(tiles)
            self._connectivities[self.margin] = own
        return Change(tiles, grid.shape, (down, across), moved)

    def refresh(self, stop: Stop) -> None:
        """Fill every tile. If `stop` ends it, the next call goes on from there."""
        if not self._is_complete:
            self.field.require(Box(0, self.field.rows, 0, self.field.columns), stop)
            self.field.disinherit()
            self._is_complete = True

    def window(self, box: Box, stop: Stop | None = None) -> Fields:
        """Return the fields, valid in `box` and for one cell round it."""
        self.field.require(box, stop or Stop())
        return self.arrays

    def along(self, points: ArrayLike) -> Fields:
        """Return the fields, valid in the cells of these points and in their neighbours."""
        self.field.require_along(as_points(points, "points", (2, 3)))
        return self.arrays

    @property
    def clearance(self) -> NDArray[np.float32]:
        """`Fields.clearance` for the whole map."""
        return self._whole().clearance

    @property
    def room(self) -> NDArray[np.float32]:
        """`Fields.room` for the whole map."""
        return self._whole().room

    @property
    def cost(self) -> NDArray[np.float32]:
        """`Fields.cost` for the whole map."""
        return self._whole().cost

    @property
    def free(self) -> NDArray[np.uint8]:
        """`Fields.free` for the whole map."""
        return self._whole().free

    @property
    def kinds(self) -> NDArray[np.uint8]:
        """`Fields.kinds` for the whole map."""
        return self._whole().kinds

    @property
    def connectivity(self) -> Connectivity:
        """The 4-connected regions of free centres."""
        return self.connectivity_keeping(self.margin)

    def connectivity_keeping(self, margin: float) -> Connectivity:
        """Return the regions that a robot with another margin, in cells, would have."""
        if margin not in self._connectivities:
            self._connectivities[margin] = Connectivity(self.field, margin)
        return self._connectivities[margin]

    @property
    def regions(self) -> Regions:
        """A number for each region of `connectivity`. It takes the whole map's fields."""
        return self.regions_keeping(self.margin, Stop())

    def regions_keeping(self, margin: float, stop: Stop) -> Regions:
        """Return the `regions` that a robot with another margin, in cells, would have."""
        if margin not in self._regions:
            self.refresh(stop)
            is_own = margin == self.margin
            free = self.free if is_own else (self.clearance >= margin) & (self.kinds == OPEN)
            self._regions[margin] = Regions(free)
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

    def _field_of(self, grid: Grid) -> MeasuredField:
        settings = self.parameters
        weight = 0.0 if grid.kind == "costmap" else settings.wall_weight
        fade = min(settings.wall_range / grid.resolution, range_in_cells(grid, settings.wall_range))
        field = MeasuredField(
            grid.data,
            thresholds(grid, settings),
            self.margin,
            self.reach,
            prices(grid, settings),
            (weight, self.robot_radius, fade),
            risk_price(grid, settings, self.robot_radius),
        )
        field.read(grid.data, grid.has_closed)
        return field

    def _take(self, grid: Grid, field: MeasuredField) -> None:
        self.grid, self.field, self.arrays = grid, field, Fields(*field.arrays)
        self._is_complete = False
        self._connectivities, self._regions = {}, {}

    def _whole(self) -> Fields:
        self.refresh(Stop())
        return self.arrays
