"""A path leaves its controller room, and has less only where nothing else fits."""

import numpy as np
import pytest

import robust_planner as rp
from test import oracle
from test.body.shapes import CAR, CART, FORKLIFT, assert_body_keeps_promises, floor
from test.contract.cases import MAIN, every_planner, make
from test.driving.measures import advances, last_stretch, legs, off_axis

FORWARD_CAR = CAR | {"allow_reverse": False}
steering = pytest.mark.parametrize("name", [*MAIN, "hybrid_astar"])


def body_plan(name, grid, start, goal, **options):
    planner = make(name, **{"footprint": CART, **options})
    plan = planner.plan(grid, start, goal)
    assert_body_keeps_promises(planner, grid, plan, start, goal)
    return plan


@steering
def test_a_car_on_open_floor_keeps_steering_in_reserve_and_runs_straight_into_its_goal(name):
    goal = (5.0, 7.5, np.pi)
    poses = body_plan(name, floor(12, 12), (5, 4, 0), goal, **FORWARD_CAR).poses
    assert oracle.tightest_turn(poses) >= 0.99 * 1.15 * CAR["turning_radius"]
    assert off_axis(last_stretch(poses, 0.2), goal) < 0.005


def test_the_reserve_is_spent_where_only_full_lock_fits():
    # The outer corner sweeps a circle of 1.14 m at full lock, and of 1.25 m with the reserve.
    start, goal = (1.0, 0.4, 0), (1.0, 2.0, np.pi)
    poses = body_plan("hybrid_astar", floor(6, 2.4), start, goal, **FORWARD_CAR).poses
    assert oracle.tightest_turn(poses) < 1.1 * CAR["turning_radius"]


@pytest.mark.parametrize("seed", range(8))
def test_a_manoeuvre_on_open_floor_has_no_very_short_leg(seed):
    rng = np.random.default_rng(seed)
    goal = (*(6 + rng.uniform(-2, 2, 2)), rng.uniform(-3, 3))
    plan = body_plan("hybrid_astar", floor(12, 12), (6, 6, 0), goal, footprint=FORKLIFT, **CAR)
    assert min(np.abs(legs(plan.poses))) >= 0.2


def test_the_path_goes_on_straight_past_each_cusp():
    poses = body_plan("hybrid_astar", floor(12, 12), (6, 6, 0), (6, 6.5, np.pi), **CAR).poses
    cusps = np.flatnonzero(np.diff(np.sign(advances(poses)))) + 1
    assert len(cusps)
    for cusp in cusps:
        assert off_axis(last_stretch(poses[: cusp + 1], 0.39), poses[cusp]) < 1e-6


@pytest.mark.parametrize("name", ["flow_cut", "vcdp", "spatial_network", "hybrid_astar"])
def test_a_cart_lines_up_before_a_goal_at_which_it_cannot_turn(name):
    goal = (5.0, 0.45, 0.0)
    roomy, plain = (
        body_plan(name, floor(8, 5), (1, 3, 0), goal, steering_reserve=reserve).poses
        for reserve in (0.15, 0)
    )
    assert off_axis(last_stretch(roomy, 0.2), goal) < 1e-6
    assert off_axis(last_stretch(plain, 0.2), goal) > 0.005


@every_planner
@pytest.mark.parametrize("body", [{}, {"footprint": CART, "allow_reverse": True}])
def test_pose_spacing_bounds_each_step_and_no_step_is_mere_rounding(name, body):
    grid, ends = floor(7, 5, (3, 0, 3.5, 2.5)), ((1, 1, 2.0), (6, 1, -1.0))
    usual = make(name, **body).plan(grid, *ends)
    plan = (planner := make(name, pose_spacing=0.02, **body)).plan(grid, *ends)
    steps = np.abs(advances(plan.poses))
    turns = oracle.angle_between(plan.poses[1:, 2], plan.poses[:-1, 2])
    assert steps.max() <= 0.02 + 1e-6
    assert ((steps > 1e-5) | ((steps == 0) & (turns > 1e-6))).all()
    assert plan.length == pytest.approx(usual.length, rel=0.01)
    planner.certify(grid, plan.poses)


def test_a_cars_spaced_poses_lie_closer_in_its_bends():
    ends, options = ((5, 4, 0), (9, 7.5, np.pi)), {"pose_spacing": 0.05, **FORWARD_CAR}
    poses = body_plan("hybrid_astar", floor(12, 12), *ends, **options).poses
    assert oracle.angle_between(poses[1:, 2], poses[:-1, 2]).max() < 0.015
    assert advances(poses).max() > 0.04


def test_a_spacing_that_would_fill_the_memory_is_refused():
    with pytest.raises(rp.InputError, match="raise pose_spacing"):
        make("vcdp", pose_spacing=1e-9).plan(floor(7, 5), (1, 1, 0), (6, 1, 0))


@steering
@pytest.mark.parametrize("yaw", [1.0, 2.0, 3.0])
def test_room_for_a_turn_may_change_a_free_heading(name, yaw):
    options = {"goal_heading": "any", **FORWARD_CAR}
    plan = body_plan(name, floor(9, 9), (4.5, 4.5, yaw), (6.5, 3.5, 0), **options)
    assert oracle.tightest_turn(plan.poses) >= 0.99 * 1.15 * CAR["turning_radius"]
