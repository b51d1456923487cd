import subprocess
import sys

import numpy as np
import pytest
from rcl_interfaces.srv import DescribeParameters, GetParameters
from rclpy.parameter import parameter_value_to_python

import robust_planner as rp
from robust_planner.ros.sandbox import path_poses, pose_message
from robust_planner.session import all_settings, read_poses
from test import oracle, worlds
from test.ros.rig import ROOT, Rig
from test.ros.scenes import GOAL, START, assert_leads, crossing, hall, rooms


def read(rig, name):
    request = GetParameters.Request(names=[name])
    return rig.call(GetParameters, "robust_planner/get_parameters", request).values[0]


def test_every_setting_has_a_descriptor_and_every_number_a_range(rig):
    specs = all_settings()
    request = DescribeParameters.Request(names=list(specs))
    reply = rig.call(DescribeParameters, "robust_planner/describe_parameters", request)
    for spec, descriptor in zip(specs.values(), reply.descriptors, strict=True):
        assert spec.help in descriptor.description
        assert not descriptor.read_only
        assert all(choice in descriptor.additional_constraints for choice in spec.choices)
        if spec.type in (int, float):
            (limits,) = [*descriptor.integer_range, *descriptor.floating_point_range]
            assert limits.from_value == spec.low


def test_all_parameters_can_be_dumped_and_loaded_again(rig):
    values = {name: parameter_value_to_python(read(rig, name)) for name in all_settings()}
    assert rig.try_set(**values) is None
    rig.feed_grid(rooms())
    assert_leads(rooms(), rig.get_plan(START, GOAL))


def test_a_planner_id_has_parameters_of_its_own(generated):
    from nav2_msgs.action import ComputePathToPose

    with Rig(generated, **{"Dock.planner": "flow_cut", "Dock.width": 0.8}) as rig:
        rig.feed_grid(rooms())
        rig.feed_start(START)
        rig.set(**{"Dock.width": 1})
        assert "width" in rig.try_set(**{"Dock.width": 0.1})
        _, result = rig.compute(ComputePathToPose, goal=pose_message(GOAL), planner_id="Dock")
        assert_leads(rooms(), path_poses(result.path), margin=0.5)
        assert rig.outcome("ok")["planner"] == "flow_cut"


def test_a_whole_number_serves_for_a_real_one(rig):
    rig.set(planner="flow_cut", width=1)
    value = read(rig, "width")
    assert 1 in (value.double_value, value.integer_value)
    rig.feed_grid(rooms())
    assert_leads(rooms(), rig.get_plan(START, GOAL), margin=0.5)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"planner": "dubbins"}, "did you mean 'dubins'"),
        ({"robot_radius": -1}, "robot_radius"),
        ({"robot_radius": float("nan")}, "robot_radius"),
        ({"robot_radius": "wide"}, "must be a number"),
        ({"robot_radius": None}, "cannot be deleted"),
        ({"planner": "flow_cut", "robot_radius": 0.5, "width": 0.6}, "width"),
        ({"footprint": "[[1, 2]]"}, "three or more corners"),
        ({"map_topic": "not a topic"}, "valid topic name"),
    ],
)
def test_a_bad_value_is_refused_with_the_reason_and_changes_nothing(rig, values, reason):
    before = [read(rig, name) for name in values]
    assert reason in rig.try_set(**values)
    assert [read(rig, name) for name in values] == before
    rig.feed_grid(rooms())
    assert_leads(rooms(), rig.get_plan(START, GOAL))


def run_node(*arguments):
    """Run a node that is expected not to start."""
    command = [sys.executable, "-m", "robust_planner.ros", "--ros-args", *arguments]
    done = subprocess.run(
        command, cwd=ROOT, capture_output=True, text=True, check=False, timeout=120
    )
    assert done.returncode == 2
    assert "Traceback" not in done.stderr
    return done


def test_a_bad_value_at_start_up_ends_the_node_with_the_reason(ros):
    done = run_node("-p", "robot_radius:=-1.0", "-p", "safety_wieght:=2")
    assert "robot_radius must be at least 0" in done.stderr
    assert "did you mean 'safety_weight'" in done.stderr


def test_a_parameter_file_that_does_not_parse_ends_the_node_with_the_reason(ros, tmp_path):
    (tmp_path / "bad.yaml").write_text("planner: vcdp\n")
    done = run_node("--params-file", tmp_path / "bad.yaml")
    assert "cannot start" in done.stderr
    assert "bad.yaml" in done.stderr


def test_safety_weight_changes_the_next_path(rig):
    rig.feed_grid(rooms())
    rig.feed_start(START)
    gaps = []
    for weight in (0, 9):
        rig.set(safety_weight=weight, wall_weight=0)
        gaps.append(oracle.clearance_along(rooms(), rig.plan(GOAL)).mean())
    assert gaps[1] > gaps[0] + 0.02


def test_turning_radius_changes_the_next_path(rig):
    rig.feed_grid(hall())
    rig.feed_start((2.0, 0.8, 0.0))
    for radius in (0.3, 1.0):
        rig.set(planner="dubins", turning_radius=radius, steering_reserve=0)
        turn = oracle.tightest_turn(rig.plan((2.0, 3.2, 3.0)))
        assert turn == pytest.approx(radius, rel=0.02)


def test_a_footprint_outranks_the_radius(rig):
    rig.set(footprint="[[0.4, 0.3], [0.4, -0.3], [-0.2, -0.3], [-0.2, 0.3]]")
    rig.logged("a polygon of 4 corners, which reaches 0.500 m")
    rig.feed_grid(rooms())
    assert_leads(rooms(), rig.get_plan(START, GOAL), margin=0.3)
    rig.feed_grid(rooms(door=11))  # The disc of robot_radius would pass.
    assert len(rig.get_plan(START, GOAL)) == 0


def test_the_topic_name_decides_the_grid_kind_and_it_is_logged_once(rig):
    data = worlds.floor(80, 120)
    data[:, 60] = 80  # A wall if it is a probability, and only a cost on a costmap.
    rig.feed_grid(rp.Grid(data))
    assert len(rig.get_plan(START, GOAL)) == 0
    rig.set(map_topic="global_costmap/costmap")
    for value in (80, 81):
        data[:, 60] = value
        rig.feed_grid(rp.Grid(data), "global_costmap/costmap")
        assert len(rig.get_plan(START, GOAL))
    assert rig.log.count("as a Nav2 costmap") == 1


def test_spare_budget_is_spent_on_the_reward_topic(rig):
    start, goal = (0.8, 1.0, 0.0), (5.2, 1.0, 0.0)
    rig.set(planner="spatial_network", reward_topic="rewards", max_step=0.5, max_steps=16)
    rig.feed_grid(hall())
    assert crossing(rig.get_plan(start, goal)) < 1.3
    rewards = worlds.floor(80, 120)
    rewards[45:70, 25:95] = 100
    rig.feed_grid(rp.Grid(rewards), "rewards")
    assert crossing(rig.get_plan(start, goal)) > 2.2


def test_arrival_times_are_stamped_on_request_but_never_on_the_last_pose(rig):
    rig.set(planner="spatial_network", speed=0.5, deadline=30)
    rig.feed_grid(rooms())
    rig.feed_start(START)
    plain = rig.answer("goal_pose", pose_message(GOAL))
    assert {pose.header.stamp.sec for pose in plain.poses} == {0}

    rig.set(stamp_arrival_times=True)
    path = rig.answer("goal_pose", pose_message(GOAL))
    stamps = np.array([pose.stamp_ns for pose in read_poses(path.poses)])
    steps = np.linalg.norm(np.diff(path_poses(path)[:-1, :2], axis=0), axis=1)
    assert path.poses[0].header.stamp == path.header.stamp
    np.testing.assert_allclose(np.diff(stamps[:-1]) / 1e9, steps / 0.5, atol=1e-6)
    assert stamps[-1] == 0

    rig.feed_start(path_poses(path)[20])  # The route is kept, and timed again from here.
    later = rig.answer("goal_pose", pose_message(GOAL))
    assert later.poses[0].header.stamp == later.header.stamp
    assert len(later.poses) < len(path.poses)
