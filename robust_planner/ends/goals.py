"""Which of the poses that count as the goal to try, and in which order. In cell coordinates.

`Goal` says which poses count. A search needs a finite choice of them, each with a cost for how far
it misses the goal itself.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from robust_planner.arrays import FloatArray, Point, Pose, as_pose
from robust_planner.ends.end import End
from robust_planner.ends.escapes import arcs
from robust_planner.geometry._words import simple_paths
from robust_planner.grid.poses import SAME_POINT
from robust_planner.model import Goal
from robust_planner.safety import Check
from robust_planner.safety.motion import STILL
from robust_planner.stop import Stop

# Each count of samples trades time against the chance of missing a narrow range that would do.
_FREE_YAWS, _RINGS, _DRIVES = 16, 10, 8
ALL_ROUND: list[float] = np.linspace(-math.pi, math.pi, _FREE_YAWS, endpoint=False).tolist()
"""Yaws to try for a free heading."""
_MOST_CHECKED = 40
_FIRST_TURNS = np.linspace(-2.5, 2.5, 501)
# A drive that turns further than this is the loop that the short drives are there to avoid.
_LONGEST_TURN = 1.5 * math.pi
# A cell by which the end misses its goal costs as much as so many of travel, for a body and for a
# method that steers. More ends nearer to the goal, by a longer path.
_MISS_COST, _STEERED_MISS_COST = 20.0, 10.0
# Keeps a pose at the rim of a tolerance inside it, whatever the rounding.
_INSIDE = 0.999

_Fits = Callable[[Pose], bool]


def is_there(check: Check, start: Pose, goal: Goal) -> bool:
    """Tell whether the robot need not move at all, so that its path is one pose.

    A car within the tolerances is not sent on for less than a cell, which may take another gear.
    """
    drive = check.robot.drive
    is_car = bool(drive and not drive.turn_in_place)
    apart = math.dist(start[:2], goal.pose[:2])
    is_near = is_car and apart < min(goal.tolerance, 1.0) and check.fits(start)
    if not (is_near or (apart < SAME_POINT and check.gap(start) > 0)):
        return False
    return drive is None or goal.yaw_error(start[2]) <= goal.yaw_tolerance * is_car + 1e-9


def yaws_to_try(goal: Goal, arriving: float, tolerance: float = 0.0) -> list[float]:
    """Return yaws for the goal, the best first, given a guess at the one it is reached in."""
    if not goal.yaws:
        turns = [step * math.tau / _FREE_YAWS for step in range(_FREE_YAWS)]
        return [arriving + turn for turn in sorted(turns, key=lambda turn: -math.cos(turn))]
    yaws = sorted(goal.yaws, key=lambda each: -math.cos(each - arriving))
    shares = (0, 0.5, -0.5, _INSIDE, -_INSIDE) if tolerance else (0,)
    return [each + share * min(tolerance, math.pi) for share in shares for each in yaws]


def on_rings(
    place: Point, radius: float, yaws: Sequence[float], target: Point, fits: _Fits, stop: Stop
) -> list[End]:
    """Return poses within `radius` of a place, with a cost for their distance from `target`.

    Each has the first of `yaws` at which the robot fits there.
    """
    found = []
    for x, y in _rings(place, radius):
        stop.check()
        if pose := next(filter(fits, ((x, y, yaw) for yaw in yaws)), None):
            found.append(End(pose, _MISS_COST * math.dist((x, y), target)))
    least = min((end.cost for end in found), default=0.0)
    found = [end._replace(cost=end.cost - least) for end in found]
    return sorted(found, key=lambda end: end.cost)


def for_car(
    goal: Goal, start: Pose, radius: float, tangents: Sequence[float], fits: _Fits
) -> list[End]:
    """Return poses in the tolerances for a car that drives forward, the least missing first.

    They are an even spread, and the ends of short drives from the start. `tangents` are the yaws in
    which the car would come if it made straight for the goal.
    """
    x, y, _ = goal.pose
    axis = goal.pose[2] if goal.yaws else start[2]
    shifts = [0j] + [
        cmath.rect(_INSIDE * goal.tolerance * ring / 3, axis + math.tau * spoke / 8)
        for ring in (1, 2, 3)
        for spoke in range(8)
    ]
    # The spread is tried at every place. Both lists are tried at the end of a short drive.
    spread, easiest = ([], []) if goal.yaws else (ALL_ROUND[::2], [start[2], *tangents])
    turn = _INSIDE * min(goal.yaw_tolerance, math.pi)
    for yaw in goal.yaws:
        spread += (yaw + np.linspace(-turn, turn, 3 if turn < 0.5 else 9)).tolist()
        easiest.append(yaw + min(max(math.remainder(start[2] - yaw, math.tau), -turn), turn))
    poses = [(x + shift.real, y + shift.imag, yaw) for shift in shifts for yaw in spread]
    for yaw in *spread, *easiest:
        poses += _by_short_drives(goal, start, radius, yaw)

    def miss(pose: Pose) -> float:
        return math.dist(pose[:2], (x, y)) + radius * goal.yaw_error(pose[2])

    usable = (pose for pose in dict.fromkeys(poses) if goal.accepts(pose) and fits(pose))
    return sorted((End(p, _STEERED_MISS_COST * miss(p)) for p in usable), key=lambda end: end.cost)


def short_drive(check: Check, start: Pose, goal: Goal, most: float) -> FloatArray | None:
    """Return a car's drive in one gear into the tolerances, if with its miss it is under `most`."""
    drive = check.robot.drive
    assert drive
    radius, options = drive.turning_radius / check.grid.resolution, []
    for gear in drive.gears:
        # In reverse, a car drives as one does that faces the other way.
        flip = np.array([0, 0, math.pi * (gear < 0)])
        here, region = (
            as_pose(start + flip, "start"),
            replace(goal, pose=as_pose(goal.pose + flip, "goal")),
        )
        for end in for_car(region, here, radius, [], lambda _: True):
            word, lengths = simple_paths(here, end.pose, radius)[0]
            turns = ("RSL".index(letter) - 1 for letter in word)
            pieces = [(gear * s, turn * s / radius) for turn, s in zip(turns, lengths, strict=True)]
            if sum(lengths) < math.pi * radius:
                options.append(
                    (end.cost + sum(lengths), [each for each in pieces if abs(each[0]) > STILL])
                )
    drives = (
        arcs(start, pieces) for cost, pieces in sorted(options)[:_MOST_CHECKED] if cost < most
    )
    return next(filter(check.allows, drives), None)


def _by_short_drives(region: Goal, start: Pose, radius: float, yaw: float) -> list[Pose]:
    """Return poses in the region, with this yaw, that a line between two turns reaches.

    Near the start they form a set so thin that an even spread misses it.
    """
    here, heading = complex(*start[:2]), cmath.rect(1, start[2])
    goal = (complex(*region.pose[:2]) - here) / heading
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
        for length in best, best - region.tolerance / 2:
            reached = places + np.maximum(length, 0) * line
            reached = reached[np.abs(reached - goal) <= region.tolerance]
            if len(reached):
                nearest = np.abs(reached - goal).argmin()
                found += [reached[nearest], *reached[:: len(reached) // _DRIVES + 1]]
    return [(p.real, p.imag, yaw) for p in (here + heading * np.array(found)).tolist()]


def _rings(centre: Point, radius: float) -> list[list[float]]:
    """Return the centre, and points on rings round it that are at least a third of a cell apart."""
    count = min(_RINGS, math.ceil(3 * radius))
    places: list[FloatArray] = [np.zeros((1, 2))]
    for ring in range(1, count + 1):
        angles = np.arange(4 * ring) * math.tau / (4 * ring)
        places.append(
            _INSIDE * radius * ring / count * np.column_stack([np.cos(angles), np.sin(angles)])
        )
    points: list[list[float]] = (np.vstack(places) + centre).tolist()
    return points
