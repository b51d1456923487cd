"""A robot drives under Nav2's stock trees, in a namespace and on simulated time."""

import math

import numpy as np
import pytest

from test import oracle
from test.nav2.parameters import OURS, RADIUS
from test.nav2.scenes import GOAL, MAIN_PLANNERS, START, cells, rooms

pytestmark = pytest.mark.usefixtures("driving")

NEAR_GOAL = (3.5, 1.5, 0.0)
# Wider than goal_tolerance can reach round, and within the laser's range of the start.
COVER = (2.9, 0.9, 4.1, 2.1)
# Nav2's stock goal checker, and a step of the robot.
ARRIVED = 0.25 + 0.1


@pytest.fixture(scope="module")
def running(nav2):
    planners = {"GridBased": OURS}
    with nav2.Stack(rooms(), START, planners, namespace="/robot1", sim_time=True) as stack:
        stack.run("robust_planner", "planner_node")
        stack.run_navigation()
        yield stack


@pytest.fixture
def stack(running):
    running.reset(START)
    running.set(planner="vcdp", tolerance=0.5)
    yield running
    print(running.log)


@pytest.fixture(params=["plugin", "node"])
def tree(request, nav2):
    """The stock tree, which asks planner_server, or ours, which asks the node beside it."""
    from ament_index_python.packages import get_package_share_path

    ours = get_package_share_path("robust_planner") / "behavior_trees"
    return "" if request.param == "plugin" else str(ours / f"navigate_to_pose_{nav2.DISTRO}.xml")


def assert_arrives(stack, handle, goal, world=None):
    assert stack.arrives(handle)
    assert math.dist(stack.robot.pose[:2], goal[:2]) < ARRIVED
    trail = np.array(stack.robot.trail)[:, :3]
    assert oracle.clearance_along(world or rooms(), trail).min() > RADIUS
    return trail


@pytest.mark.parametrize("planner", MAIN_PLANNERS)
def test_each_main_planner_drives_to_its_goals(stack, planner):
    stack.set(planner=planner)
    assert_arrives(stack, stack.begin_drive(GOAL), GOAL)
    waypoint, last = (8.0, 4.5, math.pi), (3.5, 3.3, math.pi)
    trail = assert_arrives(stack, stack.begin_drive(waypoint, last), last)
    assert np.hypot(*(trail[:, :2] - waypoint[:2]).T).min() < 0.75
    assert stack.outcome("ok")["planner"] == planner


def test_it_drives_round_an_obstacle_that_appears_ahead(stack):
    handle = stack.begin_drive(GOAL)
    stack.until(lambda: stack.robot.pose[0] > 1.5)
    world = stack.robot.world = rooms((3.2, 2.0, 3.6, 3.0))
    assert_arrives(stack, handle, GOAL, world)


def test_it_drives_round_a_keep_out_zone(stack):
    zone = (2.5, 0.0, 3.5, 3.5)
    stack.keep_out(cells(zone))
    stack.wait_for_costmap(lambda data: data[40, 60] == 100)
    trail = assert_arrives(stack, stack.begin_drive(GOAL), GOAL)
    assert oracle.clearance_along(rooms(zone), trail).min() > 0


def test_it_recovers_when_the_goal_is_covered_for_a_while(stack, tree):
    # The laser marks only the near side of an obstacle, so a filled one is given as a zone.
    stack.keep_out(cells(COVER))
    stack.wait_for_costmap(lambda data: data[30, 70] == 100)
    handle = stack.begin_drive(NEAR_GOAL, tree=tree)
    stack.outcome("goal_occupied")
    stack.until(lambda: stack.recoveries > 1)
    stack.keep_out(cells())
    assert_arrives(stack, handle, NEAR_GOAL)


def test_it_clears_stale_marks_on_a_goal_beyond_the_lasers_range(stack, tree):
    # The laser marks the two near sides of a crate on the goal. It is then taken away unseen.
    goal = (4.2, 4.8, 0.0)
    stack.set(tolerance=0.1)
    assert stack.try_set_on("robust_planner", {"goal_tolerance": 0.1}) is None
    stack.robot.pose[:], stack.robot.world = (3.2, 3.8, 0.0), rooms((4.15, 4.75, 4.6, 5.2))
    stack.wait_for_costmap(lambda data: data[96, 84] >= 99)
    stack.robot.pose[:], stack.robot.world = START, rooms()
    stack.pause(1.5)
    stack.robot.trail.clear()
    assert_arrives(stack, stack.begin_drive(goal, tree=tree), goal)
    assert stack.recoveries > 0
    stack.outcome("goal_occupied")


def test_it_recovers_when_the_robot_is_localised_in_a_wall_for_a_while(stack, tree):
    stack.robot.localisation_error = (5.15 - START[0], 0.0)
    try:
        stack.pause(0.5)
        handle = stack.begin_drive(NEAR_GOAL, tree=tree)
        stack.outcome("start_occupied")
        stack.until(lambda: stack.recoveries > 0)
    finally:
        stack.robot.localisation_error = (0.0, 0.0)
    assert_arrives(stack, handle, NEAR_GOAL)


def test_it_arrives_by_amcl_when_its_odometry_drifts(nav2):
    with nav2.Stack(rooms(), START, {"GridBased": OURS}) as stack:
        stack.robot.drift(wheel_scale=1.12)
        stack.run_amcl()
        stack.run_navigation()
        assert stack.arrives(stack.begin_drive(GOAL))
        trail = np.array(stack.robot.trail)[:, :3]
        assert oracle.clearance_along(rooms(), trail).min() > RADIUS
        assert math.dist(stack.robot.pose[:2], GOAL[:2]) < ARRIVED + 0.15
        assert math.dist(stack.robot.pose[:2], stack.robot.odometry[:2]) > 0.5
        assert stack.recoveries == 0
