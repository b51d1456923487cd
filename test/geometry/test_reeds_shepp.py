"""Reeds-Shepp paths end where they should, and the shortest is as long as OMPL's."""

import itertools
import math

import numpy as np
import pytest

from robust_planner.geometry._reeds_shepp import reeds_shepp_paths


def queries():
    rng = np.random.default_rng(3)
    for spread in (0.3, 1.5, 5.0):
        for _ in range(700):
            start, goal = rng.uniform(-1, 1, (2, 3)) * (spread, spread, math.pi)
            yield tuple(start), tuple(goal), rng.uniform(0.5, 2)
    # On a lattice, circles touch or coincide and pieces have no length.
    for x, y, quarters in itertools.product(range(-4, 5), range(-4, 5), range(4)):
        yield (0, 0, 0), (x, y, quarters * math.pi / 2), 1.0


def shortest(start, goal, radius):
    return min(sum(abs(s) for _, s in path) for path in reeds_shepp_paths(start, goal, radius))


def test_every_path_ends_at_the_goal():
    for start, goal, radius in queries():
        for path in reeds_shepp_paths(start, goal, radius):
            x, y, yaw = start
            for turn, length in path:
                half = turn * length / radius / 2
                chord = 2 * radius * math.sin(length / radius / 2) if turn else length
                x, y = x + chord * math.cos(yaw + half), y + chord * math.sin(yaw + half)
                yaw += 2 * half
            assert math.dist((x, y), goal[:2]) < 1e-6
            assert abs(math.remainder(yaw - goal[2], math.tau)) < 1e-6


def test_the_shortest_is_as_long_as_ompls():
    base = pytest.importorskip("ompl.base")
    for start, goal, radius in queries():
        space = base.ReedsSheppStateSpace(radius)
        ends = space.allocState(), space.allocState()
        for state, (x, y, yaw) in zip(ends, (start, goal), strict=True):
            state.setX(x)
            state.setY(y)
            state.setYaw(math.remainder(yaw, math.tau))
        assert shortest(start, goal, radius) == pytest.approx(space.distance(*ends), abs=1e-6)


@pytest.mark.parametrize("shift", [0.1, 1e3, 1e5])
def test_a_shift_of_the_frame_changes_nothing(shift):
    for goal in [(2, 0, 0), (-2, 0, 0), (1, 1, math.pi / 2), (0, 0, 0), (0, 0.3, 0)]:
        moved = shortest((shift, shift, 0), (goal[0] + shift, goal[1] + shift, goal[2]), 1)
        assert moved == pytest.approx(shortest((0, 0, 0), goal, 1), abs=1e-6)
