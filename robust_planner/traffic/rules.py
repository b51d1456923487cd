"""What each traffic rule costs."""

from __future__ import annotations

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import Pose
from robust_planner.grid import Grid, Terrain
from robust_planner.grid.tiles import Tiles
from robust_planner.parameters import CommonParameters
from robust_planner.traffic._rules import Rules
from robust_planner.zones import Zone, ZoneSet

Prices = tuple[NDArray[np.float32], Tiles]
"""The price of a unit of length in each cell, at least 1, and what fills that array."""

# At an angle a to a lane, a metre costs 1 + weight (1 - cos a) if it is one-way, and
# hypot(cos a, weight sin a) if it is two-way.
_DEVIATION_WEIGHTS = {
    ("DIRECTED", "SOFT"): 2.0,
    ("DIRECTED", "RESTRICTED"): 0.0,
    ("DIRECTED", "STRICT"): 20.0,
    ("BIDIRECTED", "SOFT"): 3.0,
    ("BIDIRECTED", "RESTRICTED"): 6.0,
}
_MOST_PENALTY = 1e4  # Beside it, no way round is too long.
_SIDES = {"none": 0.0, "right": 1.0, "left": -1.0}


def rules_key(parameters: CommonParameters) -> tuple[Any, ...]:
    """Return the values that the rules are made from."""
    return parameters.zones, parameters.keep_side, parameters.zones and parameters.speed


def rules_on(terrain: Terrain, parameters: CommonParameters, prices: Prices | None) -> Rules:
    """Return the rules over base prices. With none, they are those of a robot in a hurry."""
    zones, speed, grid = parameters.zones or ZoneSet(), parameters.speed, terrain.grid
    rows = [_rule(zone, speed, is_hurried=prices is None) for zone in zones.priced]
    table, slowness = np.array(rows).reshape(-1, 7), None
    if mask := zones.speed_mask:
        slowness = mask.slowness(mask.limits, speed), _frame(grid, mask.origin, mask.resolution)
    return Rules(
        terrain.field,
        prices or (None, None),
        (zones.priced.polygons, table, _frame(grid, (0.0, 0.0, 0.0), 1.0)),
        slowness,
        1 / min([1.0, *filter(None, table[:, 1].tolist())]),
        (_SIDES[parameters.keep_side] if prices else 0.0, terrain.robot_radius),
    )


def _rule(zone: Zone, speed: float, *, is_hurried: bool) -> tuple[float, ...]:
    """Return the kernel's `Rule`. A hurried robot heeds no priority, and only an utmost penalty."""
    preference = 0.0
    if zone.kind == "PENALTY" and (zone.factor == 1 or not is_hurried):
        preference = 1 / max(1 - zone.factor, 1 / _MOST_PENALTY)
    elif zone.kind == "PRIORITY" and not is_hurried:
        preference = 1 / (1 + zone.factor)
    direction = 0j if zone.direction is None else cmath.rect(1, zone.direction)
    weight = _DEVIATION_WEIGHTS.get((zone.kind, zone.limitation), 0.0)
    return (
        max(speed / zone.speed_limit, 1.0),
        preference,
        direction.real,
        direction.imag,
        weight,
        zone.kind == "BIDIRECTED",
        zone.is_binding,
    )


def _frame(grid: Grid, origin: Pose, unit: float) -> dict[str, float]:
    """Return the kernel's `Pose` that takes a grid's cells into another frame and unit."""
    shift = complex(grid.origin[0] - origin[0], grid.origin[1] - origin[1])
    shift, yaw = shift * cmath.rect(1 / unit, -origin[2]), grid.origin[2] - origin[2]
    scale = grid.resolution / unit
    cos, sin = scale * math.cos(yaw), scale * math.sin(yaw)
    return {"x": shift.real, "y": shift.imag, "yaw": yaw, "cos": cos, "sin": sin}
