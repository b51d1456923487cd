"""Measures how far a recorded robot strayed from its plans, and suggests the parameters of risk.

A bag has the pose that the robot believed. Its offset from the plan is the controller's error. The
localiser's error cannot be seen in it, so that is taken from the covariance, if one was recorded.
"""

from __future__ import annotations

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray, Point, distances_along, points_along
from robust_planner.parameters import CommonParameters, specs

# The offset is read each time that the robot has moved this far, so that standing does not count.
_STEP_METRES = 0.05
# Each replan begins at the robot, and so hides the offset. A plan therefore counts only once the
# robot has driven this far since it was made. Longer would count changes of plan as errors.
_SETTLING_METRES = 1.0
# A new plan that is further than this from the old one, once settled, takes another way.
_SAME_WAY_METRES = 0.3
# A robot that is further from its plan is not following it, and one that moves further has jumped.
_ASTRAY_METRES = 1.0
# The offset's slope is taken over so many steps. Fewer would count the jitter of the poses.
_SLOPE_STEPS = 4
# Less driving holds too few independent offsets to say anything.
_LEAST_METRES = 5.0
_MOST_PLANS = 100


class _Route(NamedTuple):
    points: NDArray[np.complex128]
    made_at: float
    """How far the robot had driven by then."""

    def offset(self, place: complex) -> float | None:
        """Return how far to the left of the route a place is, or None if it is beyond an end."""
        steps = np.diff(self.points)
        local = (place - self.points[:-1]) / steps
        distances = np.abs((local - local.real.clip(0, 1)) * steps)
        step = int(distances.argmin())
        if (step == 0 and local[0].real < 0) or (step == len(steps) - 1 and local[-1].real > 1):
            return None
        return math.copysign(distances[step], local[step].imag)


class _MeanSquare:
    def __init__(self) -> None:
        self.weight = self._total = 0.0

    def add(self, value: float, weight: float) -> None:
        self.weight += weight
        self._total += weight * value**2

    @property
    def root(self) -> float:
        return math.sqrt(self._total / self.weight) if self.weight else 0.0


class Tracking:
    """Takes plans and positions, all in one frame and in order of time, and keeps only sums."""

    def __init__(self) -> None:
        self.localiser_error: float | None = None
        """The newest standard deviation that the localiser has stated, in metres."""
        self._routes: deque[_Route] = deque(maxlen=_MOST_PLANS)
        self._trail: deque[complex] = deque(maxlen=_SLOPE_STEPS)
        self._driven = self._astray = self._worst = 0.0
        self._offsets, self._slopes, self._stated = _MeanSquare(), _MeanSquare(), _MeanSquare()

    def add_plan(self, poses: FloatArray) -> None:
        """Take the plan that the robot follows from here on. An empty one ends the last."""
        points = poses[:, 0] + 1j * poses[:, 1]
        points = np.concatenate([points[:1], points[1:][np.abs(np.diff(points)) > 1e-9]])
        if len(points) < 2:
            self._routes.clear()
            return
        ahead = points_along(poses, distances_along(poses), np.array([_SETTLING_METRES]))[0]
        if self._routes:
            apart = self._routes[-1].offset(complex(*ahead))
            if apart is None or abs(apart) > _SAME_WAY_METRES:
                self._routes.clear()
        if self._routes and self._driven - self._routes[-1].made_at < _STEP_METRES:
            self._routes.pop()
        self._routes.append(_Route(points, self._driven))

    def add_position(self, position: Point) -> None:
        """Take the place where the robot believes itself to be."""
        here = complex(*position)
        moved = abs(here - self._trail[-1]) if self._trail else math.inf
        if moved < _STEP_METRES:
            return
        if moved > _ASTRAY_METRES:
            self._trail.clear()
        else:
            self._driven += moved
            self._measure(here, moved)
        self._trail.append(here)

    def result(self) -> dict[str, Any] | None:
        """Return the figures and the suggested parameters, or None after too little driving."""
        if self._offsets.weight < _LEAST_METRES:
            return None
        following, stated = self._offsets.root, self._stated.root
        suggested = {"tracking_error": round(math.hypot(following, stated), 3)}
        # A covariance does not say how quickly the localiser's error changes.
        if following > stated and self._slopes.root and suggested["tracking_error"]:
            limits = specs(CommonParameters)["drift_length"]
            length = np.clip(following / self._slopes.root, limits.low, limits.high)
            suggested["drift_length"] = round(float(length), 2)
        return {
            "distance": self._offsets.weight,
            "astray": self._astray,
            "following_error": following,
            "worst_offset": self._worst,
            "localiser_error": stated if self._stated.weight else None,
            "suggested": suggested,
        }

    def _measure(self, here: complex, moved: float) -> None:
        routes, settled = self._routes, self._driven - _SETTLING_METRES
        while len(routes) > 1 and routes[1].made_at <= settled:
            routes.popleft()
        if not routes or routes[0].made_at > settled or (offset := routes[0].offset(here)) is None:
            return
        if abs(offset) > _ASTRAY_METRES:
            self._astray += moved
            return
        self._offsets.add(offset, moved)
        self._worst = max(self._worst, abs(offset))
        if self.localiser_error is not None:
            self._stated.add(self.localiser_error, moved)
        run = abs(here - self._trail[0])
        if run >= _STEP_METRES and (earlier := routes[0].offset(self._trail[0])) is not None:
            self._slopes.add((offset - earlier) / run, moved)


def describe(result: dict[str, Any]) -> str:
    """Return the lines that sum up a `Tracking.result`."""
    lines = [
        "over {distance:.0f} m the robot strayed {following_error:.3f} m from its plans (root mean "
        "square), and {worst_offset:.3f} m at most".format_map(result)
    ]
    if result["astray"]:
        lines.append(f"  {result['astray']:.1f} m far from any plan are left out")
    if result["localiser_error"] is None:
        lines.append(
            "  the bag has no covariance, so the localiser's own error is still to be added"
        )
    else:
        lines.append(f"  the localiser states an error of {result['localiser_error']:.3f} m")
    flags = (f"--{key.replace('_', '-')} {value:g}" for key, value in result["suggested"].items())
    return "\n".join([*lines, f"  suggested: {' '.join(flags)}"])
