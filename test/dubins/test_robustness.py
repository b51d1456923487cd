"""A path survives the errors in heading that its details claim."""

import math

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.maps import bundled_map, bundled_queries
from test import oracle, worlds
from test.contract.cases import checked_plan, refusal
from test.dubins import reference
from test.dubins.scenes import car, room

# A slot that leaves the robot 3 cm to either side, and a long way round.
DOOR = room(12, 10, (5, 0, 7, 1.7), (5, 2.3, 7, 6))
ONLY_DOOR = room(12, 10, (5, 0, 7, 1.7), (5, 2.3, 7, 10))
THROUGH = (1.5, 3.0, 0.0), (10.5, 3.0, 0.0)
WIDE_CAR = {"turning_radius": 1.0}


def roomy_pose(rng, grid, left):
    """The pose with the most clearance of a few."""
    poses = [
        worlds.pose_at(grid, *p) for p in rng.uniform((left, 0, -4), (left + 40, 120, 4), (6, 3))
    ]
    return poses[oracle.clearance(grid, poses).argmax()]


def assert_survives(planner, grid, plan, rng, trials=8):
    achieved = plan.details["heading_tolerance"]
    for contact in plan.details["contacts"]:
        low, high = contact["interval"]
        assert min(contact["heading"] - low, high - contact["heading"]) >= achieved - 1e-12
    least = reference.least_perturbed_clearance(grid, plan, rng, trials)
    assert least > 0
    assert least >= oracle.margin_of(planner) - 1e-4 * grid.resolution


def test_perturbed_paths_are_free_in_random_worlds(request):
    first, count = request.config.getoption("first_world"), request.config.getoption("worlds")
    proved, links = 0, 0
    for seed in range(first, first + count):
        rng = np.random.default_rng(seed)
        data = worlds.clutter(rng, 120, 120, most=20)
        kind = str(rng.choice(["costmap", "occupancy"]))
        if kind == "costmap" and rng.random() < 0.5:
            data = worlds.inflated(data, inscribed=0.15)
        grid = rp.Grid(data, 0.05, (*rng.uniform(-50, 50, 2), rng.uniform(-3, 3)), kind)
        planner = car(
            robot_radius=rng.uniform(0, 0.2),
            position_tolerance=rng.choice([0, 0.05]),
            turning_radius=rng.uniform(0.05, 0.7),
            heading_tolerance=rng.choice([0.02, 0.05, 0.2, 0.5]),
            wall_weight=rng.choice([0, 4]),
        )
        start, goal = roomy_pose(rng, grid, 0), roomy_pose(rng, grid, 80)
        try:
            plan = checked_plan(planner, grid, start, goal)
        except rp.PlanningError:
            continue
        if plan.details["heading_tolerance"] > 0:
            assert_survives(planner, grid, plan, rng)
            proved, links = proved + 1, links + len(plan.details["links"])
    print(f"\n{proved} paths of {links} links survived")
    assert proved >= 0.5 * count - 2
    assert links >= 1.5 * proved - 2


@pytest.mark.parametrize("name", ["office", "stockroom", "garden"])
def test_perturbed_paths_are_free_on_the_bundled_maps(name):
    grid, planner = bundled_map(name), car(heading_tolerance=0.1, wall_weight=0)
    plan = checked_plan(planner, grid, *bundled_queries(name)[0])
    assert plan.details["robust"]
    assert_survives(planner, grid, plan, np.random.default_rng(0))


def test_the_same_check_fails_for_wider_intervals_than_are_claimed():
    planner = car(heading_tolerance=0.05, steering_reserve=0, **WIDE_CAR)
    plan = checked_plan(planner, DOOR, *THROUGH)
    intervals = [(c["heading"] - 0.3, c["heading"] + 0.3) for c in plan.details["contacts"]]
    rng = np.random.default_rng(0)
    assert reference.least_perturbed_clearance(DOOR, plan, rng, 20, intervals) < planner.margin


def test_a_larger_tolerance_gives_up_a_shortcut():
    small, large = (car(heading_tolerance=error, **WIDE_CAR) for error in (0.05, 0.3))
    short, long = (checked_plan(planner, DOOR, *THROUGH) for planner in (small, large))
    assert short.poses[:, 1].max() < 3.1
    assert long.poses[:, 1].max() > 6
    assert long.length > short.length + 2
    for planner, plan in (small, short), (large, long):
        assert plan.details["heading_tolerance"] == planner.parameters.heading_tolerance
        assert_survives(planner, DOOR, plan, np.random.default_rng(0), 30)


def test_a_less_robust_path_is_returned_and_says_so():
    planner = car(heading_tolerance=0.3, **WIDE_CAR)
    plan = checked_plan(planner, ONLY_DOOR, *THROUGH)
    assert not plan.details["robust"]
    assert plan.details["heading_tolerance"] < 0.3
    assert_survives(planner, ONLY_DOOR, plan, np.random.default_rng(0), 30)


def test_a_strict_tolerance_fails_instead():
    planner = car(heading_tolerance=0.3, strict_heading_tolerance=True, **WIDE_CAR)
    error = refusal(planner, ONLY_DOOR, *THROUGH)
    assert error.reason == "no_path"
    assert "heading error of 0.3 rad" in str(error)


def test_the_start_s_own_error_counts():
    # Turning away from the wall takes 0.4 m of room, or 0.4 (1 + sin 0.1) = 0.44 m after an error.
    grid, goal = room(4, 6), (1.5, 4.5, math.pi)
    planner = car(heading_tolerance=0.1)
    near, far = (
        checked_plan(planner, grid, (4 - planner.margin - gap, 3.0, 0.0), goal)
        for gap in (0.425, 0.47)
    )
    assert far.details["contacts"][0]["interval"] == pytest.approx([-0.1, 0.1])
    assert 0 < near.details["heading_tolerance"] <= math.asin(0.025 / 0.4)
