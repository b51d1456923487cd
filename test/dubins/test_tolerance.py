"""What the heading tolerance may cost, and that asking for less of it loses nothing."""

import math

import numpy as np
import pytest

import robust_planner as rp
from test import oracle, worlds
from test.contract.cases import checked_plan
from test.dubins.scenes import car, room
from test.dubins.test_robustness import assert_survives

# A slot that leaves the robot 3 cm to either side, and a way round that is twice as long.
SLOT = room(12, 14, (5, 0, 7, 1.7), (5, 2.3, 7, 11))
THROUGH = (1.5, 3.0, 0.0), (10.5, 3.0, 0.0)
WIDE = {"turning_radius": 1.0, "heading_tolerance": 0.3}


def lengths_in_clutter(seed, tolerances):
    """The length at each tolerance of a random trip among pillars; NaN where it is refused."""
    rng, data = np.random.default_rng(seed), worlds.floor(100, 100)
    for row, column, side in rng.integers((0, 0, 2), (100, 100, 9), (12, 3)):
        data[row : row + side, column : column + side] = 100
    grid, poses = rp.Grid(data, kind="occupancy"), rng.uniform((0, 0, -3), (5, 5, 3), (60, 3))
    start, goal = map(tuple, poses[oracle.clearance(grid, poses) > 0.45][:2])
    radius, lengths = rng.uniform(0.3, 0.9), []
    for tolerance in tolerances:
        try:
            plan = car(turning_radius=radius, heading_tolerance=tolerance).plan(grid, start, goal)
            lengths.append(plan.length)
        except rp.PlanningError:
            lengths.append(math.nan)
    return lengths


def test_less_tolerance_loses_no_path_and_more_makes_no_long_detour(request):
    first, count = request.config.getoption("first_world"), request.config.getoption("worlds")
    seeds = range(first, first + max(count, 30))
    lengths = np.array([lengths_in_clutter(seed, (0, 0.02, 0.05, 0.3)) for seed in seeds])
    solved = np.isfinite(lengths)
    assert 0.3 < solved.mean() < 1
    assert (solved[:, :-1] >= solved[:, 1:]).all()
    assert not (lengths > 1.25 * lengths[:, :1] + 1.01).any()


def test_the_detour_is_bounded_and_the_tolerance_that_it_buys_is_reported():
    planner = car(**WIDE)
    plan = checked_plan(planner, SLOT, *THROUGH)
    assert plan.length < 10
    assert not plan.details["robust"]
    assert 0 < plan.details["heading_tolerance"] < 0.3
    assert_survives(planner, SLOT, plan, np.random.default_rng(0), 30)


@pytest.mark.parametrize(
    "options", [{"max_detour": 2}, {"detour_allowance": 12}, {"strict_heading_tolerance": True}]
)
def test_a_long_detour_is_made_if_it_is_allowed(options):
    plan = checked_plan(car(**WIDE, **options), SLOT, *THROUGH)
    assert plan.length > 18
    assert plan.details["robust"]


@pytest.mark.parametrize("name", ["max_detour", "detour_allowance"])
def test_a_negative_detour_is_refused(name):
    with pytest.raises(rp.InputError, match=name):
        car(**{name: -0.1})
