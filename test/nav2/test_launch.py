"""Our launch files, around a launch file that stands in for a robot's own or a simulation's."""

import math
from pathlib import Path

import pytest

from test.nav2.parameters import NAVFN, OURS
from test.nav2.scenes import START, rooms

pytestmark = pytest.mark.usefixtures("driving")

GOAL = (3.5, 3.0, 0.0)
SERVERS = Path(__file__).with_name("servers.launch.py")


def test_a_robot_whose_costmap_is_never_published_drives_by_the_node(nav2):
    planners, quiet = {"Fast": NAVFN | {"tolerance": 0.3}}, {"publish_frequency": 0.0}
    with nav2.Stack(rooms(), START, planners, global_costmap=quiet) as stack:
        stack.launch("nav2.launch.py", nav2_launch=SERVERS, planner="spatial_network")
        assert stack.arrives(stack.begin_drive(GOAL))
        assert math.dist(stack.robot.pose[:2], GOAL[:2]) < 0.35
        status = stack.outcome("ok")
        assert status["name"] == f"{stack.namespace}/robust_planner"
        assert (status["planner"], status["margin"]) == ("spatial_network", "0.23")


@pytest.mark.parametrize("before", [NAVFN, OURS], ids=["navfn", "ours"])
def test_a_simulated_robot_drives_by_the_plugin_with_no_node(nav2, before):
    with nav2.Stack(rooms(), START, {"GridBased": before}, sim_time=True) as stack:
        stack.launch("gazebo.launch.py", simulation=SERVERS, use_plugin=True, planner="flow_cut")
        assert stack.arrives(stack.begin_drive(GOAL))
        assert math.dist(stack.robot.pose[:2], GOAL[:2]) < 0.35
        status = stack.outcome("ok")
        assert status["name"] == f"{stack.namespace}/planner_server: GridBased"
        assert status["planner"] == "flow_cut"
        assert "robust_planner" not in stack.node.get_node_names()
