"""The robot's size: as a parameter gives it, and as a costmap reports it while the robot runs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.geometry.footprint import Footprint, as_corners

# Nav2 stands for a round robot by a regular polygon of this many corners, the first straight ahead.
_DISC_CORNERS = 16

SAME_OUTLINE = 0.003
"""Outlines whose corners agree to within this many metres are the same. Less would let the rounding
of a transformed polygon look like a new robot, for which the map is prepared again."""


def footprint_radius(footprint: str) -> float | None:
    """Return the radius of the disc round a polygon in Nav2's notation, or None for no polygon.

    The disc is centred on the base frame's origin, since that is what follows the path.
    """
    corners = as_corners(footprint)
    return None if corners is None else Footprint(corners).outer_radius


def footprint_text(value: Any) -> str:
    """Return a footprint as checked text. Left unquoted in a YAML file, it arrives as a list."""
    corners = as_corners(value)
    return value if isinstance(value, str) else str([list(corner) for corner in corners or ()])


def size_parameters(corners: FloatArray) -> dict[str, Any]:
    """Return the `footprint` and `robot_radius` of a costmap's outline, given in the base frame."""
    outer = float(np.hypot(*corners.T).max())
    radius = outer if len(corners) < 3 else _padded_radius(corners)
    if radius is not None:
        return {"footprint": "", "robot_radius": round(radius, 6)}
    return {"footprint": str(corners.round(6).tolist())}


def circle() -> FloatArray:
    """Return Nav2's outline of a round robot whose radius is 1."""
    angles = np.arange(_DISC_CORNERS) * math.tau / _DISC_CORNERS
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _padded_radius(corners: FloatArray) -> float | None:
    """Return the radius plus the padding if the outline is Nav2's for a round robot, or else None.

    Nav2 pads by moving each corner outwards in both x and y. So the first corner lies at
    x = radius + padding, and the one at 45 degrees at x = radius / sqrt(2) + padding.
    """
    if len(corners) != _DISC_CORNERS:
        return None
    radius = (corners[0, 0] - corners[2, 0]) / (1 - math.sqrt(0.5))
    padding = corners[0, 0] - radius
    unit = circle()
    # A corner on an axis is padded to either side of it, as its rounding error falls.
    sides = np.where(abs(unit) < 1e-9, np.sign(corners), np.sign(unit))
    error = abs(radius * unit + padding * sides - corners)
    error[0, 1] = abs(corners[0, 1])  # The sine of 0 is exact, and so is not padded.
    return float(radius + padding) if radius >= 0 and error.max() <= SAME_OUTLINE else None
