"""A car turns round in any corridor that it is known to be able to, on either kind of grid."""

import functools
import math

import numpy as np
import pytest

import robust_planner as rp
from test.body.shapes import assert_body_keeps_promises
from test.body.test_planning import EXACTLY
from test.contract.cases import make

CELL = 0.05
# The room that a witness keeps from the walls.
SPARE = 0.9 * CELL
MOST_STROKES = 16


def many_point_turn(corners, radius, width):
    """Return the poses of strokes at full lock that turn round in a corridor, or None."""
    steps = math.ceil(math.pi * radius / 0.01)
    turn, points = math.pi / steps, np.array(corners) @ [1, 1j]
    place, gear, strokes, poses = 0.5j * width, 1, 1, [(0, width / 2, 0)]
    while (done := len(poses) - 1) < steps and strokes <= MOST_STROKES:
        ahead = place + gear * 2 * radius * math.sin(turn / 2) * np.exp(1j * turn * (done + 0.5))
        across = (ahead + points * np.exp(1j * turn * (done + 1))).imag
        if across.min() >= SPARE and across.max() <= width - SPARE:
            place = ahead
            poses.append((place.real, place.imag, turn * (done + 1)))
        else:
            gear, strokes = -gear, strokes + 1
    return np.array(poses) if done == steps else None


@functools.cache
def corridor_with_a_turn(seed):
    """Return a car's parameters, a corridor's cells and a turn in it."""
    rng = np.random.default_rng(seed)
    while True:
        front, back, half, radius = rng.uniform((0.5, 0.1, 0.2, 0.5), (1.2, 0.4, 0.4, 1.5))
        corners = [[front, half], [front, -half], [-back, -half], [-back, half]]
        rows = round((math.hypot(front + back, 2 * half) + rng.uniform(0.1, 0.5)) / CELL)
        if (witness := many_point_turn(corners, radius, rows * CELL)) is not None:
            car = {"footprint": corners, "turning_radius": radius, "turn_in_place": False}
            cells = np.zeros((rows, rng.integers(160, 400)), np.int8)
            return car | {"allow_reverse": True}, cells, witness + np.array([4, 0, 0])


@pytest.mark.parametrize("kind", ["costmap", "occupancy"])
@pytest.mark.parametrize("name", ["hybrid_astar", "vcdp"])
@pytest.mark.parametrize("seed", range(20))
def test_a_car_turns_round_with_no_long_detour(seed, name, kind):
    car, cells, witness = corridor_with_a_turn(seed)
    # Room for a controller would lengthen each stroke.
    planner, grid = (
        make(name, steering_reserve=0, **car, **EXACTLY),
        rp.Grid(cells, CELL, kind=kind),
    )
    known = planner.certify(grid, witness)
    plan = planner.plan(grid, witness[0], witness[-1])
    assert_body_keeps_promises(planner, grid, plan, witness[0], witness[-1])
    assert plan.length < 2 * known.length
