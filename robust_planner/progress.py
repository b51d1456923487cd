"""How far a journey has got, for a planner whose budget covers the whole of it."""

from __future__ import annotations

import math
import numbers
import reprlib
from dataclasses import dataclass, field

import numpy as np

from robust_planner.arrays import FloatArray, as_points
from robust_planner.errors import InputError


def _nowhere() -> FloatArray:
    return np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class Progress:
    """What is already spent or promised when a path is planned. Give it to `Planner.underway`."""

    elapsed: float = 0.0
    """The seconds since the goal was given."""
    driven: FloatArray = field(default_factory=_nowhere, repr=False)
    """Where the robot has been since then: rows of x and y in the grid's world frame, in order."""
    planned: FloatArray = field(default_factory=_nowhere, repr=False)
    """The same for earlier legs of a tour, which the robot has still to drive."""
    reserved: float = 0.0
    """The metres to keep back for later legs."""

    def __post_init__(self) -> None:
        for name in "elapsed", "reserved":
            value = getattr(self, name)
            if not (isinstance(value, numbers.Real) and 0 <= float(value) < math.inf):
                raise InputError(f"{name} must be a number from 0 up, not {reprlib.repr(value)}")
        for name in "driven", "planned":
            rows = getattr(self, name)
            is_empty = hasattr(rows, "__len__") and len(rows) == 0
            points = _nowhere() if is_empty else as_points(rows, name, (2, 3))[:, :2]
            object.__setattr__(self, name, points)
