"""Where a path may begin and end when the poses asked for will not do. In cell coordinates."""

from __future__ import annotations

import cmath
import math
from typing import NamedTuple

import numpy as np

from robust_planner.arrays import FloatArray, Pose
from robust_planner.grid import Terrain
from robust_planner.planners.certify import longest_way_out, way_out
from robust_planner.planners.dubins._kernel import Steering
from robust_planner.planners.dubins.words import DubinsPath
from robust_planner.stop import Stop

_TURNS_A_SIDE = 12
# A way out goes on until it has this much room, if it can, so that an envelope fits there.
_EXIT_ROOM = 0.25
# Moving the goal by a cell is priced like this many cells of travel.
_MOVE_PRICE = 10.0
# Keeps a pose at the rim of a tolerance inside it, whatever the rounding.
_INSIDE = 0.999
_FIRST_TURNS = np.linspace(-2.5, 2.5, 501)
_LONGEST_TURN, _DRIVES = 1.5 * math.pi, 8


class End(NamedTuple):
    """A pose at which a search may begin or end, and what choosing it adds to the price."""

    pose: Pose
    surcharge: float = 0.0


def ways_out(terrain: Terrain, steering: Steering, start: Pose, stop: Stop) -> list[FloatArray]:
    """Return the poses of each turn and straight line by which a tight start may leave."""
    longest = longest_way_out(terrain)
    turns = np.linspace(0, min(math.pi * steering.radius, longest), _TURNS_A_SIDE + 1).tolist()
    ways: dict[tuple[float, ...], FloatArray] = {}
    for word, turn in [(word, turn) for turn in turns for word in ("LSL", "RSR")]:
        stop.check()
        path = DubinsPath(start, steering.radius, word, (turn, longest - turn, 0.0))
        # Short chords, as the clearance may not fall along them either.
        poses = path.poses(steering.step / 2)
        if not (end := way_out(terrain, poses)):
            continue
        while (
            end + 1 < len(poses)
            and not terrain.segment_is_free(poses[end], poses[end], _EXIT_ROOM)
            and terrain.segment_is_free(poses[end], poses[end + 1])
        ):
            end += 1
        ways.setdefault(tuple(poses[end].round(6)), poses[: end + 1])
    return list(ways.values())


class GoalRegion(NamedTuple):
    """The poses within the tolerances of a goal."""

    goal: Pose
    distance: float
    angle: float

    def ends(self, terrain: Terrain, radius: float, start: Pose) -> list[End]:
        """Return a spread of legal poses in the region, those that move the goal least first."""
        x, y, yaw = self.goal
        shifts = [0j] + [
            cmath.rect(_INSIDE * self.distance * ring / 3, yaw + math.tau * spoke / 8)
            for ring in (1, 2, 3)
            for spoke in range(8)
        ]
        turn = _INSIDE * min(self.angle, math.pi)
        turns = np.linspace(-turn, turn, 3 if turn < 0.5 else 9).tolist()
        poses = [(x + shift.real, y + shift.imag, yaw + by) for shift in shifts for by in turns]
        least_turn = min(max(math.remainder(start[2] - yaw, math.tau), -turn), turn)
        for by in (*turns, least_turn):
            poses += self._by_short_drives(start, radius, yaw + by)
        ends = []
        for pose in dict.fromkeys(poses):
            moved = math.dist(pose[:2], self.goal[:2])
            turned = abs(math.remainder(pose[2] - yaw, math.tau))
            within = moved <= self.distance and turned <= self.angle
            if within and terrain.segment_is_free(pose, pose):
                ends.append(End(pose, _MOVE_PRICE * (moved + radius * turned)))
        return sorted(ends, key=lambda end: end.surcharge)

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
