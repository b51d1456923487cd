"""Transforms, changing grids and replanning."""

import math

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from nav_msgs.msg import OccupancyGrid
from rclpy.serialization import deserialize_message
from rosgraph_msgs.msg import Clock

import robust_planner as rp
from robust_planner.ros.sandbox import path_poses, pose_message
from robust_planner.session.messages import read_grid
from test import oracle, worlds
from test.ros.rig import LATCHED
from test.ros.scenes import GOAL, START, assert_leads, crossing, hall, patch, rooms, transform

pytestmark = pytest.mark.usefixtures("generated")


def set_clock(rig, stamp):
    """Under simulated time, a transform ages only when the test says so."""
    rig.set(use_sim_time=True)
    seen = len(rig.statuses)

    def has_arrived():  # The node's subscription to the clock is best effort.
        rig.send("clock", Clock(clock=stamp))
        rig.state()
        return any(status["stamp"] == stamp for status in rig.statuses[seen:])

    rig.until(has_arrived)
    return stamp


def test_the_start_comes_from_tf_and_goals_are_transformed(rig):
    now = set_clock(rig, Time(sec=100))
    rig.feed_grid(rooms())
    rig.feed_start((2.0, 2.0))
    rig.feed("tf_static", transform("map", "odom", (1.0, 0.5, math.pi / 2), Time()), LATCHED)
    rig.feed("tf", transform("odom", "base_link", (0.3, 0.2, 0.0), now))
    poses = rig.plan((0.4, -4.2, 0.5 - math.pi / 2), frame="odom")
    assert_leads(rooms(), poses)


def test_a_missing_or_stale_transform_names_both_frames(rig):
    rig.set(robot_base_frame="chassis")
    rig.feed_grid(rooms())
    rig.feed("tf", transform("map", "chassis", START, set_clock(rig, Time(sec=100))))
    assert_leads(rooms(), rig.plan(GOAL))

    assert len(rig.plan(GOAL, frame="dock")) == 0
    message = rig.outcome("no_transform")["message"]
    assert "'dock'" in message
    assert "'map'" in message

    set_clock(rig, Time(sec=105))
    assert len(rig.plan(GOAL)) == 0
    rig.until(lambda: "'chassis'" in rig.outcome("no_transform")["message"])
    assert "'map'" in rig.outcome("no_transform")["message"]


def recorded(path, kinds):
    """Return a ROS 1 bag's messages on the topics in `kinds`, as rclpy's, with their times."""
    highlevel, typesys = (
        pytest.importorskip("rosbags.highlevel"),
        pytest.importorskip("rosbags.typesys"),
    )
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    with highlevel.AnyReader([path]) as bag:
        return [
            (
                Time(sec=time_ns // 10**9, nanosec=time_ns % 10**9),
                deserialize_message(
                    bytes(store.ros1_to_cdr(data, link.msgtype)), kinds[link.topic]
                ),
            )
            for link, time_ns, data in bag.messages()
            if link.topic in kinds
        ]


def test_a_bag_played_in_a_loop_is_followed(rig, shared):
    from tf2_msgs.msg import TFMessage

    kinds = {"/local_map/local_map": OccupancyGrid, "/tf": TFMessage}
    recording = recorded(shared / "bags" / "stage_local_map.bag", kinds)
    rig.set(robot_base_frame="robot_0/base_link", allow_unknown=True)
    laps = []
    for _ in range(3):
        paths = []
        # Each part ends in a goal. The goal is fixed in odometry, and so moves on the robot's grid.
        for part in (recording[:60], recording[60:]):
            set_clock(rig, part[0][0])
            for stamp, message in part:
                rig.send("clock", Clock(clock=stamp))
                if isinstance(message, OccupancyGrid):
                    rig.feed("map", message)
                    grid, frame = read_grid(message, "occupancy")
                else:
                    rig.feed("tf", message)
            path = rig.answer("goal_pose", pose_message((0.5, -1.0), "robot_0/odom"))
            assert path.header.frame_id == frame
            assert part[0][0].sec <= path.header.stamp.sec <= stamp.sec
            paths.append(path_poses(path))
            assert len(paths[-1]), rig.log
            assert oracle.clearance_along(grid, paths[-1], allow_unknown=True).min() >= 0.22
        assert math.dist(paths[0][-1, :2], paths[1][-1, :2]) > 0.1
        laps.append(np.vstack(paths))
    np.testing.assert_allclose(laps[1], laps[0])
    np.testing.assert_allclose(laps[2], laps[0])
    assert "the clock jumped back" in rig.log


def test_patches_are_applied_in_order(rig):
    rig.feed_grid(rooms())
    rig.feed("map_updates", patch(60, 46, np.full((24, 2), 100)))
    assert len(rig.get_plan(START, GOAL)) == 0
    rig.feed("map_updates", patch(60, 10, np.zeros((24, 2), int)))
    assert_leads(rooms(door_from=10), rig.get_plan(START, GOAL))


def test_a_patch_with_no_base_or_out_of_bounds_is_refused(rig):
    rig.feed("map_updates", patch(0, 0, np.zeros((2, 2), int)))
    assert "before any full grid" in rig.log
    assert len(rig.get_plan(START, GOAL)) == 0
    rig.outcome("no_grid")
    rig.feed_grid(rooms())
    rig.feed("map_updates", patch(119, 0, np.full((80, 2), 100)))
    assert "outside the grid" in rig.log
    assert_leads(rooms(), rig.get_plan(START, GOAL))


def test_rolling_windows_and_growing_maps_are_followed(rig):
    world = rooms().data
    rig.feed_start((2.0, 0.8))
    for left, right in [(0, 90), (20, 110), (30, 120), (0, 120)]:
        window = rp.Grid(world[:, left:right], origin=(left * 0.05, 0, 0), kind="occupancy")
        rig.feed_grid(window)
        poses = rig.plan(GOAL)
        if right * 0.05 < GOAL[0]:
            assert len(poses) == 0
        else:
            assert_leads(window, poses, start=(2.0, 0.8))


def island():
    data = worlds.floor(81, 121)
    data[30:51, 50:71] = 100
    return rp.Grid(data, kind="occupancy")


@pytest.mark.parametrize("name", ["flow_cut", "vcdp", "dubins", "spatial_network", "wavefront"])
def test_replanning_keeps_its_side_until_that_is_blocked(rig, name):
    axis, goal = 2.025, (5.3, 2.025, 0.0)
    rig.set(planner=name)
    rig.feed_grid(island())
    sides = set()
    for step in range(6):
        rig.feed_start((0.8, axis + 0.05 * (-1) ** step))
        sides.add(crossing(rig.plan(goal)) > axis)
    (above,) = sides
    rig.feed("map_updates", patch(60, 51 if above else 0, np.full((30, 2), 100)))
    assert (crossing(rig.plan(goal)) > axis) != above


def test_a_blocked_path_is_replanned_unasked_and_withdrawn_if_there_is_no_way(rig):
    rig.set(replan_when_blocked=True)
    rig.feed_grid(hall())
    rig.feed_start(START)
    rig.plan(GOAL)
    rig.feed("map_updates", patch(0, 78, np.full((2, 2), 100)))  # Far from the path.
    rig.get_plan(START, GOAL)
    assert len(rig.paths) == 1

    rig.feed_grid(rooms())
    assert_leads(rooms(), path_poses(rig.until(lambda: rig.paths[1:])[0]))
    rig.feed_grid(rooms(door=0))
    assert not rig.until(lambda: rig.paths[2:])[0].poses
    rig.feed_grid(rooms(door_from=10))
    assert_leads(rooms(door_from=10), path_poses(rig.until(lambda: rig.paths[3:])[0]))


def test_a_robot_in_the_inflation_is_led_out(rig):
    grid = rp.Grid(worlds.inflated(rooms().data))
    rig.set(grid_kind="costmap")
    rig.feed_grid(grid)
    rig.feed_start((2.88, 1.0))
    poses = rig.plan(GOAL)
    gaps = oracle.clearance(grid, poses[:, :2])
    assert gaps[0] == pytest.approx(0.12)
    assert (np.diff(np.minimum(gaps, 0.22)) >= -1e-9).all()
    np.testing.assert_allclose(poses[-1], GOAL)
    rig.logged("led out")
