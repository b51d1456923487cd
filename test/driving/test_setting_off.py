"""A robot that can move safely gets a path, and a sensible one for a goal close by."""

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.tours import plan_through
from test import oracle
from test.body.shapes import CAR, CART, between, floor, gaps
from test.contract.cases import MAIN, every_planner, make, refusal
from test.driving.measures import legs

FORWARD_CAR = CAR | {"allow_reverse": False}
steering = pytest.mark.parametrize("name", [*MAIN, "hybrid_astar"])
AISLE = floor(9, 6, (6, 0, 9, 2.55), (6, 3.45, 9, 6))
STUCK = {
    "car with its nose to a wall": (floor(9, 6), (8.4, 3, 0), FORWARD_CAR),
    "cart in an aisle": (AISLE, (7.0, 3, 0), {}),
}


@steering
@pytest.mark.parametrize(("grid", "start", "drive"), STUCK.values(), ids=STUCK)
def test_a_robot_that_cannot_leave_forwards_backs_out_and_says_so(name, grid, start, drive):
    goal, robot = (2.0, 3.0, np.pi), {"footprint": CART, **drive}
    assert refusal(make(name, **robot), grid, start, goal).reason in ("no_path", "start_occupied")
    plan = make(name, back_out_distance=2.0, **robot).plan(grid, start, goal)
    backwards, forwards = legs(plan.poses)
    assert -2.0 <= backwards < 0 < forwards
    assert plan.backed_out == pytest.approx(-backwards, abs=0.01)
    assert gaps(grid, CART, between(plan.poses, 3)).min() > 0
    refusal(make(name, back_out_distance=0.1, **robot), grid, start, goal)


def test_a_round_car_that_backs_out_says_so_in_a_tour_and_when_certified():
    planner, grid = make("dubins", back_out_distance=2.0, turning_radius=0.8), floor(9, 6)
    tour = plan_through(planner, grid, (8.5, 3, 0), [(3, 3, np.pi), (1.5, 3, np.pi)])
    backwards, _ = legs(tour.poses)
    for plan in tour, planner.certify(grid, tour.poses):
        assert plan.backed_out == pytest.approx(-backwards, abs=0.01)
        assert len(plan.cusps) == 1


def test_a_robot_that_can_leave_forwards_does_not_back_out():
    planner = make("dubins", footprint=CART, back_out_distance=2.0, **FORWARD_CAR)
    assert min(legs(planner.plan(floor(9, 6), (5, 3, 0), (4, 3, 0)).poses)) > 0


@pytest.mark.parametrize(
    ("xs", "passes"),
    [([5, 4.1, 6], True), ([5, 3.9, 6], False), ([5, 5.5, 5.2, 6], False)],
    ids=["within the distance", "beyond it", "after setting off"],
)
def test_the_check_lets_a_path_back_only_at_its_start_and_only_so_far(xs, passes):
    planner = make("vcdp", footprint=CART, back_out_distance=1.0)
    path = [(x, 3, 0) for x in xs]
    if passes:
        assert planner.certify(floor(9, 6), path).backed_out == pytest.approx(0.9)
    else:
        with pytest.raises(rp.PlanningError, match="revers"):
            planner.certify(floor(9, 6), path)


@pytest.mark.parametrize("name", ["flow_cut", "dubins"])
def test_our_own_margin_is_yielded_only_where_it_boxes_the_robot_in(name):
    room = floor(9, 6, (4, 0, 4.2, 2.75), (4, 3.25, 4.2, 6))
    start, near, far = (1, 3, 0), (3, 3, 0), (7, 3, 0)
    assert refusal(make(name), room, start, far).reason == "no_path"
    planner = make(name, yield_margin=True)
    plan = planner.plan(room, start, far)
    assert plan.margin_yielded
    assert oracle.clearance_along(room, plan.poses).min() >= planner.parameters.robot_radius
    assert not planner.plan(room, start, near).margin_yielded
    tour = plan_through(planner, room, start, [far, (8, 3, 0)])
    assert (tour.margin_yielded, tour.margin) == (True, plan.margin)


@every_planner
@pytest.mark.parametrize("body", [{}, {"footprint": CART}, {"footprint": CART, **CAR}])
def test_a_robot_that_may_reverse_backs_to_a_goal_just_behind_it(name, body):
    planner = make(name, **body | {"allow_reverse": True})
    poses = planner.plan(floor(9, 6), (5, 3, 0), (4.5, 3, 0)).poses
    assert legs(poses) == [pytest.approx(-0.5, abs=0.01)]
    assert np.abs(poses[:, 2]).max() < 0.05


@steering
@pytest.mark.parametrize("drive", [CAR, FORWARD_CAR])
@pytest.mark.parametrize("start", [(4.97, 3.02, 0.03), (4.5, 3.1, 0.1), (5.004, 3, 0)])
def test_a_car_that_is_about_to_arrive_uses_the_goals_tolerances(name, drive, start):
    tolerances = {"goal_tolerance": 0.25, "goal_yaw_tolerance": 0.25}
    plan = make(name, footprint=CART, **drive, **tolerances).plan(floor(9, 6), start, (5, 3, 0))
    assert plan.length < 0.6
    assert min(legs(plan.poses)) >= 0
    assert np.hypot(*(plan.poses[-1, :2] - (5, 3))) <= 0.25 >= abs(plan.poses[-1, 2])


def test_the_room_kept_on_a_costmap_never_holds_a_robot_at_its_start():
    # Its outer corner sweeps a circle of 1.142 m, which clears the wall ahead by 1 cm.
    grid, start = rp.Grid(floor(9, 6).data, kind="costmap"), (9 - 1.152, 1.5, 0)
    planner = make("hybrid_astar", footprint=CART, **FORWARD_CAR)
    plan = planner.plan(grid, start, (3, 4, np.pi))
    assert plan.margin_yielded
    assert 0 < gaps(grid, CART, between(plan.poses, 3)).min() < 0.025
