"""An occupancy grid or costmap, and the frame it lies in."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robust_planner.arrays import FloatArray, Pose, as_pose
from robust_planner.errors import InputError
from robust_planner.grid._field import holds
from robust_planner.parameters import Spec

MAX_SIDE = 32_000
MAX_CELLS = 150_000_000
KINDS = ("costmap", "occupancy")
INSCRIBED, LETHAL = 99, 100

_RESOLUTION = Spec("resolution", float, None, "", "m", low=1e-4, high=1e4)
_KIND = Spec("grid kind", str, None, "", choices=KINDS)
# Further out, a double no longer resolves the margins that are checked.
_MAX_ORIGIN_CELLS = 2e9
# A message holds the resolution as a float32, so a window that moves by whole cells seems not to.
_WHOLE_CELL_TOLERANCE = 1e-3


def check_size(rows: int, columns: int) -> None:
    """Raise InputError for an empty or oversized grid. Call it before allocating one."""
    if rows <= 0 or columns <= 0:
        raise InputError(f"the grid is empty: {columns} x {rows} cells")
    if max(rows, columns) > MAX_SIDE or rows * columns > MAX_CELLS:
        raise InputError(
            f"a grid of {columns} x {rows} cells is over the limit of {MAX_SIDE:,} a side "
            f"and {MAX_CELLS:,} in all; crop it or use coarser cells"
        )


def _frozen_copy(data: ArrayLike) -> NDArray[np.int8]:
    try:
        values = np.asarray(data)
    except ValueError as error:
        raise InputError("grid data must have rows of equal length") from error
    if values.ndim != 2:
        raise InputError(f"grid data must be [row, column], not of shape {values.shape}")
    check_size(*values.shape)
    if values.dtype.kind not in "iuf":
        raise InputError(f"grid data must be numbers from -1 to 100, not {values.dtype}")
    low, high = values.min(), values.max()
    if not (low >= -1 and high <= 100):
        raise InputError(f"grid values must be from -1 to 100, but run from {low} to {high}")
    cells = np.array(values, dtype=np.int8, order="C")
    if values.dtype.kind == "f" and not np.array_equal(cells, values):
        raise InputError("grid values must be whole numbers; scale probabilities to 0 to 100")
    cells.flags.writeable = False
    return cells


class Grid:
    """Cells of -1 (unknown) to 100, indexed [row, column], with row 0 at the origin.

    `origin` is the world pose of the outer corner of cell (0, 0). With `kind="costmap"` the values
    are Nav2's: 100 is an obstacle, 99 is closed to the robot's centre, the rest is soft cost. With
    `kind="occupancy"` they are probabilities.

    A grid copies its data and never changes, so a planner can tell at no cost that it has seen it.
    """

    __slots__ = (
        "__weakref__",
        "_cos",
        "_data",
        "_has_closed",
        "_kind",
        "_origin",
        "_resolution",
        "_sin",
    )

    def __init__(
        self,
        data: ArrayLike,
        resolution: float = 0.05,
        origin: Sequence[float] = (0.0, 0.0, 0.0),
        kind: str = "costmap",
    ) -> None:
        self._resolution: float = _RESOLUTION.coerce(resolution)
        self._origin = as_pose(origin, "the grid's origin")
        if math.hypot(*self._origin[:2]) > _MAX_ORIGIN_CELLS * self._resolution:
            raise InputError(f"the grid's origin {self._origin[:2]} is too far from (0, 0)")
        self._kind: str = _KIND.coerce(kind)
        self._data = _frozen_copy(data)
        self._has_closed = self._kind == "costmap" and holds(self._data, INSCRIBED)
        self._cos, self._sin = math.cos(self._origin[2]), math.sin(self._origin[2])

    @property
    def data(self) -> NDArray[np.int8]:
        """The cells, read-only; see `patched`."""
        return self._data

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self._data.shape[0], self._data.shape[1]

    @property
    def resolution(self) -> float:
        """A cell's side in metres."""
        return self._resolution

    @property
    def origin(self) -> Pose:
        """The world pose of the outer corner of cell (0, 0)."""
        return self._origin

    @property
    def kind(self) -> str:
        """How the values are read: "costmap" or "occupancy"."""
        return self._kind

    @property
    def has_closed(self) -> bool:
        """Whether this is a costmap with a cell of 99, which is closed to the robot's centre."""
        return self._has_closed

    def to_cells(self, xy: ArrayLike) -> FloatArray:
        """Turn world points (..., 2) into cell coordinates: x is the column, centres at +0.5."""
        offset = np.asarray(xy, dtype=np.float64) - self._origin[:2]
        return offset @ (self._rotation() / self._resolution)

    def to_world(self, xy: ArrayLike) -> FloatArray:
        """Turn cell coordinates (..., 2) into world points."""
        turned = np.asarray(xy, dtype=np.float64) @ (self._rotation().T * self._resolution)
        world: FloatArray = turned + self._origin[:2]
        return world

    def pose_to_cells(self, pose: Pose) -> Pose:
        """Turn one world pose into cell coordinates and the grid's own heading."""
        x, y = pose[0] - self._origin[0], pose[1] - self._origin[1]
        return (
            (x * self._cos + y * self._sin) / self._resolution,
            (y * self._cos - x * self._sin) / self._resolution,
            math.remainder(pose[2] - self._origin[2], math.tau),
        )

    def patched(self, column: int, row: int, block: ArrayLike) -> Grid:
        """Return a grid with `block` written from (`column`, `row`) on."""
        values = _frozen_copy(block)
        try:
            column, row = operator.index(column), operator.index(row)
        except TypeError as error:
            raise InputError("a patch's column and row must be whole numbers") from error
        (height, width), (rows, columns) = values.shape, self.shape
        if column < 0 or row < 0 or column + width > columns or row + height > rows:
            raise InputError(
                f"a patch of {width} x {height} cells at ({column}, {row}) "
                f"lies outside the grid of {columns} x {rows}"
            )
        data = self._data.copy()
        data[row : row + height, column : column + width] = values
        return Grid(data, self._resolution, self._origin, self._kind)

    def same_frame(self, other: Grid) -> bool:
        """Tell whether the two grids can differ in their cells' values only."""
        return (self.shape, self._resolution, self._origin, self._kind) == (
            other.shape,
            other.resolution,
            other.origin,
            other.kind,
        )

    def shift_from(self, other: Grid) -> tuple[int, int] | None:
        """Return the row and column of `other` at this grid's first cell, if the two line up."""
        lattice = self._resolution, self._origin[2], self._kind
        if lattice != (other.resolution, other.origin[2], other.kind):
            return None
        x, y, _ = other.pose_to_cells(self._origin)
        if math.hypot(x - round(x), y - round(y)) > _WHOLE_CELL_TOLERANCE:
            return None
        return round(y), round(x)

    def _rotation(self) -> FloatArray:
        return np.array([[self._cos, -self._sin], [self._sin, self._cos]])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Grid):
            return NotImplemented
        return self is other or (self.same_frame(other) and np.array_equal(self._data, other.data))

    def __hash__(self) -> int:
        return hash((self.shape, self._resolution, self._origin, self._kind))

    def __reduce__(self) -> tuple[Any, ...]:
        return Grid, (self._data, self._resolution, self._origin, self._kind)

    def __repr__(self) -> str:
        rows, columns = self.shape
        return f"<Grid {columns} x {rows} {self._kind}, {self._resolution:g} m, at {self._origin}>"
