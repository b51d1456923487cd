"""Goals in, paths out, with no Nav2."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Path
from nav_msgs.srv import GetPlan
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

import robust_planner as rp
from robust_planner.ros.sandbox import grid_message, path_poses, pose_message
from test import worlds
from test.rigging import FAULT_YAW, STALL_YAW
from test.ros.client import LATCHED
from test.ros.scenes import GOAL, START, assert_leads, hall, rooms


@pytest.fixture
def ready(rig):
    rig.feed_grid(rooms())
    rig.feed_start(START)
    return rig


def test_a_goal_gets_a_safe_path_and_diagnostics(ready):
    path = ready.answer("goal_pose", pose_message(GOAL))
    poses = path_poses(path)
    assert_leads(rooms(), poses)
    assert path.header.frame_id == "map"
    assert path.header.stamp.sec > 0
    status = ready.outcome("ok")
    assert status["planner"] == "vcdp"
    assert 0 < float(status["planning_time"]) < 60
    length = np.linalg.norm(np.diff(poses[:, :2], axis=0), axis=1).sum()
    assert float(status["length"]) == pytest.approx(length, rel=1e-4)


@pytest.mark.parametrize("name", rp.PLANNER_NAMES)
def test_every_planner_gives_the_path_that_the_library_gives(rig, name):
    data = worlds.floor(80, 120)
    data[10:30, 55:65] = 100
    grid, start = rp.Grid(data, kind="occupancy"), (0.8, 1.2, 0.0)
    rig.set(planner=name)
    rig.feed_grid(grid)
    rig.feed_start(start)
    poses = rig.plan((5.2, 1.0, 0.0))
    expected = rp.make_planner(name, time_limit=60).plan(grid, start, (5.2, 1.0, 0.0))
    np.testing.assert_allclose(poses[:, :2], expected.poses[:, :2], atol=1e-6)
    assert_leads(grid, poses, start, expected.poses[-1])


@pytest.mark.parametrize("planner", ["vcdp", "flow_cut"])
def test_real_map(rig, shared, planner):
    grid = rp.load_map(shared / "maps/depot.yaml")
    query = np.loadtxt(shared / "scenarios/depot.csv", delimiter=",", skiprows=1)[0]
    rig.set(planner=planner)
    rig.feed_grid(grid)
    rig.feed_start(query[:3])
    margin = 0.3 if planner == "flow_cut" else 0.22
    assert_leads(grid, rig.plan(query[3:]), query[:3], query[3:], margin)


def test_a_grid_latched_before_the_node_listens_is_received(rig):
    rig.publisher(OccupancyGrid, "early", LATCHED).publish(grid_message(rooms()))
    rig.set(map_topic="early")
    rig.feed_start(START)
    assert_leads(rooms(), rig.plan(GOAL))


def test_a_volatile_grid_is_received(rig):
    rig.feed("map", grid_message(rooms()), qos=1)
    assert_leads(rooms(), rig.get_plan(START, GOAL))
    assert "incompatible" not in rig.log


def test_a_best_effort_grid_is_named_as_a_qos_mismatch(rig):
    rig.publisher(
        OccupancyGrid, "map", QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    )
    rig.logged("QoS mismatch")
    rig.until(lambda: any("best effort" in status["message"] for status in rig.statuses))


def test_a_best_effort_goal_publisher_is_warned_of(rig):
    qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    rig.publisher(type(pose_message(GOAL)), "goal_pose", qos)
    rig.logged("offering incompatible QoS")


def test_a_goal_waits_for_the_grid_and_only_the_newest_does(rig):
    rig.feed_start(START)
    rig.feed("goal_pose", pose_message((4.0, 3.0, 0.0)))
    rig.feed("goal_pose", pose_message(GOAL))
    assert "waits for the first grid" in rig.log
    assert not rig.paths
    rig.feed_grid(rooms())
    assert_leads(rooms(), path_poses(rig.until(lambda: rig.paths)[0]))


def test_the_start_is_the_last_of_start_pose_and_initialpose(ready):
    message = PoseWithCovarianceStamped(header=Header(frame_id="map"))
    message.pose.pose = pose_message((1.5, 3.0)).pose
    ready.feed("initialpose", message)
    assert_leads(rooms(), ready.plan(GOAL), start=(1.5, 3.0))


def test_with_no_start_the_path_is_empty_and_the_log_says_why(rig):
    rig.feed_grid(rooms())
    assert len(rig.plan(GOAL)) == 0
    rig.logged("give a start pose")


def test_a_failure_gives_an_empty_path_the_cause_and_a_remedy(rig):
    rig.set(planner="flow_cut")
    rig.feed_grid(rooms(door=10))
    rig.feed_start(START)
    path = rig.answer("goal_pose", pose_message(GOAL))
    assert not path.poses
    assert path.header.frame_id == "map"
    message = rig.outcome("no_path")["message"]
    assert "0.60 m" in message
    assert "widest" in message
    rig.logged(message)


def test_a_moved_goal_is_reported(ready):
    poses = ready.plan((2.9, 1.0, 0.0))
    moved = math.dist(poses[-1, :2], (2.9, 1.0))
    assert float(ready.outcome("ok")["goal_moved"]) == pytest.approx(moved, rel=1e-4)
    ready.logged(f"ends {moved:.2f} m from the goal")


def test_a_newer_goal_cancels_the_older(ready):
    ready.send("goal_pose", pose_message((4.0, 3.0, STALL_YAW)))
    ready.logged("stalling")
    assert_leads(rooms(), ready.plan(GOAL))
    assert len(ready.paths) == 1


def test_a_fault_in_a_planner_fails_that_request_only(ready):
    assert len(ready.plan((4.0, 3.0, FAULT_YAW))) == 0
    assert "a rigged fault" in ready.outcome("fault")["message"]
    ready.logged("Traceback")
    assert_leads(rooms(), ready.plan(GOAL))


def test_get_plan_answers_without_publishing(ready):
    assert_leads(rooms(), ready.get_plan((1.0, 3.0), GOAL), start=(1.0, 3.0))
    assert_leads(rooms(), ready.get_plan(None, GOAL))
    assert len(ready.get_plan(START, (50.0, 1.0))) == 0
    ready.outcome("goal_outside_map")
    assert not ready.paths


def test_get_plan_keeps_to_the_requested_tolerance(ready):
    assert len(ready.get_plan(START, (2.9, 1.0), tolerance=0.2))
    assert not len(ready.get_plan(START, (2.9, 1.0), tolerance=0.05))
    ready.set(goal_tolerance=0.05)
    assert len(ready.get_plan(START, (2.9, 1.0), tolerance=0.2))
    assert not len(ready.get_plan(START, (2.9, 1.0)))


def test_get_plan_calls_queue_behind_a_running_plan_and_all_are_answered(ready):
    ready.send("goal_pose", pose_message((4.0, 3.0, STALL_YAW)))
    ready.logged("stalling")
    goals = [(4.0 + n / 4, 3.0, 0.0) for n in range(4)]
    requests = [GetPlan.Request(goal=pose_message(goal)) for goal in goals]
    calls = [ready.call_async(GetPlan, "get_plan", request) for request in requests]
    ready.plan(GOAL)
    for goal, call in zip(goals, calls, strict=True):
        assert_leads(rooms(), path_poses(ready.resolved(call).plan), goal=goal)


def test_a_preview_stays_off_the_topics_that_move_a_robot(ready):
    previews = ready.listen(Path, "robust_planner/preview")
    ready.send("robust_planner/preview_goal", pose_message(GOAL))
    assert_leads(rooms(), path_poses(ready.until(lambda: previews)[0]))
    ready.outcome("ok")
    assert not ready.paths
    assert ready.node.count_publishers("goal_pose") == 0


def test_a_pose_array_is_toured_in_a_good_order(rig):
    rig.feed_grid(hall())
    rig.feed_start((0.8, 2.0))
    goals = [pose_message((x, 2.0)).pose for x in (5.0, 2.0, 4.0, 3.0)]
    poses = path_poses(
        rig.answer("tour_goals", PoseArray(header=Header(frame_id="map"), poses=goals))
    )
    assert_leads(hall(), poses, (0.8, 2.0), (5.0, 2.0, 0.0))
    assert (np.diff(poses[:, 0]) > 0).all()


def test_an_unreachable_goal_of_a_tour_is_named(rig):
    rig.feed_grid(rooms(door=0))
    rig.feed_start(START)
    goals = [pose_message(goal).pose for goal in [(2.0, 2.0), (5.0, 2.0), (1.0, 3.0)]]
    assert not rig.answer("tour_goals", PoseArray(poses=goals)).poses
    assert "(5" in rig.outcome("no_path")["message"]


@pytest.mark.parametrize("name", ["flow_cut", "vcdp", "dubins", "spatial_network"])
def test_markers_show_the_layers_and_a_failure_clears_them(ready, name):
    arrays = ready.listen(MarkerArray, "robust_planner/markers")
    ready.set(planner=name)
    ready.plan(GOAL)
    clear, *markers = ready.until(lambda: arrays)[0].markers
    plan = rp.make_planner(name, time_limit=60).plan(rooms(), START, GOAL)
    layers = [layer for layer in plan.layers() if len(layer.points)]
    assert clear.action == Marker.DELETEALL
    assert layers
    assert [marker.ns for marker in markers] == [layer.name for layer in layers]
    for marker, layer in zip(markers, layers, strict=True):
        assert marker.header.frame_id == "map"
        assert marker.scale.x > 0
        first = marker.points[0]
        assert (first.x, first.y) == pytest.approx(layer.points.reshape(-1, 2)[0])
    ready.plan((50.0, 1.0))
    assert len(ready.until(lambda: arrays[1:])[0].markers) == 1


def spoil(message, field, value):
    *parents, last = field.split(".")
    for name in parents:
        message = getattr(message, name)
    setattr(message, last, value)


def test_a_bad_grid_is_refused_and_the_last_good_one_kept(ready):
    for field, value, complaint in [
        ("info.width", 121, "but has 9600"),
        ("info.height", 0, "empty"),
        ("info.width", 4_000_000_000, "over the limit"),
        ("info.resolution", 0.0, "resolution must be at least"),
        ("info.resolution", math.nan, "resolution must be finite"),
        ("info.origin.position.x", math.inf, "origin must be finite"),
        ("data", [101] * 9600, "from -1 to 100"),
    ]:
        message = grid_message(hall())
        spoil(message, field, value)
        ready.send("map", message)
        ready.logged(complaint)
        assert_leads(rooms(), ready.get_plan(START, GOAL))


def test_bad_poses_fail_or_are_ignored_and_the_node_goes_on(ready):
    assert len(ready.plan((math.nan, 1.0))) == 0
    assert "finite" in ready.outcome("bad_request")["message"]
    assert len(ready.plan((1e308, -1e308))) == 0
    assert not ready.answer("tour_goals", PoseArray()).poses
    ready.feed_start((math.inf, 1.0))
    assert "start_pose was ignored" in ready.log
    assert_leads(rooms(), ready.plan(GOAL))
    assert "Traceback" not in ready.log


def test_an_all_zero_quaternion_is_no_rotation(rig):
    grid, goal = grid_message(rooms()), pose_message(GOAL[:2])
    grid.info.origin.orientation.w = goal.pose.orientation.w = 0.0
    rig.feed("map", grid)
    rig.feed_start(START)
    assert_leads(rooms(), path_poses(rig.answer("goal_pose", goal)), goal=(*GOAL[:2], 0.0))
