"""Nav2's side: the navigator's requests, and the lifecycle manager's transitions and bond."""

import importlib
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from action_msgs.msg import GoalStatus

import robust_planner as rp
from robust_planner.ros.sandbox import path_poses, pose_message
from test import worlds
from test.rigging import FAULT_YAW, STALL_YAW
from test.ros import interfaces
from test.ros.rig import ROOT, Rig
from test.ros.scenes import GOAL, START, assert_leads, hall, rooms, transform

SUCCEEDED, ABORTED = GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_ABORTED
STALLS = (4.0, 3.0, STALL_YAW)


@pytest.fixture
def nav2(generated):
    return importlib.import_module("nav2_msgs.action")


@pytest.fixture
def ready(rig, nav2):
    rig.feed_grid(rooms())
    rig.feed_start(START)
    return rig


@pytest.mark.slow
@pytest.mark.parametrize("distro", interfaces.DISTROS)
def test_each_distros_message_shapes(generated, distro):
    environment = os.environ | interfaces.environment(interfaces.prefixes(distro))
    command = [sys.executable, "-m", "test.ros.navigator", distro]
    done = subprocess.run(
        command, cwd=ROOT, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("planner_id", "used"), [("", "wavefront"), ("GridBased", "wavefront"), ("flow_cut",) * 2]
)
def test_planner_id_picks_the_planner_for_one_request(ready, nav2, planner_id, used):
    ready.set(planner="wavefront")
    status, result = ready.compute(
        nav2.ComputePathToPose, goal=pose_message(GOAL), planner_id=planner_id
    )
    assert (status, result.error_code, result.error_msg) == (SUCCEEDED, 0, "")
    assert_leads(rooms(), path_poses(result.path))
    assert result.planning_time.sec + result.planning_time.nanosec > 0
    assert ready.until(lambda: ready.paths) == [result.path]
    ready.until(lambda: ready.outcome("ok")["planner"] == used)


def test_every_error_code_of_both_actions(rig, nav2):
    def check(code, words, start=START, goal=GOAL, frame="map", **fields):
        fields |= {"start": pose_message(start), "use_start": True}
        for kind, first, goals in [
            (nav2.ComputePathToPose, 200, {"goal": pose_message(goal, frame)}),
            (nav2.ComputePathThroughPoses, 300, {"goals": [pose_message(goal, frame)]}),
        ]:
            status, result = rig.compute(kind, **fields, **goals)
            assert (status, result.error_code) == (ABORTED, first + code), result.error_msg
            assert words in result.error_msg
            assert not result.path.poses

    check(7, "no full grid")
    data = worlds.floor(80, 120)
    data[:, 45:75] = 100
    rig.feed_grid(rp.Grid(data))
    near = (1.0, 3.0)
    check(0, "a rigged fault", goal=(*near, FAULT_YAW))
    check(0, "finite", goal=(math.nan, 0.0))
    check(1, "did you mean 'vcdp'", planner_id="vdcp")
    check(2, "'dock'", frame="dock")
    check(3, "start", start=(-1.0, 1.0))
    check(4, "goal", goal=(50.0, 1.0))
    check(8, "start (3.00, 2.00) is in an obstacle", start=(3.0, 2.0))
    check(8, "goal (3.00, 2.00) is in an obstacle", goal=(3.0, 2.0))
    rig.set(specific_error_codes=True)
    check(5, "start", start=(3.0, 2.0))
    check(6, "goal", goal=(3.0, 2.0))
    check(8, "")
    status, result = rig.compute(nav2.ComputePathThroughPoses)
    assert (status, result.error_code) == (ABORTED, 309)
    rig.set(time_limit=0)
    check(7, "time", goal=near)


def test_a_navigator_replans_once_a_second_as_the_robot_drives(rig, nav2):
    rig.set(transform_tolerance=60)
    rig.feed_grid(rooms())
    ticks, robot = [], START
    timer = rig.node.create_timer(1.0, lambda: ticks.append(None))
    for tick in range(4):
        rig.until(lambda: len(ticks) >= tick)  # noqa: B023
        rig.feed("tf", transform("map", "base_link", robot, rig.node.get_clock().now().to_msg()))
        if tick == 2:  # A goal whose acknowledgement came late is never cancelled.
            late = rig.begin(nav2.ComputePathToPose, goal=pose_message(STALLS))
        status, result = rig.compute(nav2.ComputePathToPose, goal=pose_message(GOAL))
        assert status == SUCCEEDED
        assert_leads(rooms(), path_poses(result.path), start=robot)
        robot = path_poses(result.path)[10]
    rig.node.destroy_timer(timer)
    assert rig.end(late)[0] == ABORTED


def test_a_superseded_goal_is_aborted_and_the_newest_succeeds(ready, nav2):
    older = [ready.begin(nav2.ComputePathToPose, goal=pose_message(STALLS))]
    ready.logged("stalling")
    older += [ready.begin(nav2.ComputePathThroughPoses, goals=[pose_message(STALLS)])]
    assert ready.end(older[0])[0] == ABORTED
    status, result = ready.compute(nav2.ComputePathToPose, goal=pose_message(GOAL))
    assert status == SUCCEEDED
    for handle in older:
        status, ended = ready.end(handle)
        assert status == ABORTED
        assert "superseded" in ended.error_msg
    assert ready.until(lambda: ready.paths) == [result.path]


def test_cancel_ends_a_running_or_waiting_goal(ready, nav2):
    running = ready.begin(nav2.ComputePathToPose, goal=pose_message(STALLS))
    ready.logged("stalling")
    assert ready.resolved(running.cancel_goal_async()).goals_canceling
    assert ready.end(running)[0] == GoalStatus.STATUS_CANCELED

    ready.send("goal_pose", pose_message(STALLS))
    ready.until(lambda: ready.log.count("stalling") == 2)
    waiting = ready.begin(nav2.ComputePathToPose, goal=pose_message(GOAL))
    waiting.cancel_goal_async()
    assert ready.end(waiting)[0] == GoalStatus.STATUS_CANCELED
    assert not ready.paths


def test_goals_are_reordered_only_on_request_and_the_last_stays_last(rig, nav2):
    rig.feed_grid(hall())
    rig.feed_start((0.8, 2.0))
    goals = [pose_message((x, 2.0)) for x in (4.0, 2.0, 5.0, 4.5)]
    for reorder, length in [(False, 8.7), (True, 4.7)]:
        rig.set(reorder_goals=reorder, keep_route=False)
        poses = path_poses(rig.compute(nav2.ComputePathThroughPoses, goals=goals)[1].path)
        assert poses[-1, 0] == 4.5
        steps = np.linalg.norm(np.diff(poses[:, :2], axis=0), axis=1)
        assert steps.sum() == pytest.approx(length, rel=0.02)
        assert steps.min() > 0


def test_a_navigator_finishes_a_reordered_tour_and_can_drive_it_again(rig, nav2):
    rig.set(reorder_goals=True)
    rig.feed_grid(hall())
    stops = [(5.0, 1.0), (2.5, 1.0), (5.0, 3.2), (0.8, 3.2)]
    for _ in range(2):
        robot, left, driven = START, stops, []
        while math.dist(robot[:2], stops[-1]) > 1e-6:
            while left[1:] and math.dist(robot[:2], left[0]) < 0.7:  # As RemovePassedGoals does.
                left = left[1:]
            rig.feed_start(robot)
            goals = [pose_message(stop) for stop in left]
            poses = path_poses(rig.compute(nav2.ComputePathThroughPoses, goals=goals)[1].path)
            robot = poses[:13][-1]
            driven += list(poses[:13, :2])
            assert len(driven) < 400, "the robot goes back and forth"
        gaps = np.linalg.norm(np.array(driven)[:, None] - stops, axis=2)
        assert gaps.min(axis=0).max() < 0.7
        assert list(np.argsort(gaps.argmin(axis=0))) == [1, 0, 2, 3]


def test_two_robots_in_two_namespaces_keep_apart(ready, nav2, generated):
    other_start = (1.0, 3.0, 0.0)
    files = [ROOT / "config" / "nav2.yaml"]
    with Rig(generated, files=files, transform_tolerance=60) as other:
        other.feed_grid(hall(), "global_costmap/costmap")
        now = other.node.get_clock().now().to_msg()
        other.feed("tf", transform("map", "base_link", other_start, now))
        robots = [(ready, rooms(), START), (other, hall(), other_start)]
        goals = [rig.begin(nav2.ComputePathToPose, goal=pose_message(GOAL)) for rig, *_ in robots]
        for (rig, grid, start), handle in zip(robots, goals, strict=True):
            path = rig.end(handle)[1].path
            assert_leads(grid, path_poses(path), start)
            assert rig.until(lambda: rig.paths) == [path]  # noqa: B023
        # Under Nav2, the topic that makes the robot drive is left to bt_navigator.
        assert other.node.count_publishers("goal_pose") == 0
        assert other.node.count_subscribers("goal_pose") == 0


def test_a_lifecycle_manager_runs_the_node_again_and_again(nav2, generated):
    from bond.msg import Status

    goal = {"goal": pose_message(GOAL), "start": pose_message(START), "use_start": True}
    with Rig(generated, module="test.ros.rigged_node", autostart=False, use_sim_time=True) as rig:
        beats, bonds = rig.listen(Status, "bond"), set()
        assert rig.state() == "unconfigured"
        assert not rig.transition("activate")
        rig.feed_grid(rooms(), subscribers=0)
        for _ in range(3):
            assert rig.transition("configure")
            assert rig.state() == "inactive"
            assert not rig.begin(nav2.ComputePathToPose, **goal).accepted
            assert len(rig.get_plan(START, GOAL)) == 0
            assert not beats

            assert rig.transition("activate")
            assert rig.state() == "active"
            rig.until(lambda: len(beats) >= 2)  # Though simulated time stands still.
            assert {(beat.id, beat.active) for beat in beats} == {("robust_planner", True)}
            bonds |= {beat.instance_id for beat in beats}
            assert rig.compute(nav2.ComputePathToPose, **goal)[0] == SUCCEEDED

            stalled = rig.begin(nav2.ComputePathToPose, **goal | {"goal": pose_message(STALLS)})
            assert rig.transition("deactivate")
            assert rig.end(stalled)[0] == ABORTED
            rig.until(lambda: not beats[-1].active)
            beats.clear()
            assert rig.transition("cleanup")
        assert len(bonds) == 3
        assert rig.transition("unconfigured_shutdown")
        assert rig.state() == "finalized"
        assert "Traceback" not in rig.log
    assert rig.process.returncode == 0
