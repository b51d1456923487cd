"""nav2.launch.py, which puts the node beside a robot's own Nav2."""

import math
from pathlib import Path

import pytest

from test.nav2.parameters import NAVFN
from test.nav2.scenes import START, rooms

pytestmark = pytest.mark.usefixtures("driving")

GOAL = (3.5, 3.0, 0.0)


def test_a_robot_whose_costmap_is_never_published_drives_by_the_node(nav2):
    planners, quiet = {"Fast": NAVFN | {"tolerance": 0.3}}, {"publish_frequency": 0.0}
    with nav2.Stack(rooms(), START, planners, global_costmap=quiet) as stack:
        own_launch = Path(__file__).with_name("servers.launch.py")
        stack.launch("nav2.launch.py", nav2_launch=own_launch, planner="spatial_network")
        assert stack.arrives(stack.begin_drive(GOAL))
        assert math.dist(stack.robot.pose[:2], GOAL[:2]) < 0.35
        status = stack.outcome("ok")
        assert status["name"] == f"{stack.namespace}/robust_planner"
        assert (status["planner"], status["margin"]) == ("spatial_network", "0.23")
