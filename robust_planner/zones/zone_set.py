"""Zones and speed masks, and what they say of a path."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray, Point, Pose, distances_along, points_along
from robust_planner.geometry._polygons import Polygons

# Speed limits are read at points so many metres apart, or at so many points of a very long path.
_TIMING_METRES, _MOST_TIMED_POINTS = 0.05, 1_000_000


@dataclass(frozen=True)
class Zone:
    """A simple polygon with one rule. `kind` and `limitation` are the standard's words."""

    name: str
    kind: str
    corners: tuple[Point, ...]
    """Anticlockwise."""
    speed_limit: float = math.inf
    factor: float = 0.0
    """Of a penalty or a priority."""
    direction: float | None = None
    """Of a lane, which is a DIRECTED or BIDIRECTED zone."""
    limitation: str = "SOFT"

    @property
    def is_binding(self) -> bool:
        """Whether it is a lane that no path may take the wrong way."""
        return self.limitation != "SOFT"

    def __str__(self) -> str:
        return f"the {self.kind} zone '{self.name}'"


@dataclass(frozen=True, eq=False)
class SpeedMask:
    """A speed limit for each cell of a grid of its own; infinite where there is none."""

    limits: NDArray[np.float32]
    resolution: float
    origin: Pose
    is_relative: bool = False
    """Whether the limits are shares of the robot's speed, and not m/s."""

    def slowness(self, limits: NDArray[Any], speed: float) -> NDArray[Any]:
        """Return how many times as long a metre takes under some of its limits."""
        slowness: NDArray[Any] = np.maximum((1.0 if self.is_relative else speed) / limits, 1)
        return slowness

    def limits_at(self, points: FloatArray) -> FloatArray:
        """Return the limit at each point."""
        x, y, yaw = self.origin
        cells = (points @ [1, 1j] - complex(x, y)) * np.exp(-1j * yaw) / self.resolution
        at = np.floor([cells.imag, cells.real])
        is_on = ((at.T >= 0) & np.less(at.T, self.limits.shape)).all(axis=1)
        return np.where(is_on, self.limits[tuple((at * is_on).astype(np.intp))], math.inf)


@dataclass(frozen=True, repr=False)
class ZoneSet:
    """The zones that a planner acts on, and any speed mask."""

    zones: tuple[Zone, ...] = ()
    speed_mask: SpeedMask | None = None

    @functools.cached_property
    def blocked(self) -> Group:
        """The zones that are obstacles."""
        return Group([zone for zone in self.zones if zone.kind == "BLOCKED"])

    @functools.cached_property
    def priced(self) -> Group:
        """All the others."""
        return Group([zone for zone in self.zones if zone.kind != "BLOCKED"])

    @functools.cached_property
    def binding(self) -> Group:
        """The lanes that the last check holds a path to."""
        return Group([zone for zone in self.zones if zone.is_binding])

    @functools.cached_property
    def limited(self) -> Group:
        """The speed limits."""
        return Group([zone for zone in self.zones if zone.kind == "SPEED_LIMIT"])

    @property
    def has_traffic_rules(self) -> bool:
        """Whether it asks for more than keeping out."""
        return bool(self.priced or self.speed_mask)

    def delays(self, poses: FloatArray, speed: float) -> FloatArray:
        """Return the seconds that speed limits have cost a robot by each pose of a path."""
        along = distances_along(poses)
        if not (along[-1] and (self.limited or self.speed_mask)):
            return np.zeros(len(along))
        count = min(math.ceil(along[-1] / _TIMING_METRES), _MOST_TIMED_POINTS)
        marks = np.linspace(0, along[-1], count + 1)
        points, slowness = points_along(poses, along, marks), np.ones(count)
        if mask := self.speed_mask:
            slowness = mask.slowness(mask.limits_at((points[1:] + points[:-1]) / 2), speed)
        steps, zones, shares = self.limited.crossings(points)
        limits = np.array([zone.speed_limit for zone in self.limited])[zones]
        np.maximum.at(slowness, steps, 1 + shares * (speed / limits - 1))
        lost = np.cumsum(slowness - 1) * marks[1] / speed
        delays: FloatArray = np.interp(along, marks, np.concatenate([[0.0], lost]))
        return delays

    def __reduce__(self) -> tuple[Any, ...]:
        return ZoneSet, (self.zones, self.speed_mask)

    def __repr__(self) -> str:
        return f"<ZoneSet of {len(self.zones)} zones{' and a speed mask' * bool(self.speed_mask)}>"


class Group(tuple[Zone, ...]):
    """Some zones, with an index of where they lie."""

    @functools.cached_property
    def polygons(self) -> Polygons | None:
        """The kernel, if there are any."""
        return Polygons([np.array(zone.corners) for zone in self]) if self else None

    @functools.cached_property
    def directions(self) -> FloatArray:
        """Of each zone, or NaN for one that is no lane."""
        return np.array([zone.direction for zone in self], np.float64)

    @functools.cached_property
    def is_two_way(self) -> NDArray[np.bool_]:
        """For each zone."""
        return np.array([zone.kind == "BIDIRECTED" for zone in self], bool)

    def crossings(self, path: FloatArray) -> tuple[NDArray[np.intp], NDArray[np.intp], FloatArray]:
        """Return each step of a polyline that is in a zone, that zone, and the share within it."""
        points = np.ascontiguousarray(path[:, :2])
        found = self.polygons.crossings(points) if self.polygons else np.empty((0, 3))
        return found[:, 0].astype(np.intp), found[:, 1].astype(np.intp), found[:, 2]

    def first_near(self, path: FloatArray, reach: float) -> Zone | None:
        """Return the first zone that one of a path's points comes within `reach` of."""
        points = np.ascontiguousarray(path[:, :2])
        index = self.polygons.first_within(points, reach) if self.polygons else None
        return None if index is None else self[index]
