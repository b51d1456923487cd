"""Free final headings, partial paths and starts inside an obstacle, for a robot that steers."""

import math

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.methods.dubins import dubins_paths
from test import oracle
from test.contract.cases import make, refusal
from test.dubins.scenes import car, room

OPEN = room(10, 10)
# A corridor 0.7 m wide with a square bend, which a disc passes and a wide-turning car cannot.
BEND = room(10, 8, (4, 0, 10, 1.5), (4, 2.2, 7, 8), (7.7, 0, 10, 8))


def driven(planner, grid, start, goal):
    """Plan, and check all but how the path ends."""
    plan = planner.plan(grid, start, goal)
    assert tuple(plan.poses[0]) == pytest.approx(start)
    assert oracle.tightest_turn(plan.poses) >= 0.99 * planner.parameters.turning_radius
    assert oracle.clearance_along(grid, plan.poses).min() >= planner.margin - 1e-6
    return plan


@pytest.mark.parametrize("heading", ["either", "any"])
def test_a_free_heading_gives_the_shortest_of_those_allowed(heading):
    rng, planner = np.random.default_rng(0), car(goal_heading=heading, heading_tolerance=0)
    turns = np.linspace(0, math.tau, 2 if heading == "either" else 360, endpoint=False)
    for start, goal in rng.uniform((3, 3, -3), (7, 7, 3), (25, 2, 3)):
        plan = driven(planner, OPEN, tuple(start), tuple(goal))
        least = min(dubins_paths(start, np.add(goal, (0, 0, t)), 0.4)[0].length for t in turns)
        assert plan.length == pytest.approx(least, rel=0.01)
        assert plan.details["goal_moved"] == plan.details["goal_turned"] == 0
        if heading == "either":
            assert math.sin(plan.poses[-1, 2] - goal[2]) == pytest.approx(0, abs=1e-9)


def test_any_heading_arrives_straight_whatever_yaw_was_given():
    grid, planner = room(10, 7, (4, 0, 6, 4)), car(goal_heading="any")
    first, second = (driven(planner, grid, (2, 1, 1.5), (8.3, 1, yaw)) for yaw in (0.3, 2.0))
    np.testing.assert_allclose(first.poses, second.poses, atol=1e-9)
    assert np.ptp(first.poses[-20:, 2]) < 1e-6
    assert first.details["robust"]


@pytest.mark.parametrize("heading", ["either", "any"])
def test_a_free_heading_enters_a_bay_that_cannot_be_left_forwards(heading):
    grid, ends = room(8, 5, (5, 0, 8, 2), (5, 3, 8, 5)), ((1, 1, 0), (7.3, 2.5, math.pi))
    assert refusal(car(), grid, *ends).reason == "no_path"
    assert math.cos(driven(car(goal_heading=heading), grid, *ends).poses[-1, 2]) > 0.9


def test_any_heading_takes_no_loop_to_a_goal_just_inside_the_turning_circle():
    planner = make("dubins", goal_heading="any", turning_radius=1.0)
    plan = driven(planner, OPEN, (5, 5, 0), (5.6, 5.4, 0))
    assert plan.length < 1
    assert 0 < plan.details["goal_moved"] <= 0.25


def test_a_partial_path_stops_at_a_bend_that_is_too_tight():
    ends = (1, 1.85, 0), (7.35, 7, math.pi / 2)
    assert refusal(car(turning_radius=1.5), BEND, *ends).reason == "no_path"
    plan = driven(car(turning_radius=1.5, allow_partial=True), BEND, *ends)
    assert plan.details["partial"]
    # The car gets nearest from the room that it starts in, across the wall.
    assert plan.details["goal_moved"] == pytest.approx(math.dist(plan.poses[-1, :2], ends[1][:2]))
    assert plan.details["goal_moved"] < 4.2


def test_a_goal_whose_heading_cannot_be_had_gives_a_partial_path_to_its_place():
    grid, ends = room(8, 5, (5, 0, 8, 2), (5, 3, 8, 5)), ((1, 1, 0), (7.3, 2.5, math.pi))
    plan = driven(car(allow_partial=True), grid, *ends)
    assert plan.details["partial"]
    assert plan.details["goal_moved"] == 0


def test_a_car_in_a_moving_window_gets_to_a_far_goal():
    world = room(30, 12, (8, 4, 9, 7.5), (15, 5.5, 16, 8), (21, 3.5, 22, 6.5))
    planner, robot, goal, length = make("dubins", allow_partial=True), (4, 6, 0), (26, 6, 0), 0
    for _ in range(40):
        left, top = (max(round((each - 3.5) / 0.05), 0) for each in robot[:2])
        cells = world.data[top : top + 140, left : left + 140]
        window = rp.Grid(cells, 0.05, (0.05 * left, 0.05 * top, 0))
        plan = driven(planner, window, robot, goal)
        if not plan.details["partial"]:
            break
        robot, length = tuple(plan.poses[20]), length + rp.arrays.path_length(plan.poses[:21])
    assert not plan.details["partial"]
    assert length + plan.length < 26


@pytest.mark.parametrize("yaw", [0.0, 0.9, -1.3])
def test_a_start_just_inside_an_obstacle_drives_out(yaw):
    grid, ends = room(8, 6, (0, 0, 2, 6)), ((1.96, 3, yaw), (6, 3, 0))
    assert refusal(car(), grid, *ends).reason == "start_occupied"
    plan = car(start_tolerance=0.1).plan(grid, *ends)
    assert plan.details["start_depth"] == pytest.approx(0.04, abs=1e-6)
    assert (np.diff(plan.poses[:12, 0]) > 0).all()
    assert oracle.tightest_turn(plan.poses) >= 0.99 * 0.4


def test_a_start_that_faces_into_its_obstacle_is_not_driven_through_it():
    grid, planner = room(8, 6, (2, 0, 2.2, 5)), car(start_tolerance=0.1)
    assert "back the robot up" in str(refusal(planner, grid, (2.04, 2, 0), (6, 2, 0)))
