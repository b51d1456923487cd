"""A robot that is near its path goes on along it, through every replan."""

import numpy as np
import pytest

from robust_planner.session import Session
from test import worlds
from test.body.shapes import CAR, CART, FORKLIFT, floor
from test.contract.cases import MAIN
from test.driving.measures import advances, beside, legs
from test.session import messages
from test.session.test_keeping import AXIS, hall, plan, session_on, side

TURN_ROUND = (6.0, 6.0, 0.0), (6.0, 6.5, np.pi)


def forklift(name, clock=None):
    values = {"planner": name, "footprint": FORKLIFT, "time_limit": 60, **CAR}
    session = Session(values, clock=clock or messages.Clock())
    session.feed_grid(messages.grid(floor(12, 12).data))
    return session


@pytest.mark.parametrize("name", ["dubins", "hybrid_astar"])
@pytest.mark.parametrize("seed", range(4))
def test_a_forklift_that_is_a_little_off_changes_gear_no_more_than_first_planned(name, seed):
    session, rng, (robot, goal) = forklift(name), np.random.default_rng(seed), TURN_ROUND
    poses = plan(session, robot, goal).poses
    planned, driven = np.sign(legs(poses)).tolist(), []
    while len(poses) > 6 and len(driven) < 1000:
        driven += np.sign(advances(poses[:6])).tolist()
        poses = plan(session, beside(poses[5], *rng.uniform(-0.04, 0.04, 2)), goal).poses
    assert len(planned) > 1
    assert np.count_nonzero(np.diff(driven)) == len(planned) - 1


def test_a_robot_that_turned_back_just_short_of_a_cusp_is_not_sent_on_to_it():
    session, (start, goal) = forklift("hybrid_astar"), TURN_ROUND
    poses = plan(session, start, goal).poses
    cusp = np.flatnonzero(np.diff(np.sign(advances(poses))))[0] + 1
    ahead = plan(session, beside(poses[cusp - 1], 0.02), goal).poses
    assert np.sign(legs(ahead)).tolist() == np.sign(legs(poses))[1:].tolist()


def test_a_robot_that_gets_nowhere_is_given_a_path_from_where_it_is():
    clock, goal = messages.Clock(), (10.0, 7.0, 0.0)
    session = forklift("hybrid_astar", clock)
    robot = beside(plan(session, (2, 6, 0), goal).poses[20], 0.1)
    moved = []
    for _ in range(2):
        clock.seconds += 1
        moved.append(np.hypot(*(plan(session, robot, goal).poses[0, :2] - robot[:2])))
    assert moved == pytest.approx([0.1, 0])


def test_a_robot_that_is_stalled_askew_on_its_path_is_given_one_from_its_heading():
    clock, goal = messages.Clock(), (10.0, 6.0, 0.0)
    session = forklift("hybrid_astar", clock)
    plan(session, (2, 6, 0), goal)
    clock.seconds += 1
    assert plan(session, (2, 6, 0.4), goal).poses[0, 2] == 0.4


def test_a_car_that_waits_in_its_last_turn_is_given_no_loop():
    clock, goal = messages.Clock(), (2.9, 2.9, np.pi / 2)
    session = Session({"planner": "dubins", "goal_tolerance": 0.0}, clock=clock)
    session.feed_grid(messages.grid(worlds.floor(100, 100)))
    robot = beside(plan(session, (1.0, 2.5, 0.0), goal).poses[-8], 0.1)
    for _ in range(4):
        clock.seconds += 1
        assert plan(session, robot, goal).length < 1


@pytest.mark.parametrize("name", MAIN)
def test_a_detour_is_dropped_when_its_cause_has_gone(name):
    empty, start = worlds.floor(61, 121), (0.6, AXIS, 0.0)
    session = session_on(empty, planner=name)
    straight = plan(session, start)
    person = empty.copy()
    person[22:36, 55:66] = 100
    session.feed_grid(messages.grid(person))
    assert np.abs(plan(session, start).poses[:, 1] - AXIS).max() > 0.4
    session.feed_grid(messages.grid(empty))
    assert plan(session, start).length == pytest.approx(straight.length, abs=0.01)


@pytest.mark.parametrize("name", MAIN)
def test_a_detour_does_not_flip_flop_at_a_tie(name):
    session = session_on(worlds.floor(61, 121), planner=name)
    plan(session, (0.6, AXIS, 0.0))
    sides = set()
    for step in range(8):
        session.feed_grid(messages.grid(hall()))
        sides.add(side(plan(session, (0.6, AXIS + 0.05 * (-1) ** step, 0.0))))
    assert len(sides) == 1


@pytest.mark.parametrize("options", [{"planner": "vcdp"}, {"planner": "hybrid_astar", **CAR}])
def test_a_body_that_waits_at_a_tie_keeps_its_side(options):
    clock = messages.Clock()
    session = Session({"footprint": CART, "time_limit": 60, **options}, clock=clock)
    session.feed_grid(messages.grid(hall()))
    sides = set()
    for step in range(6):
        clock.seconds += 1
        sides.add(side(plan(session, beside((0.7, AXIS, 0), *[0.05 * (-1) ** step] * 2))))
    assert len(sides) == 1


def test_a_body_that_waits_on_a_partial_path_gets_the_whole_one_when_a_door_opens():
    clock, robot = messages.Clock(), (1.0, AXIS, 0.0)
    session = Session({"footprint": CART, "allow_partial": True, "time_limit": 60}, clock=clock)
    partial = []
    for step, door in enumerate([0, 0, 0, 30]):
        clock.seconds += 1
        session.feed_grid(messages.grid(worlds.wall_with_door(61, 121, door)))
        partial.append(plan(session, beside(robot, 0.01 * step)).partial)
    assert partial == [True, True, True, False]
