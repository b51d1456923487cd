"""The three bugs, which differ only in where they leave an obstacle.

Each yields the stretches of its walk, from the start until it stands on the goal. Free cells join
by their sides and obstacles by their corners too, so every boundary is one closed curve. A line
that enters an obstacle on its way to a reachable goal therefore comes out across the same curve,
nearer the goal, and that makes Bug 1 and Bug 2 complete.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

from robust_planner.methods.bugs.body import Body, line

_WALL_STEPS = 6
_WALL_ROUGHNESS = 2.0  # In cells.


class Stretch(NamedTuple):
    """The places of a straight run, or of a way along a wall from a hit point to a leave point."""

    places: list[complex]
    on_wall: bool


class TrappedError(Exception):
    """The bug is back at `place` with nothing learnt, and would go round for ever."""

    def __init__(self, place: complex) -> None:
        super().__init__(place)
        self.place = place


def bug0(body: Body, here: complex, goal: complex) -> Iterator[Stretch]:
    """Leave as soon as the way to the goal leads off the wall."""
    left_from = set()  # Never steers the bug: it only shows that the walk repeats.
    while here not in left_from:
        left_from.add(here)
        run, wall = body.advance(here, line(here, goal))
        yield Stretch(run, on_wall=False)
        if not wall:
            return
        detour = run[-1:]
        for here, _ in body.circle(run[-1], wall):
            detour.append(here)
            if here == goal or _leads_off(body, detour, goal):
                break
        else:
            raise TrappedError(run[-1])
        yield Stretch(detour, on_wall=True)
    raise TrappedError(here)


def _leads_off(body: Body, detour: list[complex], goal: complex) -> bool:
    """Tell whether the goal lies to the open side of the wall that the bug has just felt.

    A free step is not enough, as every tread of a slanted wall's staircase offers one. The wall's
    direction is that of the last few steps, and the fewer they are the more it is in doubt.
    """
    here = detour[-1]
    along = here - detour[-_WALL_STEPS - 1 :][0]
    if not (along and body.fits(next(line(here, goal)))):
        return False
    doubt = min(_WALL_ROUGHNESS / abs(along), math.pi / 2)
    return 0 <= cmath.phase((goal - here) / along) * body.turn.imag < math.pi - doubt


def bug1(body: Body, here: complex, goal: complex) -> Iterator[Stretch]:
    """Go right round the obstacle, then back the shorter way to where the goal was nearest."""
    while True:
        run, wall = body.advance(here, line(here, goal))
        yield Stretch(run, on_wall=False)
        if not wall:
            return
        circuit, nearest = run[-1:], 0
        for place, _ in body.circle(run[-1], wall):
            circuit.append(place)
            if place == goal:
                yield Stretch(circuit, on_wall=True)
                return
            if abs(goal - place) < abs(goal - circuit[nearest]):
                nearest = len(circuit) - 1
        if nearest == 0:
            raise TrappedError(run[-1])
        onward, back = circuit[1 : nearest + 1], circuit[-2 : nearest - 1 : -1]
        yield Stretch(circuit + min(onward, back, key=len), on_wall=True)
        here = circuit[nearest]


def bug2(body: Body, here: complex, goal: complex) -> Iterator[Stretch]:
    """Leave on meeting the line from start to goal again, nearer the goal."""
    reference = [here, *line(here, goal)]
    rank = {place: index for index, place in enumerate(reference)}
    while True:
        run, wall = body.advance(here, reference[rank[here] + 1 :])
        yield Stretch(run, on_wall=False)
        if not wall:
            return
        hit, detour = run[-1], run[-1:]
        for here, side in body.circle(hit, wall):
            detour.append(here)
            # With its hand on the line's next cell, the bug is on the obstacle's near side.
            if rank.get(here, 0) > rank[hit] and rank.get(here + side) != rank[here] + 1:
                break
        else:
            raise TrappedError(hit)
        yield Stretch(detour, on_wall=True)
