"""Blocks of calls, the session and the plugin's instance, as users of release da8d6d3 had them."""

import threading

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.plugin import Instance
from robust_planner.session import FramedPose, NoGridError, Session, UnknownPlannerError
from test import worlds
from test.contract.cases import make, refusal
from test.session import messages

CART = [[0.3, 0.2], [0.3, -0.2], [-0.3, -0.2], [-0.3, 0.2]]
DOOR = worlds.wall_with_door(80, 120, door=16)  # 6 m by 4 m, and 0.8 m wide at (3, 2).
GRID = rp.Grid(DOOR)
START, GOAL, IN_THE_WALL = (1.0, 2.0, 0.0), (5.0, 2.0, 0.0), (3.02, 0.8, 0.0)
NEAR, MIDDLE = (2.0, 2.0, 0.0), (4.0, 2.0, 0.0)

any_robot = pytest.mark.parametrize("robot", [{}, {"footprint": CART}], ids=["disc", "polygon"])


@any_robot
def test_overriding_holds_for_its_block_alone(robot):
    planner = make("vcdp", goal_tolerance=0.0, **robot)
    usual = planner.parameters
    with planner.overriding(goal_tolerance=0.5):
        assert planner.parameters.goal_tolerance == 0.5
        assert 0 < planner.plan(GRID, START, IN_THE_WALL).details["goal_moved"] <= 0.5
        with planner.overriding(footprint_padding=0.3):
            assert planner.parameters.goal_tolerance == 0.5
            assert refusal(planner, GRID, START, GOAL).reason == "no_path"
        through = planner.plan(GRID, START, GOAL)
    assert planner.parameters is usual
    assert refusal(planner, GRID, START, IN_THE_WALL).reason == "goal_occupied"
    with pytest.raises(rp.PlanningError), planner.overriding(footprint_padding=0.3):
        planner.certify(GRID, through.poses)
    assert planner.parameters is usual


@any_robot
def test_underway_leaves_only_the_rest_of_a_deadline(robot):
    planner = make("spatial_network", speed=0.5, deadline=12.0, **robot)  # The trip takes 8 s.
    early = rp.Progress(2.0, [(0.5, 2.0), (1.0, 2.0)], [], 0.5)
    with planner.underway(early):
        assert planner.progress is early
        planner.plan(GRID, START, GOAL)
    for late in rp.Progress(elapsed=5.0), rp.Progress(reserved=2.5):
        with planner.underway(late):
            assert refusal(planner, GRID, START, GOAL).reason == "no_path"
    assert planner.progress.elapsed == planner.progress.reserved == 0
    planner.plan(GRID, START, GOAL)
    with pytest.raises(rp.InputError), planner.underway(5.0):
        pass


@pytest.mark.parametrize(
    "block",
    [
        lambda planner: planner.overriding(deadline=1.0),
        lambda planner: planner.underway(rp.Progress(elapsed=11.0)),
    ],
    ids=["overriding", "underway"],
)
def test_a_block_does_not_reach_another_threads_call(block):
    planner, plans = make("spatial_network", deadline=12.0), []
    other = threading.Thread(target=lambda: plans.append(planner.plan(GRID, START, GOAL)))
    with block(planner):
        other.start()
        other.join(0.1)
        assert refusal(planner, GRID, START, GOAL).reason == "no_path"
    other.join()
    assert len(plans) == 1


def framed(*poses):
    return [FramedPose(pose, "map") for pose in poses]


def put_robot(session, pose):
    session.feed_transforms(messages.transform("map", "base_link", pose, 100.0), static=False)


def fed_session(notify=print, **values):
    session = Session({"time_limit": 60.0, **values}, clock=messages.Clock(100.0), notify=notify)
    assert session.feed_grid(messages.grid(DOOR), topic="map")
    put_robot(session, START)
    return session


def end_of(answer):
    return tuple(answer.plan.poses[-1])


def test_a_session_plans_from_the_robot_or_a_start_with_any_planner():
    with pytest.raises(NoGridError):
        Session().plan(framed(GOAL))
    session = fed_session()
    answer = session.plan(framed(GOAL))
    assert (tuple(answer.plan.poses[0, :2]), end_of(answer)) == (START[:2], GOAL)
    assert (answer.frame, answer.grid, answer.order) == ("map", session.grid, (0,))
    answer = session.plan(framed(GOAL), FramedPose(NEAR), "wavefront")
    assert tuple(answer.plan.poses[0, :2]) == NEAR[:2]
    assert answer.plan.details["planner"] == "wavefront"
    with pytest.raises(UnknownPlannerError):
        session.plan(goals=framed(GOAL), start=None, planner="none_such")


@pytest.mark.parametrize(
    ("options", "order"),
    [
        ({}, (0, 1, 2)),
        ({"reorder": True}, (1, 2, 0)),
        ({"reorder": True, "keep_last": True}, (1, 0, 2)),
        ({"nearest": True}, (1,)),
    ],
)
def test_a_session_orders_its_goals_as_asked(options, order):
    goals = GOAL, NEAR, MIDDLE
    answer = fed_session().plan(framed(*goals), **options)
    assert (answer.order, end_of(answer)) == (order, goals[order[-1]])


def test_a_sessions_tolerance_and_cancel_hold_for_one_request():
    session, token = fed_session(goal_tolerance=0.0), rp.CancelToken()
    assert session.plan(framed(IN_THE_WALL), goal_tolerance=0.5).plan.details["goal_moved"] > 0
    with pytest.raises(rp.PlanningError) as caught:
        session.plan(framed(IN_THE_WALL))
    assert caught.value.reason == "goal_occupied"
    token.cancel()
    with pytest.raises(rp.PlanningError) as caught:
        session.plan(framed(GOAL), cancel=token)
    assert caught.value.reason == "cancelled"


def test_a_session_replans_to_the_goal_that_it_remembers():
    session = fed_session()
    session.prepare(cancel=None)
    session.plan(framed(GOAL))
    session.plan(framed(NEAR), remember=False)
    assert not session.is_blocked()
    assert session.feed_patch(messages.patch(80, 36, np.full((8, 4), 100)))
    assert session.is_blocked()
    assert end_of(session.replan(cancel=rp.CancelToken())) == GOAL
    assert not session.is_blocked()
    session.forget()
    with pytest.raises(rp.InputError):
        session.replan()


def test_a_leg_brings_its_own_memory_progress_and_rules():
    session, memory = fed_session(planner="spatial_network", deadline=12.0), []
    session.plan(framed(NEAR))
    leg = (memory, rp.Progress(), {"goal_heading": "any"})
    assert end_of(session.plan(framed((5.0, 2.0, 2.0)), leg=leg)) == pytest.approx(GOAL, abs=0.3)
    assert len(memory) == 1
    with pytest.raises(rp.PlanningError):
        session.plan(framed(GOAL), leg=([], rp.Progress(elapsed=5.0), {}))
    assert end_of(session.replan()) == NEAR


def test_a_session_follows_its_settings_and_what_it_hears():
    notes = []
    session = fed_session(notes.append)
    session.check({"planner": "dubins"})
    assert session.settings.planner == "vcdp"
    session.configure({"planner": "wavefront"})
    assert session.configured_planner().name == "wavefront"
    session.feed_costmap(rp.Grid(DOOR, kind="costmap"), "map")
    assert session.resize(np.array(CART), footprint_padding=0.01)
    assert session.feed_covariance((0.05**2 * np.eye(6)).ravel())
    assert {"footprint_clearance", "collision_risk"} <= set(session.plan(framed(GOAL)).plan.details)
    assert session.place(FramedPose((1.0, 0.0, 0.0), "base_link")) == pytest.approx(NEAR)
    assert any("footprint" in note for note in notes)


def ask(instance, *poses, **changes):
    arguments = {
        "costs": np.where(DOOR, 254, 0).astype(np.uint8).tobytes(),
        "shape": DOOR.shape,
        "resolution": 0.05,
        "origin": (0.0, 0.0),
        "frame": "map",
        "footprint": CART,
        "poses": poses,
        "now_ns": 100 * messages.SECOND,
        "is_later_leg": False,
        "cancel": instance.new_token(),
    }
    return instance.plan(**arguments | changes)


def test_an_instance_plans_through_goals_and_leg_by_leg():
    instance = Instance(given={"planner": "vcdp", "max_planning_time": 60.0})
    code, poses, _ = ask(instance, START, NEAR, GOAL)
    assert (code, tuple(poses[0]), tuple(poses[-1])) == ("", START, GOAL)
    assert NEAR in map(tuple, poses)
    assert instance.drawings()
    first = ask(instance, START, MIDDLE)
    second = ask(instance, tuple(first.poses[-1]), GOAL, is_later_leg=True)
    assert (second.code, tuple(second.poses[0]), tuple(second.poses[-1])) == ("", MIDDLE, GOAL)
    assert any("vcdp" in text for _, text in instance.take_log())
    assert instance.take_log() == []


def test_an_instance_answers_each_failure_with_a_code():
    instance = Instance({"time_limit": 60.0, "max_risk": 0.01, "specific_error_codes": True})
    token = instance.new_token()
    token.cancel()
    assert ask(instance, START, GOAL, cancel=token).code == "CANCELLED"
    assert ask(instance, START, GOAL, origin=(-2.0, 0.0)).code == "GOAL_OUTSIDE_MAP"
    assert ask(instance, START, GOAL).code == ""
    lost = ask(instance, START, GOAL, covariance=(0.2**2 * np.eye(6)).ravel().tolist())
    assert (lost.code, lost.poses.shape) == ("NO_VALID_PATH", (0, 3))
    assert "max_risk" in lost.status.message


def test_an_instance_checks_and_takes_new_parameters():
    instance = Instance({"covariance_topic": "amcl_pose"})
    assert instance.covariance_topic() == "amcl_pose"
    assert instance.complete({"tolerance": 0.1}) == {"tolerance": 0.1, "goal_tolerance": 0.1}
    assert instance.refusal({"goal_tolerance": -1.0})
    assert instance.refusal({"goal_tolerance": 0.1}) == ""
    instance.apply({"goal_tolerance": 0.1})
    assert {name: value for name, value, *_ in instance.declarations()}["tolerance"] == 0.1
