"""Array types, and the checks that turn a caller's numbers into them."""

from __future__ import annotations

import itertools
import math
import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robust_planner.errors import InputError

FloatArray = NDArray[np.float64]
Point = tuple[float, float]
Pose = tuple[float, float, float]
Cell = tuple[int, int]
"""A row and a column."""


def centre(cell: Cell) -> Point:
    """Return the centre of a (row, column) as (x, y)."""
    return cell[1] + 0.5, cell[0] + 0.5


def cell_of(point: Point) -> Cell:
    """Return the (row, column) that holds an (x, y)."""
    return math.floor(point[1]), math.floor(point[0])


def as_pose(value: Any, name: str) -> Pose:
    """Return (x, y) or (x, y, yaw) as three finite floats; a missing yaw is 0."""
    try:
        numbers = [] if isinstance(value, (str, bytes)) else [float(part) for part in value]
    except (TypeError, ValueError, OverflowError):
        numbers = []
    if len(numbers) not in (2, 3):
        raise InputError(f"{name} must be (x, y) or (x, y, yaw), not {reprlib.repr(value)}")
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{name} must be finite, not {tuple(numbers)}")
    return numbers[0], numbers[1], numbers[2] if len(numbers) == 3 else 0.0


def as_poses(values: Any, name: str, most: int) -> list[Pose]:
    """Return from 1 to `most` poses. An error counts them from 1, as in "goal 3"."""
    try:
        given = list(itertools.islice(values, most + 1))
    except TypeError:
        raise InputError(f"{name}s must be a list of poses, not {reprlib.repr(values)}") from None
    if not 0 < len(given) <= most:
        raise InputError(f"there must be from 1 to {most:,} {name}s")
    return [as_pose(each, f"{name} {number}") for number, each in enumerate(given, start=1)]


def as_points(value: ArrayLike, name: str, widths: tuple[int, ...] = (2,)) -> FloatArray:
    """Return one or more rows of finite coordinates, C-contiguous, each of a length in `widths`."""
    try:
        points = np.ascontiguousarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be rows of numbers: {error}") from error
    if points.ndim != 2 or len(points) == 0 or points.shape[1] not in widths:
        wanted = " or ".join(f"(n, {width})" for width in widths)
        raise InputError(f"{name} must have shape {wanted} with n >= 1, not {points.shape}")
    if not np.isfinite(points).all():
        raise InputError(f"{name} must be finite, but has NaN or infinity")
    return points


def path_length(points: FloatArray) -> float:
    """Return the length of the polyline through the first two columns of `points`."""
    if len(points) < 2:
        return 0.0
    steps = points[1:, :2] - points[:-1, :2]
    return float(np.hypot(steps[:, 0], steps[:, 1]).sum())


def distances_along(points: FloatArray) -> FloatArray:
    """Return how far along that polyline each of its points is."""
    steps = points[1:, :2] - points[:-1, :2]
    along = np.zeros(max(len(points), 1))
    np.cumsum(np.hypot(steps[:, 0], steps[:, 1]), out=along[1:])
    return along


def points_along(points: FloatArray, along: FloatArray, wanted: FloatArray) -> FloatArray:
    """Return the (x, y) at each wanted distance along a polyline, given its `distances_along`."""
    found = np.empty((len(wanted), 2))
    for axis in 0, 1:
        found[:, axis] = np.interp(wanted, along, points[:, axis])
    return found
