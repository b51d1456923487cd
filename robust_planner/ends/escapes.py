"""The ways out of a start at which a robot that steers is not clear. In cell coordinates.

A few families of simple motions are driven until the robot is clear. The last check alone says
which of them are allowed.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from robust_planner.arrays import FloatArray, Pose, path_length
from robust_planner.ends.end import AT_REST, ON_THE_SPOT, End
from robust_planner.safety import Check
from robust_planner.safety.escape import ROUNDING
from robust_planner.safety.motion import poses_at, sampled
from robust_planner.stop import Stop

LOCKS = (0.0, 1.0, -1.0, 0.5, -0.5, 0.25, -0.25, 0.12, -0.12, 0.06, -0.06, 0.03, -0.03)
"""The shares of full lock at which single arcs are tried."""

# Turns before a straight line take so many angles to each side, on the spot or at full lock.
_TURNS_A_SIDE = 16
# A robot that slides also tries straight lines in these directions.
_SLIDES = np.exp(1j * np.linspace(0, math.tau, 2 * _TURNS_A_SIDE, endpoint=False)).tolist()
# A way out goes on until it has this much room if it can, so that a search can steer from there.
_ROOM = 0.25
# A cell of a way out costs as much as so many of other travel, and a cell by which it first swings
# towards an obstacle as much as so many.
_TRAVEL_PRICE, _SWING_PRICE = 4.0, 300.0
# The cheapest so many are offered. More rarely lead anywhere else, and each takes a check.
_MOST_ESCAPES = 16
_MOST_STEP_TURN = 0.1
# Steering off a wall chooses among these shares of full lock. It looks at these shares of a step,
# and so uses only part of the swing that is allowed.
_FINE_LOCKS = [*(0.5 ** np.arange(0, 10, 0.5)).tolist(), 0.0]
_STEP_SHARES, _SWING_USED = np.linspace(0.1, 1, 10), 0.8

_Piece = tuple[complex, float]
"""A length, negative in reverse and imaginary to the left, and a turn."""


def escapes(check: Check, start: Pose, stop: Stop, gears: Sequence[int] = ()) -> list[End]:
    """Return where the ways out that the check allows lead, the cheapest first.

    They are in the given `gears`, or else in all that the robot has.
    """
    drive = check.robot.drive
    if drive is None or not check.may_start_at(start):
        return []
    radius = drive.turning_radius / check.grid.resolution
    simple = (
        (arcs(start, pieces), gear)
        for gear in gears or drive.gears
        for pieces in _simple_motions(gear, radius, check.escape.longest, drive.turn_in_place)
    )
    steered = (
        (_steering_off(check, start, gear, side / radius), gear)
        for gear in gears or drive.gears
        for side in (1, -1)
    )
    slides = (
        (arcs(start, [(check.escape.longest * way, 0.0)]), AT_REST)
        for way in (_SLIDES if drive.allow_sideways else ())
    )
    found = _allowed(check, itertools.chain(slides, simple), stop) or _allowed(check, steered, stop)
    return [end for end in found if _is_harmless(check, end)] or found


def arcs(start: Pose, pieces: Sequence[_Piece]) -> FloatArray:
    """Return poses along pieces of up to half a circle, at most a cell apart."""
    joints, indices = [np.array(start)], [np.zeros(1)]
    for length, turn in pieces:
        if count := math.ceil(max(abs(length), abs(turn) / _MOST_STEP_TURN)):
            indices.append(len(joints) - 1 + np.arange(1, count + 1) / count)
            joints.append(_driven(joints[-1], np.array([length]), np.array([turn]))[0])
    return poses_at(np.array(joints), np.concatenate(indices))


def _simple_motions(
    gear: int, radius: float, longest: float, spins: bool
) -> Iterator[list[_Piece]]:
    """Yield single arcs, and turns that are followed by a straight line."""
    half_turn = 0.999 * math.pi
    for lock in LOCKS:
        length = min(longest, half_turn * radius / abs(lock)) if lock else longest
        yield [(gear * length, lock * length / radius)]
    most = half_turn if spins else min(half_turn, longest / radius)
    for turn in np.linspace(0, most, _TURNS_A_SIDE + 1)[1:].tolist():
        length = 0.0 if spins else turn * radius
        for side in 1, -1:
            yield [(gear * length, side * turn), (gear * (longest - length), 0.0)]


def _steering_off(check: Check, start: Pose, gear: int, full_lock: float) -> FloatArray:
    """Return the motion that always steers as hard as the swing of the robot's tail allows.

    The tail then slides along the wall, and the robot turns away ever faster.
    """
    poses, best = [np.array(start)], check.gap(start)
    lengths = min(1.0, _MOST_STEP_TURN / abs(full_lock)) * _STEP_SHARES
    for _ in range(int(check.escape.longest)):
        for lock in _FINE_LOCKS:
            step = _driven(poses[-1], gear * lengths, lock * full_lock * lengths)
            gaps = check.escape.gaps(step)
            bests = np.maximum.accumulate(gaps).clip(min=best)
            # A robot that does not touch the wall keeps half of its gap.
            swings = np.minimum(_SWING_USED * check.escape.swing, np.where(bests > 0, bests / 2, 1))
            if (gaps >= bests - swings).all():
                break
        else:
            break
        poses.append(step[-1])
        best = bests[-1]
        if check.shape.clear(step[-1:], _ROOM)[0]:
            break
    return np.array(poses)


def _allowed(check: Check, motions: Iterable[tuple[FloatArray, int]], stop: Stop) -> list[End]:
    """Cut each motion where the robot is clear, and return the cheapest that the check allows."""
    found: dict[bytes, End] = {}
    for motion, gear in motions:
        stop.check()
        if (way := _until_clear(check, motion)) is None:
            continue
        if (swing := check.escape.growth(way)) <= check.escape.swing:
            length, turn = path_length(way), abs(way[-1, 2] - way[0, 2])
            cost = _TRAVEL_PRICE * length + turn * check.shape.lever + _SWING_PRICE * swing
            x, y, yaw = way[-1].tolist()
            end = End((x, y, yaw), cost, gear if length else ON_THE_SPOT, way)
            found.setdefault(way[-1].round(6).tobytes(), end)
    allowed: list[End] = []
    for end in sorted(found.values(), key=lambda each: each.cost):
        stop.check()
        if len(allowed) < _MOST_ESCAPES and end.lead is not None and check.allows(end.lead):
            allowed.append(end)
    return allowed


def _is_harmless(check: Check, end: End) -> bool:
    """Tell whether a way out needs none of the allowances that the rule makes for stairs."""
    assert end.lead is not None
    barriers = check.shape.barriers
    if barriers.keeping(end.lead[:1], 0)[0] and barriers.first_breach(end.lead, 0) >= 0:
        return False
    return bool(check.shape.lever) or check.escape.growth(sampled(end.lead, 0, 0.1)) <= ROUNDING


def _until_clear(check: Check, motion: FloatArray) -> FloatArray | None:
    """Return a motion up to the first pose with room or, failing that, the first that is clear."""
    clear = check.shape.clear(motion)
    if not clear.any():
        return None
    first = int(clear.argmax())
    stretch = motion[first : first + clear[first:].cumprod().sum()]
    return motion[: first + int(check.shape.clear(stretch, _ROOM).argmax()) + 1]


def _driven(pose: FloatArray, lengths: FloatArray, turns: FloatArray) -> FloatArray:
    """Return where each arc from one pose ends."""
    chords = lengths * np.sinc(turns / math.tau) * np.exp(1j * (pose[2] + turns / 2))
    ends: FloatArray = pose + np.column_stack([chords.real, chords.imag, turns])
    return ends
