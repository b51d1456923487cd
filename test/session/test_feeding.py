"""Settings, grids and patches, good and bad."""

import array
import math
import threading
from types import SimpleNamespace

import numpy as np
import pytest

import robust_planner as rp
from robust_planner.parameters import specs
from robust_planner.registry import all_specs, planner_class
from robust_planner.session import (
    FramedPose,
    NoGridError,
    Session,
    Settings,
    UnknownPlannerError,
    read_pose,
    read_poses,
)
from test import oracle, worlds
from test.session import messages

START, GOAL = FramedPose((0.5, 1.0, 0.0)), FramedPose((3.5, 1.0, 0.0))


def session_on(data, notify=print, **values):
    session = Session({"planner": "wavefront", **values}, notify=notify)
    session.feed_grid(messages.grid(data))
    return session


def test_only_the_footprint_is_both_a_setting_and_a_planners_parameter():
    assert set(specs(Settings)) & set(all_specs()) == {"footprint"}


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"robot_raduis": 0.3}, "did you mean 'robot_radius'"),
        ({"planner": "flowcut"}, "did you mean 'flow_cut'"),
        ({"robot_radius": -1}, "at least 0"),
        ({"planner": "flow_cut", "robot_radius": 0.5, "width": 0.6}, "width"),
        ({"footprint": "[[1, 1], [1, -1]]"}, "three or more corners"),
        ({"footprint": "[[1, 1], [1, -1], [nan, 0]]"}, "three or more corners"),
        ({"footprint": "[[1, 1], [1, -1], [1 0, 0]]"}, "three or more corners"),
        ({"footprint": "[[1, 1], [1, -1], [1e999, 0]]"}, "finite"),
        ({"footprint": " " * 200_000 + "x"}, "three or more corners"),
        ({"footprint": [[1, 1]] * 2000}, "three or more corners"),
        ({"robot_base_frame": "/"}, "must name a frame"),
    ],
)
def test_bad_settings_are_refused_whole(values, words):
    session = Session({"planner": "wavefront"})
    with pytest.raises(rp.InputError, match=words):
        session.configure({"keep_route": False, **values})
    assert session.settings == Settings(planner="wavefront")


@pytest.mark.parametrize(
    "footprint", ["[ [0.3, 0.4], [.3,-4e-1], [-0.1, 0] ]", [[0.3, 0.4], [0.3, -0.4], [-0.1, 0]]]
)
def test_a_footprint_outranks_the_radius(footprint):
    said = []
    session = session_on(worlds.floor(40, 80), said.append, footprint=footprint, robot_radius=0.1)
    assert "a polygon of 3 corners, which reaches 0.500 m" in said[0]
    assert session.plan([GOAL], START).plan.details["footprint"][0] == [0.3, 0.4]
    session.configure({"footprint": "[]"})
    assert session.plan([GOAL], START).plan.details["margin"] == pytest.approx(0.1)


def test_a_changed_parameter_changes_the_next_plan():
    session = session_on(worlds.wall_with_door(40, 80, door=14))
    session.plan([GOAL], START)
    session.configure({"robot_radius": 0.4})
    with pytest.raises(rp.PlanningError, match=r"no corridor 0.80 m wide"):
        session.plan([GOAL], START)


def test_a_request_picks_its_planner_and_each_keeps_its_work(monkeypatch):
    resets, kind = [], planner_class("wavefront")
    reset = kind.Method.reset
    monkeypatch.setattr(kind.Method, "reset", lambda *args: (resets.append(1), reset(*args)))
    session = session_on(worlds.floor(40, 80))
    for requested, used in [("", "wavefront"), ("Bug2", "bug2"), ("GridBased", "wavefront")]:
        assert session.plan([GOAL], START, requested).plan.details["planner"] == used
        assert not session.feed_grid(messages.grid(worlds.floor(40, 80)))
        session.configure({"transform_tolerance": 2, "width": 0.9})
    assert len(resets) == 1
    with pytest.raises(UnknownPlannerError, match="did you mean 'dubins'"):
        session.plan([GOAL], START, "dubin")


def test_the_topic_decides_the_kind_unless_it_is_set():
    said = []
    session = Session(notify=said.append)
    for value in (1, 2):
        session.feed_grid(messages.grid([[value]]), "/robot/global_costmap/costmap")
    assert (session.grid.kind, len(said)) == ("costmap", 1)
    session.configure({"grid_kind": "occupancy"})
    assert (session.grid.kind, session.grid.data.tolist(), len(said)) == ("occupancy", [[2]], 2)
    assert session_on([[0]]).grid.kind == "occupancy"


def test_a_new_map_topic_drops_the_old_topics_grid():
    session = session_on(worlds.floor(40, 80))
    session.configure({"map_topic": "map"})
    assert session.grid is not None
    session.configure({"map_topic": "mpa"})
    with pytest.raises(NoGridError, match="'mpa'"):
        session.plan([GOAL], START)


def test_a_grid_is_read_row_by_row_with_its_origin():
    session = Session()
    session.feed_grid(messages.grid([[0, 1, 2], [-1, 99, 100]], 0.05, (1, 2, 0.5), "/world"))
    assert session.grid.data.tolist() == [[0, 1, 2], [-1, 99, 100]]
    assert session.grid.origin == pytest.approx((1, 2, 0.5))
    assert (session.grid.resolution, session.frame) == (0.05, "world")


@pytest.mark.parametrize("data", [[0, -1], array.array("b", [0, -1]), b"\x00\xff"])
def test_cells_may_come_in_any_container(data):
    session, message = Session(), messages.grid([[5, 5]])
    message.data = data
    session.feed_grid(message)
    assert session.grid.data.tolist() == [[0, -1]]


def test_rclpys_own_messages_are_read():
    navigation = pytest.importorskip("nav_msgs.msg")
    geometry = pytest.importorskip("geometry_msgs.msg")
    message = navigation.OccupancyGrid(data=[0, 100, -1])
    message.info.width, message.info.height, message.info.resolution = 3, 1, 0.1
    session = Session()
    session.feed_grid(message)
    assert session.grid == rp.Grid([[0, 100, -1]], 0.1, kind="occupancy")
    estimate = geometry.PoseWithCovarianceStamped()
    estimate.header.frame_id, estimate.pose.pose.position.y = "odom", 2.0
    assert read_pose(estimate) == FramedPose((0, 2, 0), "odom")


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("width", 9, "9 x 10 cells, which is 90 values, but has 100"),
        ("width", 0, "empty"),
        ("width", 4_000_000_000, "over the limit"),
        ("resolution", 0.0, "resolution"),
        ("resolution", math.nan, "resolution must be finite"),
        ("origin", messages.pose(math.inf, 0), "origin must be finite"),
        ("origin", messages.pose(0, 0, math.nan), "origin must be finite"),
        ("origin", messages.pose(0, 0, quaternion=(1, 0, 0, 0)), "tilted 180 degrees"),
        ("data", np.full(100, 101, np.int8), "from -1 to 100"),
        ("data", np.full(100, -2, np.int8), "from -1 to 100"),
    ],
)
def test_a_bad_grid_leaves_the_last_good_one(field, value, words):
    session = session_on(worlds.floor(40, 80))
    good, bad = session.grid, messages.grid(worlds.floor(10, 10))
    setattr(bad if field == "data" else bad.info, field, value)
    with pytest.raises(rp.InputError, match=words):
        session.feed_grid(bad)
    assert session.plan([GOAL], START).grid is good


def test_poses_are_read_whatever_their_quaternions_length():
    assert read_pose(messages.pose(1, 2, quaternion=(0, 0, 0, 0))).pose == (1, 2, 0)
    assert read_pose(messages.pose(1, 2, quaternion=(0, 0, 3, 3))).pose[2] == pytest.approx(
        math.pi / 2
    )
    with pytest.raises(rp.InputError, match="finite"):
        read_pose(messages.pose(math.nan, 0))


def test_a_lists_header_stands_in_for_those_that_its_poses_lack():
    goals = [messages.pose_stamped(1, 0, frame=""), messages.pose_stamped(2, 0, 0, "odom", 7)]
    found = read_poses(SimpleNamespace(header=messages.header("map", 3), goals=goals))
    assert [(goal.frame, goal.stamp_ns / 1e9) for goal in found] == [("map", 3), ("odom", 7)]


def test_a_patch_with_no_base_grid_gives_a_clear_message_and_no_plan():
    session = Session()
    with pytest.raises(rp.InputError, match=r"before any full grid.*always_send_full_costmap"):
        session.feed_patch(messages.patch(0, 0, np.zeros((2, 2))))
    with pytest.raises(NoGridError, match="'map'"):
        session.plan([GOAL], START)
    session.feed_grid(messages.grid(worlds.floor(10, 10)))
    for column, row in [(9, 0), (0, 9), (-1, 0)]:
        with pytest.raises(rp.InputError, match="outside the grid of 10 x 10"):
            session.feed_patch(messages.patch(column, row, np.full((2, 2), 100)))
    with pytest.raises(rp.InputError, match=r"'odom'.*'map'"):
        session.feed_patch(messages.patch(0, 0, [[100]], "odom"))
    assert not session.feed_patch(messages.patch(0, 0, np.zeros((0, 0))))
    assert not session.grid.data.any()


def test_patches_are_planned_round():
    session, expected = session_on(worlds.floor(40, 80)), worlds.floor(40, 80)
    session.plan([GOAL], START)
    expected[5:30, 38:42] = 100
    assert session.feed_patch(messages.patch(38, 5, expected[5:30, 38:42]))
    assert np.array_equal(session.grid.data, expected)
    poses = session.plan([GOAL], START).plan.poses
    assert oracle.clearance_along(rp.Grid(expected), poses).min() >= 0.22 - 1e-6


def test_a_patch_that_a_full_grid_has_overtaken_is_dropped():
    clock = messages.Clock(100.0)
    session = Session(clock=clock)
    session.feed_grid(messages.grid([[0]], seconds=99.0))
    for value, seconds, taken in [(1, 98.0, False), (2, 99.5, True), (3, 0.0, True)]:
        assert session.feed_patch(messages.patch(0, 0, [[value]], seconds=seconds)) == taken
    clock.seconds = 10.0
    assert session.feed_patch(messages.patch(0, 0, [[4]], seconds=10.0))


def test_a_requests_goal_tolerance_holds_for_that_request_only():
    data = worlds.floor(40, 80)
    data[16:24, 66:74] = 100
    session = session_on(data)
    assert 0.4 < session.plan([GOAL], START, goal_tolerance=0.5).plan.details["goal_moved"] < 0.5
    with pytest.raises(rp.PlanningError, match="in an obstacle"):
        session.plan([GOAL], START)
    with pytest.raises(rp.InputError, match="goal_tolerance must be finite"):
        session.plan([GOAL], START, goal_tolerance=math.nan)


def test_rewards_draw_the_path_until_their_topic_is_turned_off():
    session = session_on(worlds.floor(80, 80), planner="spatial_network", reward_topic="rewards")
    session.configure({"max_step": 1.0, "max_steps": 8})
    rewards = worlds.floor(80, 80)
    rewards[45:70, 10:70] = 100
    assert session.plan([GOAL], START).plan.poses[:, 1].max() < 1.5
    planner = session.configured_planner()
    session.feed_reward(messages.grid(rewards))
    assert session.configured_planner() is planner
    assert session.plan([GOAL], START).plan.poses[:, 1].max() > 2.2
    session.feed_reward(messages.grid(rewards, frame="odom"))
    with pytest.raises(rp.InputError, match="rewards are in frame 'odom'"):
        session.plan([GOAL], START)
    session.configure({"reward_topic": ""})
    assert session.plan([GOAL], START).plan.poses[:, 1].max() < 1.5


def test_rolling_windows_and_growing_maps_are_followed():
    world = worlds.wall_with_door(60, 160, door=14, door_from=40)
    session = Session({"planner": "wavefront"})
    for left, right in [(40, 120), (44, 124), (50, 130), (0, 160)]:
        session.feed_grid(messages.grid(world[:, left:right], origin=(left * 0.05, 0, 0)))
        poses = session.plan([FramedPose((5, 1, 0))], FramedPose((3, 1, 0))).plan.poses
        assert oracle.clearance_along(rp.Grid(world), poses).min() >= 0.22 - 1e-6


def test_feeding_never_waits_for_a_plan(monkeypatch):
    session, kind = session_on(worlds.floor(40, 80)), planner_class("wavefront")
    planning, fed, answers, route = threading.Event(), threading.Event(), [], kind.Method.route

    def held(*args):
        planning.set()
        assert fed.wait(20), "feeding waited for the plan"
        return route(*args)

    monkeypatch.setattr(kind.Method, "route", held)
    session.configure({"time_limit": 60})
    first = session.grid
    worker = threading.Thread(target=lambda: answers.append(session.plan([GOAL], START)))
    worker.start()
    assert planning.wait(20)
    session.feed_grid(messages.grid(worlds.floor(40, 90)))
    session.feed_patch(messages.patch(40, 20, [[100]]))
    session.feed_reward(messages.grid([[50]]))
    session.feed_transforms(messages.transform("map", "odom", (0, 0)))
    session.feed_start(messages.pose_stamped(1, 1))
    session.configure({"robot_radius": 0.3})
    session.forget()
    fed.set()
    worker.join()
    assert answers[0].grid is first
    assert answers[0].plan.details["margin"] == 0.22
    assert not session.is_blocked(), "a route that was forgotten in mid-plan came back"


@pytest.mark.parametrize(("planner", "waits"), [("vcdp", True), ("bug2", False)])
def test_a_window_is_prepared_ahead_of_a_goal_only_while_it_stands_still(planner, waits):
    session, data = Session({"planner": planner}), worlds.floor(200, 200)

    def is_prepared_after(origin):
        session.feed_grid(messages.grid(data, origin=origin))
        session.anticipate()
        return session.configured_planner()._preparation._kept[0].field.flags.all()

    assert is_prepared_after((0, 0, 0))
    assert is_prepared_after((0.5, 0, 0)) != waits
    data[9, 9] = 100
    assert is_prepared_after((0.5, 0, 0))
