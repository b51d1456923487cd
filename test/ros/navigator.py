"""bt_navigator's side of both actions, in whichever shapes the nav2_msgs at hand has.

A process can import only one nav2_msgs, so each distro's is tried by running this module.
"""

import sys

import numpy as np
import rclpy
from action_msgs.msg import GoalStatus
from nav2_msgs.action import ComputePathThroughPoses, ComputePathToPose

from robust_planner.ros.sandbox import path_poses, pose_message
from test.ros.rig import Rig
from test.ros.scenes import GOAL, START, assert_leads, rooms

VIA = (1.0, 3.2, 0.0)


def passes(result, point):
    return np.linalg.norm(path_poses(result.path)[:, :2] - point[:2], axis=1).min() < 1e-6


def through(distro, goals):
    poses = [pose_message(goal) for goal in goals]
    if distro in ("humble", "jazzy"):
        return poses
    message = ComputePathThroughPoses.Goal().goals
    message.goals = poses
    message.header.frame_id = "map"
    for pose in poses:
        pose.header.frame_id = ""
    return message


def check(rig, distro):
    rig.feed_grid(rooms())
    start = {"start": pose_message(START), "use_start": True, "planner_id": "GridBased"}
    via = {"viapoints": [pose_message(VIA)]} if distro == "lyrical" else {}

    status, result = rig.compute(ComputePathToPose, goal=pose_message(GOAL), **start, **via)
    assert status == GoalStatus.STATUS_SUCCEEDED
    assert_leads(rooms(), path_poses(result.path))
    assert passes(result, VIA) == (distro == "lyrical")

    goals = through(distro, [VIA, GOAL])
    status, result = rig.compute(ComputePathThroughPoses, goals=goals, **start)
    assert status == GoalStatus.STATUS_SUCCEEDED
    assert_leads(rooms(), path_poses(result.path))
    assert passes(result, VIA)
    assert getattr(result, "last_reached_index", None) == (-1 if distro == "lyrical" else None)

    for kind, fields, code in [
        (ComputePathToPose, {"goal": pose_message((50.0, 1.0))}, 204),
        (ComputePathThroughPoses, {"goals": through(distro, [])}, 309),
    ]:
        status, result = rig.compute(kind, **fields, **start)
        assert status == GoalStatus.STATUS_ABORTED
        assert getattr(result, "error_code", None) == (None if distro == "humble" else code)

    rig.set(allow_partial=True, goal_tolerance=0)
    in_the_wall = (3.02, 0.5, 0.0)
    goals = through(distro, [VIA, GOAL, in_the_wall, START])
    _, result = rig.compute(ComputePathThroughPoses, goals=goals, **start)
    assert_leads(rooms(), path_poses(result.path))
    assert getattr(result, "last_reached_index", None) == (1 if distro == "lyrical" else None)
    goals = through(distro, [(50.0, 1.0), GOAL])
    _, result = rig.compute(ComputePathThroughPoses, goals=goals, **start)
    assert getattr(result, "last_reached_index", None) == (-2 if distro == "lyrical" else None)
    # Near the end of a partial path, the navigator would soon report success.
    start["start"] = pose_message(GOAL)
    status, result = rig.compute(ComputePathToPose, goal=pose_message((50.0, 1.0)), **start)
    assert (status, getattr(result, "error_code", 208)) == (GoalStatus.STATUS_ABORTED, 208)
    assert "Traceback" not in rig.log
    assert "Error raised" not in rig.log


if __name__ == "__main__":
    rclpy.init()
    with Rig() as started:
        check(started, sys.argv[1])
    rclpy.shutdown()
