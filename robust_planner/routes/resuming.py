"""Lets a car that is beside its leg go on along it, if the leg tolerates that error."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from robust_planner.arrays import FloatArray, Pose, path_length
from robust_planner.model import Request
from robust_planner.pipeline import Planner
from robust_planner.routes.active import Leg

_ROUNDING = 1e-6


def without_a_join(planner: Planner[Any], request: Request, old: Leg) -> Iterator[FloatArray]:
    """Yield the rest of a steered leg, if the robot's errors are ones that it tolerates.

    No join fits before a last turn at full lock, so the leg must then stand with none.
    """
    robot = request.start
    abreast, rest = _cut_abreast(old, robot)
    tolerance = _heading_tolerance(old)

    def is_tolerated(pose: FloatArray) -> bool:
        offset = complex(*(robot[:2] - pose[:2])) * cmath.rect(1, -pose[2])
        return bool(
            abs(offset.real) <= request.grid.resolution
            and abs(offset.imag) <= planner.parameters.position_tolerance
            and abs(math.remainder(robot[2] - pose[2], math.tau)) <= tolerance + _ROUNDING
        )

    if is_tolerated(abreast):
        yield np.vstack([abreast, rest])
        # A step in which the steering changes is no arc, so cutting it can fail the check.
        if is_tolerated(old.ahead[0]):
            yield old.ahead


def _cut_abreast(leg: Leg, robot: Pose) -> tuple[FloatArray, FloatArray]:
    """Return the pose of the leg that is level with the robot, and the poses that follow it.

    In a tight turn, neighbouring poses differ in heading by more than a route tolerates. So the
    pose is found between two of them, on the arc that joins them.
    """
    poses, index = leg.plan.poses, leg.reached
    places, here = poses[:, 0] + 1j * poses[:, 1], complex(*robot[:2])

    def ahead_of(index: int) -> float:
        return float(((here - places[index]) * cmath.rect(1, -poses[index, 2])).real)

    while index > 0 and ahead_of(index) < -_ROUNDING:
        index -= 1
    while index + 1 < len(poses) and ahead_of(index + 1) > -_ROUNDING:
        index += 1
    if index + 1 == len(poses) or ahead_of(index) <= _ROUNDING:
        return poses[index], poses[index + 1 :]
    share = ahead_of(index) / (ahead_of(index) - ahead_of(index + 1))
    turn = math.remainder(poses[index + 1, 2] - poses[index, 2], math.tau)
    along_arc = np.expm1(1j * share * turn) / np.expm1(1j * turn) if turn else share
    place = places[index] + along_arc * (places[index + 1] - places[index])
    yaw = math.remainder(poses[index, 2] + share * turn, math.tau)
    return np.array([place.real, place.imag, yaw]), poses[index + 1 :]


def _heading_tolerance(leg: Leg) -> float:
    """Return the error in heading that the leg's planner promised for where the robot now is."""
    to_go = path_length(leg.ahead)
    for link in reversed(leg.plan.links or []):
        to_go -= link["length"]
        if to_go <= _ROUNDING:
            return float(link["heading_tolerance"])
    return 0.0
