"""A robot that sees only a window round itself, and is replanned for with allow_partial."""

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.routes.following import has_arrived
from robust_planner.routes.keeping import plan_keeping
from test import oracle, worlds
from test.contract.cases import main_planners, make

GOAL = (30.0, 8.0, 0.0)


def window_on(world, robot):
    """The 8 m round the robot."""
    column, row = (round(each * 20) - 80 for each in robot[:2])
    return rp.Grid(
        world.data[row : row + 160, column : column + 160], 0.05, (column / 20, row / 20)
    )


def replan(planner, grid, start, goals, legs):
    return plan_keeping(planner, planner.request(grid, start, goals[-1]), goals, legs, 0.1)


def drive(planner, world):
    poses, legs = [(5.0, 8.0, 0.0)], []
    while poses[-1][:2] != GOAL[:2] and len(poses) < 80:
        plan, legs = replan(planner, window_on(world, poses[-1]), poses[-1], [GOAL], legs)
        assert oracle.clearance(world, plan.poses).min() >= planner.margin - 1e-6
        short = np.hypot(*plan.poses[-1, :2] - GOAL[:2])
        assert plan.details["partial"] == (short > planner.parameters.goal_tolerance)
        assert plan.details["goal_moved"] == pytest.approx(short)
        along = np.r_[0, np.linalg.norm(np.diff(plan.poses[:, :2], axis=0), axis=1).cumsum()]
        poses.append(tuple(plan.poses[min(np.searchsorted(along, 0.7), len(along) - 1)].tolist()))
    return np.array(poses)


@main_planners
def test_it_backs_out_of_a_dead_end_that_is_deeper_than_it_can_see(name):
    data = worlds.floor(320, 720)
    data[130:190, 200:320] = 100
    data[134:186, 200:316] = 0
    poses = drive(make(name, allow_partial=True), rp.Grid(data))
    assert tuple(poses[-1, :2]) == GOAL[:2]
    forward = np.diff(poses[:, 0]) > 0
    assert np.count_nonzero(forward[1:] != forward[:-1]) == 2, "turns back more than once"


@main_planners
def test_goals_beyond_a_partial_path_are_tried_again_and_never_count_as_reached(name):
    planner, goals = make(name, allow_partial=True), [(3.0, 2.0, 0.0), (7.0, 2.0, 0.0)]
    shut = rp.Grid(worlds.wall_with_door(80, 200, 0))
    plan, legs = replan(planner, shut, (1, 2, 0), goals, [])
    plan, legs = replan(planner, shut, (1.1, 2, 0), goals, legs)
    assert (plan.details["partial"], plan.details["last_reached_index"]) == (True, 0)
    assert [leg.goal for leg in legs] == goals
    assert not has_arrived(planner, shut, legs[-1], goals[0])
    opened = rp.Grid(worlds.wall_with_door(80, 200, 30))
    plan, _ = replan(planner, opened, (1.2, 2, 0), goals, legs)
    assert (plan.details["partial"], plan.details["last_reached_index"]) == (False, 1)
