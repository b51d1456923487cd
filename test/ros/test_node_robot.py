"""Transforms, changing grids and replanning."""

import math

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point32, Polygon, PoseArray, PoseWithCovarianceStamped

import robust_planner as rp
from robust_planner.ros.sandbox import path_poses, pose_message
from test import oracle, worlds
from test.rigging import FAULT_YAW
from test.ros.client import LATCHED
from test.ros.scenes import GOAL, START, assert_leads, crossing, hall, patch, rooms, transform

pytestmark = pytest.mark.usefixtures("generated")


def test_the_start_comes_from_tf_and_goals_are_transformed(rig):
    now = rig.set_clock(Time(sec=100))
    rig.feed_grid(rooms())
    rig.feed_start((2.0, 2.0))
    rig.feed("tf_static", transform("map", "odom", (1.0, 0.5, math.pi / 2), Time()), LATCHED)
    rig.feed("tf", transform("odom", "base_link", (0.3, 0.2, 0.0), now))
    poses = rig.plan((0.4, -4.2, 0.5 - math.pi / 2), frame="odom")
    assert_leads(rooms(), poses)


def test_a_missing_or_stale_transform_names_both_frames(rig):
    rig.set(robot_base_frame="chassis")
    rig.feed_grid(rooms())
    rig.feed("tf", transform("map", "chassis", START, rig.set_clock(Time(sec=100))))
    assert_leads(rooms(), rig.plan(GOAL))

    assert len(rig.plan(GOAL, frame="dock")) == 0
    message = rig.outcome("no_transform")["message"]
    assert "'dock'" in message
    assert "'map'" in message

    rig.set_clock(Time(sec=105))
    assert len(rig.plan(GOAL)) == 0
    rig.until(lambda: "'chassis'" in rig.outcome("no_transform")["message"])
    assert "'map'" in rig.outcome("no_transform")["message"]


def test_a_stream_of_bad_transforms_is_logged_once_and_the_last_good_one_kept(rig):
    now = rig.set_clock(Time(sec=100))
    rig.feed_grid(rooms())
    rig.feed("tf", transform("map", "base_link", START, now))
    for step in range(10):
        rig.feed("tf", transform("map", "base_link", (math.nan, step / 10), now))
    assert_leads(rooms(), rig.plan(GOAL))
    assert 1 <= rig.log.count("tf was ignored") < 5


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


# bug0 cannot find the other side: it is incomplete.
@pytest.mark.parametrize("name", [name for name in rp.PLANNER_NAMES if name != "bug0"])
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


@pytest.mark.parametrize("goal", [(math.nan, 1.0), (50.0, 1.0), (4.0, 3.0, FAULT_YAW)])
def test_a_path_that_a_failed_goal_withdrew_does_not_come_back(rig, goal):
    rig.set(replan_when_blocked=True)
    rig.feed_grid(hall())
    rig.feed_start(START)
    rig.plan(GOAL)
    assert len(rig.plan(goal)) == 0
    rig.feed_grid(rooms())
    for _ in range(2):  # A replan would be queued before the first has ended.
        rig.get_plan(START, GOAL)
    assert len(rig.paths) == 2


def test_a_robot_that_has_arrived_and_left_is_not_called_back(rig):
    rig.set(replan_when_blocked=True)
    rig.feed_grid(hall())
    rig.feed_start(START)
    rig.plan(GOAL)
    rig.feed_start(GOAL)
    rig.statuses.clear()
    rig.until(lambda: len(rig.statuses) >= 3)  # The node looks at the robot as it reports.
    rig.get_plan(START, GOAL)
    rig.feed_start(START)
    rig.feed_grid(rooms())
    for _ in range(2):
        rig.get_plan(START, GOAL)
    assert len(rig.paths) == 1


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


def test_a_replan_that_lacks_a_transform_is_repeated_when_one_comes(rig):
    rig.set(replan_when_blocked=True)
    rig.feed_grid(hall())
    rig.feed("tf", transform("map", "base_link", START, rig.set_clock(Time(sec=100))))
    rig.plan(GOAL)
    now = rig.set_clock(Time(sec=105))
    rig.feed_grid(rooms())
    assert not rig.until(lambda: rig.paths[1:])[0].poses
    rig.feed("tf", transform("map", "base_link", START, now))
    rig.until(lambda: rig.paths[-1].poses)
    assert_leads(rooms(), path_poses(rig.paths[-1]))


def test_a_footprint_that_grows_with_the_load_counts_in_the_next_path(rig):
    rig.feed_grid(rooms())
    assert len(rig.get_plan(START, GOAL))
    corners = [Point32(x=x, y=y) for x, y in [(0.7, 0.7), (0.7, -0.7), (-0.7, -0.7), (-0.7, 0.7)]]
    rig.feed("footprint", Polygon(points=corners))
    assert len(rig.get_plan((1.5, 2.0), (4.5, 2.0))) == 0
    rig.logged("following the costmap's footprint")


def test_a_goal_on_a_grid_that_has_stopped_fails_and_names_its_age(rig):
    rig.set(max_grid_age=3)
    rig.set_clock(Time(sec=100))
    rig.feed_grid(rooms())
    rig.feed_start(START)
    assert_leads(rooms(), rig.plan(GOAL))
    rig.set_clock(Time(sec=110))
    assert len(rig.plan(GOAL)) == 0
    assert "10.0 s old" in rig.outcome("stale_grid")["message"]


def test_the_nearest_of_several_goals_is_the_nearest_by_the_way_there(rig):
    rig.feed_grid(rooms())
    rig.feed_start((2.5, 0.8))
    behind_the_wall, blocked, here = (3.6, 0.8, 0.0), (3.02, 0.2, 0.0), (0.8, 3.0, 1.0)
    goals = PoseArray(poses=[pose_message(goal).pose for goal in (behind_the_wall, blocked, here)])
    assert_leads(rooms(), path_poses(rig.answer("nearest_goals", goals)), (2.5, 0.8), here)
    assert rig.outcome("ok")["goal_index"] == "2"


def test_the_diagnostics_warn_of_the_risk_that_the_localisers_covariance_implies(rig):
    rig.set(covariance_topic="amcl_pose")
    rig.feed_grid(rooms(door=12))
    rig.feed_start(START)
    pose = PoseWithCovarianceStamped()
    pose.pose.covariance[[0, 7]] = 0.15**2
    rig.feed("amcl_pose", pose, LATCHED, subscribers=2)
    assert_leads(rooms(door=12), rig.plan(GOAL))
    assert "chance of a collision" in rig.outcome("ok")["message"]


def test_a_robot_may_slide(rig):
    rig.set(allow_sideways=True)
    rig.feed_grid(rooms())
    rig.feed_start(START)
    poses = rig.plan((START[0], START[1] + 0.3, START[2]))
    assert len(poses) > 3
    assert poses[:, 2] == pytest.approx(START[2])
