"""Applies the model to one path on one grid."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from robust_planner.arrays import FloatArray, Point
from robust_planner.grid import Grid
from robust_planner.grid.values import RISK_RANGE, thresholds
from robust_planner.parameters import CommonParameters
from robust_planner.risk._gaps import Gaps
from robust_planner.risk.model import chance, hazards
from robust_planner.safety.motion import Steps, as_driven, poses_at

# Gaps are measured at most half a tracking error apart or, if that is more, this share of the
# robot's radius, kept between an eighth of a cell and one. Closer is slower, and changes little.
_SPACING_RADII = 0.25
_MOST_SAMPLES = 200_000
_ROUNDING = 1e-6  # Keeps the count of samples from depending on the last bit of a length.


@dataclass(frozen=True, eq=False)
class Risk:
    """The estimated chance that one drive of a path touches an obstacle, and where it lies."""

    chance: float
    steps: FloatArray = field(repr=False)
    """For each step between two poses, the chance of a touch there for a robot that gets so far."""
    place: Point
    """Where the most risk lies within a drift length, in the world frame."""
    gap: float
    """The metres between the robot and the nearest obstacle at `place`."""

    def details(self) -> dict[str, Any]:
        """Return what a plan's details say of it."""
        return {
            "collision_risk": self.chance,
            "step_risks": self.steps.tolist(),
            "riskiest_place": list(self.place),
        }


def estimate(grid: Grid, settings: CommonParameters, poses: FloatArray) -> Risk:
    """Return the risk of rows of x, y and yaw in the world frame, for a `tracking_error` above 0.

    The robot is taken without its padding, and to be clear of obstacles when it sets off.
    """
    cell, shape = grid.resolution, settings.shape
    error, drift_length = settings.tracking_error / cell, settings.drift_length / cell
    size = (shape.outer_radius - settings.footprint_padding) / cell
    path = np.column_stack([grid.to_cells(poses[:, :2]), poses[:, 2] - grid.origin[2]])
    path = as_driven(path, may_ignore_headings=shape.is_disc)

    along = Steps.of(path).travel(0.0 if shape.is_disc else size)
    spacing = max(error / 2, min(max(_SPACING_RADII * size, 1 / 8), 1), along[-1] / _MOST_SAMPLES)
    wanted = np.linspace(0, along[-1], math.ceil(along[-1] / spacing - _ROUNDING) + 1)
    samples = poses_at(path, np.interp(wanted, along, np.arange(len(path))))

    obstacle, _, last = thresholds(grid, settings)
    corners, radius = shape.scaled(1 / cell).corners, size if shape.is_disc else 0.0
    limit = RISK_RANGE * error
    # A partial path may make for a goal beyond the grid, and the edge that it ends at is no wall.
    approach = 2 * (limit + size) if settings.allow_partial else -1
    gaps = Gaps(grid.data, obstacle, last, corners, radius, drift_length, limit).along(
        samples, int(np.searchsorted(wanted, along[-1] - approach))
    )
    if len(samples) == 1:
        x, y = poses[0, :2].tolist()
        return Risk(0.0, np.zeros(len(poses) - 1), (x, y), float(gaps[0, 0]) * cell)

    found = hazards(gaps / limit * RISK_RANGE, wanted[1] / drift_length)
    so_far = np.r_[0, np.cumsum(found)]
    worst = _riskiest(so_far, gaps[:, 0], math.ceil(drift_length / wanted[1]))
    x, y = grid.to_world(samples[worst, :2]).tolist()
    steps = -np.expm1(-np.diff(np.interp(along, wanted, so_far)))
    return Risk(chance(so_far[-1]), steps, (x, y), float(gaps[worst, 0]) * cell)


def _riskiest(so_far: FloatArray, gaps: FloatArray, span: int) -> int:
    """Return the tightest sample of the `span` steps that together add the most hazard."""
    span = min(span, len(so_far) - 1)
    first = int((so_far[span:] - so_far[:-span]).argmax())
    return first + int(gaps[first : first + span + 1].argmin())
