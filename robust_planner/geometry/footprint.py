"""The robot's outline: reading it, refusing a bad one, and the discs that bound it.

x points ahead and y to the left of the point that the robot turns about, its origin. The origin
may lie anywhere, also outside the outline.
"""

from __future__ import annotations

import functools
import math
import re
import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray, Point
from robust_planner.errors import InputError

Corners = tuple[Point, ...]
_Places = NDArray[np.complex128]

MAX_CORNERS = 500
MAX_RADIUS_METRES = 50.0

# Parts of an outline that are nearer than this, in metres, are taken to touch.
_TOUCHING = 1e-6
_MAX_CHARACTERS = 100_000
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_CORNER = rf"\[({_NUMBER}),({_NUMBER})\]"
_POLYGON = rf"\[{_CORNER}(?:,{_CORNER})*,?\]"


def as_corners(value: Any) -> Corners | None:
    """Return the corners of a simple polygon given as rows of x and y, or as Nav2's string.

    None, "" and "[]" mean that there is no footprint. A corner that repeats the one before it is
    dropped, as is a last one that repeats the first.

    >>> as_corners("[[0.3, 0.2], [0.3, -0.2], [-0.2, 0]]")
    ((0.3, 0.2), (0.3, -0.2), (-0.2, 0.0))

    Raises:
        InputError: The value is malformed, or the polygon is degenerate, crosses itself or is huge.
    """
    rows = _rows(value)
    return _checked(rows) if rows else None


@dataclass(frozen=True)
class Footprint:
    """A simple polygon, and the `padding` that it keeps from obstacles all round.

    A round robot is one corner at the origin, padded by its radius.
    """

    corners: Corners
    padding: float = 0.0

    @classmethod
    def disc(cls, radius: float) -> Footprint:
        """Return the footprint of a round robot."""
        return cls(((0.0, 0.0),), radius)

    @property
    def is_disc(self) -> bool:
        """Whether the heading makes no difference to what the robot covers."""
        return len(self.corners) == 1

    @functools.cached_property
    def outer_radius(self) -> float:
        """Where a disc this large fits round the origin, the padded robot fits at every heading."""
        return max(math.hypot(*corner) for corner in self.corners) + self.padding

    @functools.cached_property
    def inner_radius(self) -> float:
        """Where a disc this large does not fit round the origin, the robot fits at no heading."""
        if self.is_disc:
            return self.padding
        first = _places(self.corners)
        second = np.roll(first, -1)
        distance = float(_to_edges(np.zeros((1, 1), complex), first, second).min())
        is_inside = abs(np.angle(second * first.conj()).sum()) > math.pi
        return max(self.padding + (distance if is_inside else -distance), 0.0)

    @functools.cached_property
    def half_width(self) -> float:
        """How far the padded robot reaches to both sides of its origin, as a door must let it."""
        sides = [y for _, y in self.corners]
        return max(min(max(sides), -min(sides)) + self.padding, 0.0)

    def scaled(self, factor: float) -> Footprint:
        """Return the same shape in another unit."""
        corners = tuple((x * factor, y * factor) for x, y in self.corners)
        return Footprint(corners, self.padding * factor)

    def placed(self, poses: FloatArray) -> FloatArray:
        """Return the bare outline at each row of x, y and yaw, as (poses, corners, 2)."""
        places = _places(poses)[:, None] + np.exp(1j * poses[:, 2:3]) * _places(self.corners)
        return np.stack([places.real, places.imag], axis=-1)


def _rows(value: Any) -> Corners:
    if value is None:
        return ()
    try:
        rows = _read(value) if isinstance(value, str) else list(value)
        if any(isinstance(row, (str, bytes)) for row in rows):
            raise TypeError
        return tuple((float(x), float(y)) for x, y in rows)
    except (TypeError, ValueError, OverflowError):
        raise _malformed(value) from None


def _read(text: str) -> list[tuple[str, str]]:
    bare = re.sub(r" ?([][,]) ?", r"\1", " ".join(text.split()))
    if bare not in ("", "[]") and (len(bare) > _MAX_CHARACTERS or not re.fullmatch(_POLYGON, bare)):
        raise ValueError
    return re.findall(_CORNER, bare)


def _malformed(value: Any) -> InputError:
    return InputError(
        "footprint must be three or more corners in metres, such as "
        f"[[0.3, 0.2], [0.3, -0.2], [-0.2, 0.0]], not {reprlib.repr(value)}"
    )


# Parameters are coerced each time that one of them is replaced, which happens for every request.
@functools.lru_cache(maxsize=16)
def _checked(rows: Corners) -> Corners:
    if len(rows) < 3:
        raise _malformed([list(row) for row in rows])
    if len(rows) > MAX_CORNERS:
        raise InputError(
            f"footprint must be three or more corners, up to {MAX_CORNERS}, not {len(rows)} corners"
        )
    if not np.isfinite(rows).all():
        raise InputError("footprint must be finite, but has NaN or infinity")
    if (radius := max(math.hypot(*row) for row in rows)) > MAX_RADIUS_METRES:
        raise InputError(
            f"footprint reaches {radius:g} m from the robot's origin, and the limit is "
            f"{MAX_RADIUS_METRES:g} m; give its corners in metres, in the robot's own frame"
        )
    following = (*rows[1:], rows[0])
    corners = tuple(a for a, b in zip(rows, following, strict=True) if math.dist(a, b) > _TOUCHING)
    if len(corners) < 3 or is_a_line(_places(corners)):
        raise InputError(
            "footprint has no area, as its corners lie on one line; for a round robot, "
            "leave it out and set robot_radius"
        )
    if (edges := crossing(_places(corners))) is not None:
        first, second = (list(corners[index]) for index in edges)
        raise InputError(
            f"footprint crosses itself: the edges that begin at {first} and at {second} meet; "
            "list the corners in order round the robot"
        )
    return corners


def _places(rows: Corners | FloatArray) -> _Places:
    table = np.asarray(rows, np.float64)
    places: _Places = table[:, 0] + 1j * table[:, 1]
    return places


def is_a_line(corners: _Places) -> bool:
    """Tell whether a polygon has no area. Its corners are complex numbers."""
    offsets = corners - corners[0]
    furthest = offsets[np.abs(offsets).argmax()]
    return bool(np.abs((offsets / furthest).imag).max() * abs(furthest) <= _TOUCHING)


def _to_edges(points: _Places, first: _Places, second: _Places) -> FloatArray:
    """Return the distances from a column of points to a row of edges."""
    along = ((points - first) / (second - first)).real.clip(0, 1)
    distances: FloatArray = np.abs(first + along * (second - first) - points)
    return distances


def crossing(corners: _Places) -> tuple[int, int] | None:
    """Return two edges that meet elsewhere than at a corner that they share, if there are any."""
    following = np.roll(corners, -1)
    itself = np.eye(len(corners), dtype=bool)
    # Rows are corners, or the edges that begin at them, and columns are edges.
    ends_edge = itself | np.roll(itself, 1, axis=0)
    touches = (_to_edges(corners[:, None], corners, following) <= _TOUCHING) & ~ends_edge
    side = ((corners[:, None] - corners) / (following - corners)).imag
    side[np.abs(side * (following - corners)) <= _TOUCHING] = 0
    straddles = side * np.roll(side, -1, axis=0) < 0
    pairs = np.argwhere(touches | (straddles & straddles.T))
    return (int(pairs[0, 0]), int(pairs[0, 1])) if len(pairs) else None
