"""Turns are wider than the tightest where there is room, so that a controller can correct."""

import math

import numpy as np
import pytest

from robust_planner.maps import bundled_map, bundled_queries
from test import oracle
from test.contract.cases import checked_plan
from test.dubins.scenes import car, room


def share_at_full_lock(plans, radius=0.4):
    steps = np.vstack([np.diff(plan.poses, axis=0) for plan in plans])
    turns = abs(np.angle(np.exp(1j * steps[:, 2])))
    return turns[turns * radius > 0.9 * np.hypot(*steps[:, :2].T)].sum() / turns.sum()


def test_little_turning_is_at_full_lock_and_that_costs_little_length():
    grid, queries = bundled_map("office"), bundled_queries("office")
    eased, tight = (
        [checked_plan(planner, grid, *ends) for ends in queries]
        for planner in (car(), car(steering_reserve=0))
    )
    assert share_at_full_lock(eased) < 0.25
    assert share_at_full_lock(tight) > 0.7
    assert sum(plan.length for plan in eased) < 1.015 * sum(plan.length for plan in tight)


@pytest.mark.parametrize("reserve", [0.15, 0.6])
def test_open_floor_leaves_the_whole_reserve(reserve):
    plan = checked_plan(car(steering_reserve=reserve), room(9, 9), (2, 4, 2.5), (7, 5, -2))
    assert oracle.tightest_turn(plan.poses) >= 0.99 * 0.4 * (1 + reserve)


def test_a_turn_that_needs_full_lock_gets_it():
    # Turning round takes 0.8 m between the margins, and the corridor leaves 0.91 m.
    ends = (2.0, 0.3, 0.0), (1.0, 1.1, math.pi)
    plan = checked_plan(car(steering_reserve=0.5), room(8, 1.45), *ends)
    assert oracle.tightest_turn(plan.poses) == pytest.approx(0.4, rel=0.01)
