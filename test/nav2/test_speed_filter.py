"""Zones and Nav2's speed filter, in planner_server and in the node."""

import json
import sys

import numpy as np
import pytest

import robust_planner as rp
from test.nav2.parameters import OURS
from test.nav2.scenes import GOAL, START, cells, walled
from test.nav2.test_server import poses_of
from test.zones.sites import lane, zone_set

BLOCK, AISLE = (3, 2.5, 7, 3.5), (3, 0, 7, 2.5)


@pytest.mark.parametrize("host", ["plugin", "node"])
def test_a_mask_and_a_zone_set_each_change_the_route(nav2, host, tmp_path):
    from nav2_msgs.action import ComputePathToPose
    from nav2_msgs.msg import CostmapFilterInfo
    from nav_msgs.msg import OccupancyGrid

    from robust_planner.ros.sandbox import grid_message, pose_message
    from test.ros.client import LATCHED

    with nav2.Stack(walled(BLOCK), START, {"GridBased": OURS}) as stack:

        def try_set(**values):
            if host == "node":
                return stack.try_set_on("robust_planner", values)
            return stack.try_set_on("planner_server", {f"GridBased.{k}": values[k] for k in values})

        def plan():
            if host == "plugin":
                return stack.plan(GOAL, start=START)
            goal = ComputePathToPose.Goal(
                goal=pose_message(GOAL), start=pose_message(START), use_start=True
            )
            client = stack.action_client(ComputePathToPose, "robust_planner/compute_path_to_pose")
            return stack.end(stack.resolved(client.send_goal_async(goal)))[1]

        def until_it_goes(*, round_the_block):
            def does():
                poses = poses_of(plan())
                return len(poses) and (poses[:, 1].max() > 3.5) == round_the_block

            stack.until(does)

        if host == "plugin":
            stack.run_planner_server()
        else:
            command = [sys.executable, "-m", "robust_planner.ros", "--ros-args", "-r"]
            stack.start("node", [*command, f"__ns:={stack.namespace}"])
        until_it_goes(round_the_block=False)

        mask = rp.Grid(cells(AISLE)[::2, ::2] // 10, resolution=0.1)
        stack.node.create_publisher(OccupancyGrid, "speeds", LATCHED).publish(grid_message(mask))
        info = stack.node.create_publisher(CostmapFilterInfo, "speed_info", LATCHED)
        assert try_set(speed_filter_topic="speed_info") is None
        for kind, multiplier in (1, 1.0), (2, 0.1):  # 10%, and then 1 m/s.
            fields = {"type": kind, "multiplier": multiplier, "filter_mask_topic": "speeds"}
            info.publish(CostmapFilterInfo(**fields))
            until_it_goes(round_the_block=kind == 1)

        file = tmp_path / "zones.json"
        file.write_text(json.dumps(zone_set(lane(AISLE, np.pi))))
        assert try_set(zones=str(file)) is None
        file.write_text(json.dumps(zone_set(lane(AISLE, 180))))
        assert "zone 'lane'" in try_set(zones=str(file))
        until_it_goes(round_the_block=True)
