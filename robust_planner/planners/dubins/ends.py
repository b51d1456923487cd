"""The poses at which a path may begin and end. In cell coordinates."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from robust_planner.arrays import Pose
from robust_planner.grid import Terrain
from robust_planner.planners.dubins._path import tangent_yaws

# Each count of samples trades time against the chance of missing a narrow range that would do.
_ANY_YAWS = np.linspace(-math.pi, math.pi, 16, endpoint=False).tolist()
_FIRST_TURNS = np.linspace(-2.5, 2.5, 501)
_DRIVES = 8
# A drive that turns further than this is the loop that the short drives are there to avoid.
_LONGEST_TURN = 1.5 * math.pi
# Moving the goal by a cell is priced like this many cells of travel. More ends nearer to the goal,
# by a longer path.
_MOVE_PRICE = 10.0
# Keeps a pose at the rim of a tolerance inside it, whatever the rounding.
_INSIDE = 0.999


class End(NamedTuple):
    """A pose at which a search may begin or end, and what choosing it adds to the price."""

    pose: Pose
    penalty: float = 0.0


class GoalRegion(NamedTuple):
    """The poses within the tolerances of a goal. `heading` is "exact", "either" or "any"."""

    goal: Pose
    distance: float
    angle: float
    heading: str

    @property
    def is_wide(self) -> bool:
        """Whether the tolerances add anything to the goal itself."""
        return self.distance > 0 or (self.angle > 0 and self.heading != "any")

    def exact_ends(self, place: Pose, radius: float, start: Pose) -> list[End]:
        """Return the poses at one place whose headings need no tolerance."""
        yaws = self._yaws()
        if self.heading == "any":
            yaws = [*tangent_yaws(start, place, radius), *_ANY_YAWS]
        return [End((place[0], place[1], yaw)) for yaw in yaws]

    def ends(self, terrain: Terrain, radius: float, start: Pose) -> list[End]:
        """Return a spread of legal poses in the region, those that move the goal least first."""
        ends = []
        for pose in dict.fromkeys(self._samples(radius, start)):
            moved = math.dist(pose[:2], self.goal[:2])
            turns = [abs(math.remainder(pose[2] - yaw, math.tau)) for yaw in self._yaws()]
            turned = min(turns, default=0.0)
            within = moved <= self.distance and turned <= self.angle
            if within and terrain.segment_is_free(pose, pose):
                ends.append(End(pose, _MOVE_PRICE * (moved + radius * turned)))
        return sorted(ends, key=lambda end: end.penalty)

    def _yaws(self) -> list[float]:
        """Return the headings that are asked for, or none if any will do."""
        yaw = self.goal[2]
        return {"exact": [yaw], "either": [yaw, yaw + math.pi], "any": []}[self.heading]

    def _samples(self, radius: float, start: Pose) -> list[Pose]:
        x, y, _ = self.goal
        axis = start[2] if self.heading == "any" else self.goal[2]
        shifts = [0j] + [
            cmath.rect(_INSIDE * self.distance * ring / 3, axis + math.tau * spoke / 8)
            for ring in (1, 2, 3)
            for spoke in range(8)
        ]
        # The spread is tried at every place. Both lists are tried at the end of a short drive.
        spread, easiest = [], []
        if self.heading == "any":
            spread, easiest = _ANY_YAWS[::2], [start[2], *tangent_yaws(start, self.goal, radius)]
        turn = _INSIDE * min(self.angle, math.pi)
        for yaw in self._yaws():
            spread += (yaw + np.linspace(-turn, turn, 3 if turn < 0.5 else 9)).tolist()
            easiest.append(yaw + min(max(math.remainder(start[2] - yaw, math.tau), -turn), turn))
        poses = [(x + shift.real, y + shift.imag, yaw) for shift in shifts for yaw in spread]
        for yaw in *spread, *easiest:
            poses += self._by_short_drives(start, radius, yaw)
        return poses

    def _by_short_drives(self, start: Pose, radius: float, yaw: float) -> list[Pose]:
        """Return poses in the region, with this yaw, that a line between two turns reaches.

        Near the start they form a set so thin that an even spread misses it.
        """
        here, heading = complex(*start[:2]), cmath.rect(1, start[2])
        goal = (complex(*self.goal[:2]) - here) / heading
        least = math.remainder(yaw - start[2], math.tau)
        found = []
        for turn in least, least - math.copysign(math.tau, least):
            if abs(turn) > _LONGEST_TURN:
                continue
            first = np.append(turn / 2 + _FIRST_TURNS, [0, turn])
            line, last = np.exp(1j * first), cmath.rect(1, turn)
            arcs = np.sign(first) * (line - 1) + np.sign(turn - first) * (last - line)
            places = -1j * radius * arcs
            # The line's length that ends nearest, and a shorter one in case that is blocked.
            best = ((goal - places) / line).real
            for length in best, best - self.distance / 2:
                reached = places + np.maximum(length, 0) * line
                reached = reached[np.abs(reached - goal) <= self.distance]
                if len(reached):
                    nearest = np.abs(reached - goal).argmin()
                    found += [reached[nearest], *reached[:: len(reached) // _DRIVES + 1]]
        return [(p.real, p.imag, yaw) for p in (here + heading * np.array(found)).tolist()]
