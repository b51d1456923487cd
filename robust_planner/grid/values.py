"""What a grid's values mean to one robot: which are obstacles, and what the others cost."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust_planner.errors import InputError
from robust_planner.grid._field import LEAST_MARGIN
from robust_planner.grid.grid import INSCRIBED, LETHAL, Grid
from robust_planner.grid.tiles import Box
from robust_planner.parameters import CommonParameters

MAX_MARGIN_CELLS = 250
RISK_RANGE = 5.0
"""A gap of more tracking errors than this counts as safe. It is crossed once in 1,000 km or so."""

_UNKNOWN = 255  # -1, read as unsigned.
# Clearance is measured only so far beyond the margin, which keeps a change to the grid local.
_LEAST_RANGE_CELLS, _MOST_RANGE_CELLS = 8.0, 200.0


class Thresholds(NamedTuple):
    """Ranges of values, read as unsigned so that unknown is 255."""

    obstacle: int
    """Values from this one to `last` are obstacles."""
    closed: int
    """Values from this one up to `obstacle` are closed to the robot's centre."""
    last: int


def thresholds(grid: Grid, parameters: CommonParameters) -> Thresholds:
    """Return the values that are obstacles and closed cells."""
    last = LETHAL if parameters.allow_unknown else _UNKNOWN
    if grid.kind == "costmap":
        return Thresholds(LETHAL, INSCRIBED, last)
    return Thresholds(parameters.occupied_threshold, parameters.occupied_threshold, last)


def kinds(grid: Grid, parameters: CommonParameters, box: Box) -> NDArray[np.uint8]:
    """Return 0 for each open cell of a box, 1 for a closed cell and 2 for an obstacle."""
    obstacle, closed, last = thresholds(grid, parameters)
    values = grid.data[box.top : box.bottom, box.left : box.right].view(np.uint8)
    return ((values >= closed).astype(np.uint8) + (values >= obstacle)) * (values <= last)


def prices(grid: Grid, parameters: CommonParameters) -> NDArray[np.float32]:
    """Return the cost of a unit of length for each value, read as unsigned."""
    # Obstacles keep the price of open floor, or interpolation would leak theirs into it.
    obstacle, price = thresholds(grid, parameters).obstacle, np.ones(256, np.float32)
    price[:obstacle] += parameters.cost_weight * np.arange(obstacle) / 100
    if parameters.allow_unknown:
        price[_UNKNOWN] += parameters.unknown_cost
    return price


class RiskPrice(NamedTuple):
    """What a unit of length costs more for its risk: height * exp(-gap^2 / (2 error^2)).

    Lengths are in cells. The gap is the clearance less `touching`, and the price ends at `safe`.
    """

    height: float
    touching: float
    error: float
    safe: float


def risk_price(grid: Grid, parameters: CommonParameters, robot_radius: float) -> RiskPrice:
    """Return `risk_weight` times the rate of collisions between two walls, by risk/model.py.

    Only the nearest obstacle is known here, and where a gap can't be widened it has two sides.
    The radius is in cells, and includes the padding, which is no part of what can touch.
    """
    error, cell = parameters.tracking_error, grid.resolution
    height = parameters.risk_weight / (math.pi * parameters.drift_length) if error else 0.0
    touching = robot_radius - parameters.footprint_padding / cell
    safe = touching + range_in_cells(grid, RISK_RANGE * error)
    return RiskPrice(height, touching, max(error / cell, LEAST_MARGIN), safe)


def margin_in_cells(grid: Grid, margin: float) -> float:
    """Convert a margin from metres. Even a point robot gets a thousandth of a cell."""
    cell = grid.resolution
    if not 0 <= margin <= MAX_MARGIN_CELLS * cell:
        raise InputError(
            f"a margin of {margin:g} m is {margin / cell:.0f} cells of {cell:g} m, and the "
            f"limit is {MAX_MARGIN_CELLS}; check the robot's size or use coarser cells"
        )
    return max(margin / cell, LEAST_MARGIN)


def range_in_cells(grid: Grid, metres: float) -> float:
    """Convert the distance beyond the margin to which clearance is measured, within its limits."""
    return min(max(metres / grid.resolution, _LEAST_RANGE_CELLS), _MOST_RANGE_CELLS)
