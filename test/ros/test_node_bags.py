"""Bags played in a loop under simulated time, as `ros2 bag play --loop --clock` plays them."""

import importlib

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from rclpy.serialization import deserialize_message
from rosgraph_msgs.msg import Clock

from robust_planner.ros.sandbox import path_poses, pose_message
from robust_planner.session.messages import read_grid
from test import oracle
from test.ros.client import LATCHED

pytestmark = pytest.mark.usefixtures("generated")
highlevel = pytest.importorskip("rosbags.highlevel")
typesys = pytest.importorskip("rosbags.typesys")
LAPS = 3


def recorded(path, topics):
    """Return a bag's messages on `topics` as rclpy's, each with its time and new topic."""
    store, events = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE), []
    with highlevel.AnyReader([path], default_typestore=store) as bag:
        for link, time_ns, data in bag.messages():
            if link.topic in topics:
                package, _, name = link.msgtype.split("/")
                kind = getattr(importlib.import_module(f"{package}.msg"), name)
                wire = data if bag.is2 else store.ros1_to_cdr(data, link.msgtype)
                stamp = Time(sec=time_ns // 10**9, nanosec=time_ns % 10**9)
                events.append((stamp, topics[link.topic], deserialize_message(bytes(wire), kind)))
    return events


def play(rig, events):
    """Play one lap, and return the Path that answers each goal."""
    paths = []
    rig.set_clock(events[0][0])
    for stamp, topic, message in events:
        rig.send("clock", Clock(clock=stamp))
        if topic == "goal_pose":
            paths.append(rig.answer(topic, message))
            assert paths[-1].poses, rig.log
            assert events[0][0].sec <= paths[-1].header.stamp.sec <= stamp.sec
        else:
            rig.feed(topic, message, LATCHED if topic in ("tf_static", "map") else 1)
    return paths


def test_the_robot_is_followed_back_to_where_the_bag_begins(rig, tmp_path):
    from test.replay import bags

    drive = bags.drive()
    goal = next(message for _, topic, message in drive if topic == "/goal_pose")
    bag = bags.write(tmp_path / "drive", [*drive[:-1], (2.6, "/goal_pose", goal), drive[-1]])
    events = recorded(bag, {topic: topic[1:] for _, topic, _ in drive})
    for lap in range(LAPS):
        before, after = map(path_poses, play(rig, events))
        np.testing.assert_allclose([before[0, :2], after[0, :2]], [(0.5, 1.0), (1.0, 1.0)])
        assert np.ptp(before[:, 1]) < 0.01, "the post of the last lap is still there"
        assert np.ptp(after[:, 1]) > 0.3, "the post was not seen"
        assert rig.log.count("the clock jumped back") >= lap


@pytest.mark.slow
def test_a_real_recording_gives_the_same_safe_path_on_every_lap(rig, shared):
    topics = {"/local_map/local_map": "map", "/tf": "tf"}
    events = recorded(shared / "bags/stage_local_map.bag", topics)
    grid, frame = read_grid([m for _, topic, m in events if topic == "map"][-1], "occupancy")
    events.append((events[-1][0], "goal_pose", pose_message((0.5, -1.0), "robot_0/odom")))
    rig.set(robot_base_frame="robot_0/base_link", allow_unknown=True)
    first, *later = (play(rig, events)[0] for _ in range(LAPS))
    assert first.header.frame_id == frame
    assert oracle.clearance_along(grid, path_poses(first), allow_unknown=True).min() >= 0.22
    assert [path.poses for path in later] == [first.poses] * (LAPS - 1)
    assert "the clock jumped back" in rig.log
