"""`approach_distance` ends a path with a straight run along the goal's heading."""

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.tours import plan_through
from test import oracle
from test.body.shapes import CAR, CART, assert_body_keeps_promises, floor
from test.contract.cases import checked_plan, every_planner, make, refusal
from test.driving.measures import advances, beside, last_stretch, off_axis
from test.session.test_keeping import plan as ask
from test.session.test_keeping import session_on

HALL = floor(10, 8, (4, 0, 4.5, 3))
START, DOCK = (1.0, 1.0, 0.0), (7.0, 1.0, -1.2)


def assert_lined_up(poses, goal, metres):
    """Assert that the path ends at the goal with a straight run, which is negative in reverse."""
    run = last_stretch(poses, abs(metres) - 1e-3)
    assert off_axis(run, goal) < 1e-6
    assert oracle.angle_between(run[:, 2], goal[2]).max() < 1e-6
    assert (np.sign(advances(run)) == np.sign(metres)).all()
    assert poses[-1, :2] == pytest.approx(goal[:2])


@every_planner
def test_a_disc_lines_up(name):
    plan = checked_plan(make(name, approach_distance=1.5), HALL, START, DOCK)
    assert_lined_up(plan.poses, DOCK, 1.5)


@every_planner
@pytest.mark.parametrize("drive", [{"allow_reverse": True}, CAR])
@pytest.mark.parametrize(("direction", "sign"), [("forward", 1), ("reverse", -1)])
def test_a_body_lines_up_in_either_gear(name, drive, direction, sign):
    goal = (*DOCK[:2], DOCK[2] + np.pi * (sign < 0))
    options = {"approach_distance": 1.5, "approach_direction": direction, **drive}
    plan = (planner := make(name, footprint=CART, **options)).plan(HALL, START, goal)
    assert_body_keeps_promises(planner, HALL, plan, START, goal)
    assert_lined_up(plan.poses, goal, 1.5 * sign)


@every_planner
def test_a_run_that_does_not_fit_is_refused_by_name(name):
    error = refusal(make(name, approach_distance=2.0), HALL, START, (6.0, 1.0, 0.0))
    assert error.reason == "goal_occupied"
    assert "straight approach of 2 m" in str(error)


@every_planner
def test_a_replan_inside_the_run_does_not_go_back_to_its_start(name):
    session = session_on(HALL.data, planner=name, approach_distance=1.5)
    inside = last_stretch(ask(session, START, DOCK).poses, 0.8)[0]
    robot = beside(inside, 0.03, 0.03)
    assert ask(session, robot, DOCK).length < 0.9
    assert ask(session, robot, DOCK, remember=False).length < 0.9


def test_only_the_last_goal_of_a_tour_has_the_run():
    against_the_wall = (5.0, 1.0, 0.0)
    plan = plan_through(make("vcdp", approach_distance=1.5), HALL, START, [against_the_wall, DOCK])
    assert_lined_up(plan.poses, DOCK, 1.5)


def test_the_nearest_goal_is_one_whose_run_fits():
    plan = make("vcdp", approach_distance=1.5).plan_to_nearest(HALL, START, [(5, 1, 0), DOCK])
    assert plan.goal_index == 1
    assert_lined_up(plan.poses, DOCK, 1.5)


def test_a_run_in_reverse_needs_a_robot_that_may_reverse():
    with pytest.raises(rp.InputError, match="allow_reverse"):
        make("vcdp", approach_distance=1.0, approach_direction="reverse")
