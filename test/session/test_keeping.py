"""Replanning keeps the route that the robot is on, until it is blocked or clearly worse."""

import dataclasses

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.session import FramedPose, Session
from robust_planner.stop import Stop
from test import oracle, worlds
from test.contract.cases import MAIN
from test.driving.measures import beside
from test.session import messages

AXIS = 1.525
GOAL = (5.5, AXIS, 0.0)
# A bug turns the same way at every obstacle, so it has no tie to break.
TIE_BREAKERS = [name for name in rp.PLANNER_NAMES if not name.startswith("bug")]


def hall():
    """A block in the middle of a hall, so that the two ways round it tie."""
    data = worlds.floor(61, 121)
    data[25:36, 55:66] = 100
    return data


def session_on(data, **values):
    session = Session({"time_limit": 60, **values}, clock=messages.Clock())
    session.feed_grid(messages.grid(data))
    return session


def plan(session, start, *goals, **options):
    goals = [FramedPose(goal) for goal in goals or [GOAL]]
    return session.plan(goals, FramedPose(start), **options).plan


def side(plan):
    return np.sign(plan.poses[np.argmin(abs(plan.poses[:, 0] - 3.025)), 1] - AXIS)


def jittered(count=20):
    """Starts two cells to either side of the axis, each facing a little further that way."""
    signs = [(-1) ** step for step in range(count)]
    return [(1.4 + 0.01 * step, AXIS + 0.1 * sign, 0.3 * sign) for step, sign in enumerate(signs)]


def beginning(plan, robot):
    """The robot's pose or, if the plan says so, the one on its path that it is near."""
    if not plan.start_moved:
        return robot
    assert np.hypot(*(plan.poses[0, :2] - robot[:2])) == pytest.approx(plan.start_moved)
    assert plan.start_moved <= 0.2
    return tuple(plan.poses[0])


def assert_sound(session, plan, start, goal=GOAL, **options):
    planner = rp.make_planner(session.settings.planner, **options)
    oracle.assert_keeps_promises(planner, session.grid, plan, beginning(plan, start), goal)


@pytest.mark.parametrize("name", TIE_BREAKERS)
def test_left_to_itself_a_planner_flip_flops(name):
    session = session_on(hall(), planner=name, keep_route=False)
    assert {side(plan(session, start)) for start in jittered()} == {-1, 1}


@pytest.mark.parametrize("name", rp.PLANNER_NAMES)
def test_a_jittering_start_keeps_its_side(name):
    session, sides = session_on(hall(), planner=name), set()
    for start in jittered():
        found = plan(session, start)
        assert_sound(session, found, start)
        sides.add(side(found))
    assert len(sides) == 1


@pytest.mark.parametrize("name", TIE_BREAKERS)
def test_a_kept_plan_claims_only_what_was_checked(name):
    session = session_on(hall(), planner=name)
    plans = [plan(session, start) for start in jittered()]
    kept = next(found for found in plans if found.details["kept_route"])
    checked = rp.make_planner(name).certify(session.grid, kept.poses)
    assert (kept.length, kept.min_clearance) == (checked.length, checked.min_clearance)
    extra = {
        "goal_moved",
        "goal_turned",
        "cut_short",
        "kept_route",
        "kept_from",
        "start_moved",
        "arrivals",
        "partial",
        "last_reached_index",
        *["manoeuvres"] * (name == "hybrid_astar"),
    }
    assert set(kept.details) == set(checked.details) | extra
    assert any(kept.details["kept_from"].items() <= found.details.items() for found in plans)


@pytest.mark.parametrize(
    ("name", "value"), [(name, 100) for name in TIE_BREAKERS] + [(name, 64) for name in MAIN]
)
def test_a_route_that_is_blocked_or_clearly_worse_is_left(name, value):
    session, start = session_on(hall(), planner=name), jittered()[0]
    first = side(plan(session, start))
    session.feed_patch(messages.patch(50, 36 if first > 0 else 0, np.full((25, 21), value)))
    assert session.is_blocked() == (value == 100)
    found = plan(session, start)
    assert side(found) == -first
    assert_sound(session, found, start)
    assert not session.is_blocked()


def test_a_route_that_has_become_tight_is_clearly_worse_by_the_safety_weight():
    session = session_on(hall(), planner="vcdp", safety_weight=9, wall_weight=0)
    start = (0.6, AXIS + 0.3, 0.0)
    first = plan(session, start)
    column, row = session.grid.to_cells(first.poses[len(first.poses) // 2, :2]).astype(int)
    session.feed_patch(messages.patch(column - 5, row + 6, np.full((2, 10), 100)))
    assert (side(first), session.is_blocked()) == (1, False)
    assert side(plan(session, start)) == -1


def test_an_obstacle_on_the_way_back_to_a_kept_route_blocks_it():
    session, start = session_on(hall(), planner="wavefront"), (0.6, AXIS - 0.1, 0.0)
    first = plan(session, (0.6, AXIS + 0.3, 0.0))
    kept = plan(session, start)
    assert kept.details["kept_route"]
    column, row = session.grid.to_cells(kept.poses[5, :2] - (0, 0.15)).astype(int)
    session.feed_patch(messages.patch(column, row, [[100]]))
    assert oracle.clearance_along(session.grid, first.poses).min() > 0.22
    assert session.is_blocked()


def test_a_door_that_opens_is_taken_however_long_the_rest_of_the_way():
    shut, goal = worlds.floor(100, 1500), (74.0, 1.0, 0.0)
    shut[:80, 60:62] = shut[40:, 120:] = 100
    session = session_on(shut, planner="wavefront")
    long_way = plan(session, (1, 1, 0), goal)
    session.feed_patch(messages.patch(60, 5, np.zeros((30, 2))))
    assert 0.9 * long_way.length < plan(session, (1, 1, 0), goal).length < 73.1


@pytest.mark.parametrize("name", rp.PLANNER_NAMES)
def test_a_noisy_robot_that_replans_all_the_way_arrives(name):
    session, rng = session_on(hall(), planner=name), np.random.default_rng(1)
    robot, sides = (0.6, AXIS, 0.0), set()
    for _ in range(80):
        found = plan(session, robot)
        assert_sound(session, found, robot)
        if robot[0] < 2.5:
            sides.add(side(found))
        if found.length < 0.8:
            break
        robot = tuple(found.poses[6] + rng.uniform(-0.02, 0.02, 3))
    assert found.length < 0.8
    assert len(sides) == 1


def test_a_robot_that_drifts_into_inflation_is_led_back_to_its_route():
    data = np.hstack([hall(), worlds.floor(61, 1)])
    data[:24, :30] = data[37:, :30] = 100
    session = session_on(worlds.inflated(data), planner="wavefront", grid_kind="costmap")
    first = side(plan(session, (1.9, AXIS + 0.05, 0)))
    start = (1.4, AXIS - 0.2, 0)
    found = plan(session, start)
    assert found.details["start_escape"] > 0
    assert side(found) == first
    assert_sound(session, found, start)


def test_a_kept_route_stays_inside_spatial_networks_budget():
    free = plan(session_on(hall(), planner="spatial_network"), (0.6, AXIS, 0.0))
    limits = {"speed": 1.0, "deadline": free.length + 0.4}
    session, kept = session_on(hall(), planner="spatial_network", **limits), 0
    for start in [*jittered(6), *[(0.6, AXIS - 0.1 * step, 0) for step in range(-8, 9)]]:
        found = plan(session, start)
        times = found.details["arrival_times"]
        assert len(times) == len(found.poses)
        assert found.length - 1e-6 <= times[-1] <= limits["deadline"] + 1e-6
        kept += found.details["kept_route"]
    assert kept


def test_the_route_outlives_a_timeout_but_not_a_cancel(monkeypatch):
    session = session_on(hall(), planner="wavefront")
    plan(session, jittered()[0])
    for reason in ("cancelled", "timeout"):

        def fail(*_, reason=reason):
            raise rp.PlanningError(reason, reason)

        monkeypatch.setattr("robust_planner.methods.wavefront.Wavefront.route", fail)
        if reason == "cancelled":
            with pytest.raises(rp.PlanningError, match=reason):
                plan(session, jittered()[1])
    assert plan(session, jittered()[1]).details["kept_route"]


def test_a_timeout_while_a_new_grid_is_prepared_is_not_overrun_to_keep_the_route(monkeypatch):
    session = session_on(hall(), planner="bug2")
    plan(session, jittered()[0])
    session.feed_grid(messages.grid(np.pad(hall(), ((0, 9), (0, 9)))))
    monkeypatch.setattr("robust_planner.model.request.Stop", lambda *_: Stop(0))
    with pytest.raises(rp.PlanningError) as caught:
        plan(session, jittered()[1])
    assert caught.value.reason == "timeout"


@pytest.mark.parametrize(
    ("aside", "turned", "is_kept"),
    [(0.03, 0, True), (0.15, -0.3, True), (0.25, 0, False), (0.03, -1.2, False)],
)
def test_a_car_in_its_last_tight_turn_keeps_its_path_while_it_is_near_it(aside, turned, is_kept):
    exactly = {"goal_tolerance": 0, "goal_yaw_tolerance": 0}
    session = session_on(worlds.floor(100, 100), planner="dubins", wall_weight=0, **exactly)
    goal = (2.9, 2.9, np.pi / 2)
    robot = beside(plan(session, (1.0, 2.5, 0.0), goal).poses[-8], aside, turned)
    found = plan(session, robot, goal)
    assert found.kept_route == is_kept == (found.length < 1)
    assert (beginning(found, robot) != robot) == is_kept


def test_previews_leave_the_route_alone_and_new_parameters_end_it():
    session, (above, below) = session_on(hall(), planner="wavefront"), jittered(2)
    assert side(plan(session, above)) == 1
    assert side(plan(session, below, remember=False)) == -1
    assert side(plan(session, below)) == 1
    session.configure({"robot_radius": 0.2})
    assert side(plan(session, below)) == -1


def test_a_goal_that_was_moved_is_reached_once_it_is_clear():
    data = hall()
    data[30, 112] = 100
    session, (above, below) = session_on(data, planner="wavefront"), jittered(2)
    assert plan(session, above).details["goal_moved"] > 0
    session.feed_grid(messages.grid(hall()))
    assert plan(session, below).details["goal_moved"] == 0


def test_each_leg_keeps_its_route_as_goals_are_dropped():
    session, (above, below) = session_on(hall(), planner="wavefront"), jittered(2)
    assert side(plan(session, (0.4, 2.5, 0), above, GOAL)) == 1
    assert side(plan(session, below, GOAL)) == 1


def test_a_route_stays_put_in_the_world_while_the_grid_moves_with_the_robot():
    session = Session({"planner": "wavefront"}, clock=messages.Clock())
    goal = FramedPose(GOAL, "world")

    def seen_from(x, y, data):
        session.feed_transforms(messages.transform("world", "base_link", (x, y), 100))
        session.feed_grid(messages.grid(data, origin=(-x, -y, 0), frame="base_link"))
        return np.array([x, y, 0])

    def in_world(answer, robot):
        return dataclasses.replace(answer.plan, poses=answer.plan.poses + robot)

    for x, y, _ in jittered(4):
        robot = seen_from(x, y, hall())
        assert side(in_world(session.plan([goal]), robot)) == 1
    seen_from(1.0, AXIS + 0.3, hall())
    assert not session.is_blocked()
    for x, shut in [(1.2, np.s_[36:, 60]), (1.4, np.s_[:25, 60])]:
        data = hall()
        data[shut] = 100
        robot = seen_from(x, AXIS, data)
        assert session.is_blocked()
        assert in_world(session.replan(), robot).poses[-1] == pytest.approx(GOAL)


def test_a_tour_keeps_its_order():
    session = session_on(worlds.floor(61, 121), planner="wavefront")
    goals = [FramedPose((x, 1.5, 0)) for x in (1.0, 5.0, 1.5, 4.5)]
    orders = [
        session.plan(goals, FramedPose((x, 1.5, 0)), reorder=True, remember=remember).order
        for x, remember in [(2.9, True), (3.1, True), (3.1, False)]
    ]
    assert orders == [(2, 0, 3, 1), (2, 0, 3, 1), (3, 1, 2, 0)]


def test_only_the_way_ahead_can_be_blocked_and_passed_goals_are_not_replanned():
    session = session_on(worlds.floor(61, 121), planner="wavefront")
    plan(session, (0.5, 0.5, 0), (2, 0.5, 0), (4, 0.5, 0), (5.5, 0.5, 0))
    session.feed_start(FramedPose((3, 0.55, 0)))
    session.feed_patch(messages.patch(30, 10, [[100]]))
    assert not session.is_blocked()
    session.feed_patch(messages.patch(95, 10, [[100]]))
    assert session.is_blocked()
    found = session.replan().plan
    assert found.poses[:, 0].min() == 3
    assert len(found.details["arrivals"]) == 2
    session.feed_start(FramedPose((5.45, 0.5, 0)))
    session.feed_patch(messages.patch(110, 10, [[100]]))
    assert not session.is_blocked(), "the journey is over"


def test_a_stranded_robot_gets_its_path_back_when_the_door_opens():
    session = session_on(worlds.wall_with_door(61, 121, 20), planner="wavefront")
    session.feed_start(FramedPose((0.5, AXIS, 0)))
    session.plan([FramedPose(GOAL)])
    session.feed_patch(messages.patch(60, 0, np.full((61, 1), 100)))
    with pytest.raises(rp.PlanningError, match="no corridor"):
        session.replan()
    session.feed_grid(messages.grid(worlds.wall_with_door(61, 121, 20)))
    assert session.is_blocked()
    assert session.replan().plan.length == pytest.approx(5)
    assert not session.is_blocked()
