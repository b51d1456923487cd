"""A robot that sees only a window round itself, and is replanned for with allow_partial."""

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.session.keeping import Keeper
from test import oracle, worlds
from test.contract.cases import main_planners, make

GOAL = (30.0, 8.0, 0.0)


def window_on(world, robot):
    """The 8 m round the robot."""
    column, row = (round(each * 20) - 80 for each in robot[:2])
    return rp.Grid(
        world.data[row : row + 160, column : column + 160], 0.05, (column / 20, row / 20)
    )


def drive(planner, world):
    poses, legs = [(5.0, 8.0, 0.0)], []
    while poses[-1][:2] != GOAL[:2] and len(poses) < 80:
        keeper = Keeper(planner, window_on(world, poses[-1]))
        plan, legs = keeper.plan(poses[-1], [GOAL], legs, 0.1, None)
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
    shut = Keeper(planner, rp.Grid(worlds.wall_with_door(80, 200, 0)))
    plan, legs = shut.plan((1, 2, 0), goals, [], 0.1, None)
    plan, legs = shut.plan((1.1, 2, 0), goals, legs, 0.1, None)
    assert (plan.details["partial"], plan.details["last_reached_index"]) == (True, 0)
    assert [leg.goal for leg in legs] == goals
    assert not shut.has_arrived(legs[-1], goals[0])
    opened = Keeper(planner, rp.Grid(worlds.wall_with_door(80, 200, 30)))
    plan, _ = opened.plan((1.2, 2, 0), goals, legs, 0.1, None)
    assert (plan.details["partial"], plan.details["last_reached_index"]) == (False, 1)
