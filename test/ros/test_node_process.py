"""Starting with packages missing, and stopping."""

import os
import signal
import subprocess
import sys
import time

import pytest
from action_msgs.msg import GoalStatus
from PIL import Image

from robust_planner.ros.sandbox import pose_message
from test.rigging import STALL_YAW
from test.ros.rig import ROOT, Rig
from test.ros.scenes import GOAL, START, assert_leads, rooms

OPTIONAL = ("nav2_msgs", "tf2_msgs", "map_msgs", "bond")


def test_without_the_optional_packages_the_node_says_so_once_and_plans(ros, tmp_path):
    for package in OPTIONAL:  # Hides those of a sourced ROS.
        (tmp_path / f"{package}.py").write_text("raise ImportError")
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    with Rig({"PYTHONPATH": path}, files=[ROOT / "config" / "planner.yaml"]) as rig:
        rig.reset()
        rig.feed_grid(rooms())
        rig.feed_start(START)
        assert_leads(rooms(), rig.plan(GOAL))
        for package in OPTIONAL:
            assert rig.whole_log.count(f"{package} is not installed") == 1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_in_mid_plan_ends_the_node_cleanly(generated, number):
    from nav2_msgs.action import ComputePathToPose

    with Rig(generated, module="test.ros.rigged_node") as rig:
        rig.feed_grid(rooms())
        rig.feed_start(START)
        handle = rig.begin(ComputePathToPose, goal=pose_message((4.0, 3.0, STALL_YAW)))
        result = handle.get_result_async()
        rig.logged("stalling")
        rig.state()
        rig.process.send_signal(number)
        assert rig.process.wait(30) == 0
        assert "Traceback" not in rig.log
        deadline = time.monotonic() + 30
        while not result.done() and time.monotonic() < deadline:
            rig.executor.spin_once(timeout_sec=0.02)
        assert result.result().status == GoalStatus.STATUS_ABORTED


def test_the_demo_gets_a_path_and_draws_it(tmp_path):
    pytest.importorskip("matplotlib")
    picture = tmp_path / "demo.png"
    command = [sys.executable, "-m", "robust_planner.ros.demo", "--plot", str(picture)]
    done = subprocess.run(
        command, cwd=ROOT, capture_output=True, text=True, check=False, timeout=300
    )
    assert done.returncode == 0, done.stderr
    assert "clearance" in done.stdout
    assert Image.open(picture).width > 500


@pytest.mark.slow
def test_a_short_soak(generated):
    from test.ros import soak

    tally = soak.run(seconds=4)
    assert tally["paths checked"] > 0
