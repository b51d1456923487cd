"""Our planners and Nav2's, each in a planner_server of its own: their slow requests and memory.

The times are the server's own `planning_time`. Each query is asked once, and then again from three
places a little way along its path, as a navigator replans. A refusal counts with its time.
The maps are nav2_bringup's, and the queries are seeded.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from ament_index_python.packages import get_package_share_directory
from scipy import ndimage

import robust_planner as rp
from benchmarks.common import Scenario, print_table, resident_bytes
from robust_planner.arrays import FloatArray, distances_along
from robust_planner.ros.sandbox import isolate
from robust_planner.session.messages import read_poses, read_time
from test.nav2.parameters import NAVFN, OURS, plugin
from test.nav2.stack import Stack

_CAR = {"minimum_turning_radius": 0.4, "motion_model_for_search": "DUBIN"}
PLANNERS = {
    "NavFn": NAVFN,
    "Smac 2D": plugin("nav2_smac_planner", "SmacPlanner2D"),
    "vcdp": OURS,
    "Smac Hybrid-A*": plugin("nav2_smac_planner", "SmacPlannerHybrid", **_CAR),
    "dubins": OURS | _CAR,
}
QUERIES, REPLANS, METRES_A_REPLAN = 30, 3, 0.5
# The ends are joined by a corridor that keeps so many metres from all that is not free.
_CLEARANCE = 0.35


def scenario_on(name: str) -> Scenario:
    """Return random queries in the largest open region of one of nav2_bringup's maps."""
    file = Path(get_package_share_directory("nav2_bringup"), "maps", f"{name}.yaml")
    grid, rng = rp.load_map(file), np.random.default_rng(0)
    clearance = ndimage.distance_transform_edt(np.pad(grid.data == 0, 1))[1:-1, 1:-1]
    labels = ndimage.label(clearance * grid.resolution > _CLEARANCE)[0]
    centres = np.argwhere(labels == np.bincount(labels[labels > 0]).argmax())[:, ::-1] + 0.5
    places = grid.to_world(rng.choice(centres, 2 * QUERIES))
    poses = np.column_stack([places, rng.uniform(-np.pi, np.pi, len(places))])
    return Scenario(name, file, poses.reshape(-1, 6))


def ask(stack: Stack, start: FloatArray, goal: FloatArray) -> tuple[float, FloatArray]:
    """Return a request's milliseconds, and its path, which is empty if it was refused."""
    stack.pause(0.05)  # The server may strand a goal that comes just as the last one ends.
    began = stack.node.get_clock().now()
    result = stack.plan(tuple(goal), start=tuple(start))
    poses = np.array([each.pose for each in read_poses(result.path)])
    if not len(poses):  # The server times only its successes.
        return (stack.node.get_clock().now() - began).nanoseconds / 1e6, poses
    return read_time(result.planning_time) / 1e6, poses


def measured(scenario: Scenario, block: dict[str, Any]) -> list[object]:
    """Return the solved queries, the medians of first plans and of replans, the tail and memory."""
    grid, firsts, replans, solved = rp.load_map(scenario.map_file), [], [], 0
    with Stack(grid, tuple(scenario.queries[0, :3]), {"GridBased": block}) as stack:
        stack.run_planner_server()
        stack.robot.timer.cancel()
        for start, goal in scenario.queries.reshape(-1, 2, 3):
            took, poses = ask(stack, start, goal)
            firsts.append(took)
            solved += bool(len(poses))
            for _ in range(REPLANS):
                if len(poses) and (along := distances_along(poses))[-1] > 2 * METRES_A_REPLAN:
                    took, poses = ask(stack, poses[np.searchsorted(along, METRES_A_REPLAN)], goal)
                    replans.append(took)
        peak = resident_bytes("VmHWM", stack.processes["planner_server"].pid) / 2**20
    times = np.median(firsts), np.median(replans), np.percentile(firsts + replans, 99)
    return [f"{solved} of {len(firsts)}", *(f"{each:.1f}" for each in times), f"{peak:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--maps", nargs="+", metavar="NAME", default=["warehouse", "tb3_sandbox"])
    found = [scenario_on(name) for name in parser.parse_args().maps]
    isolate()
    rclpy.init()
    rows = [
        [each.name, name, *measured(each, block)]
        for each in found
        for name, block in PLANNERS.items()
    ]
    rclpy.shutdown()
    times = ["First plan, ms", "Replan, ms", "99th percentile, ms"]
    print_table(["Map", "Planner", "Solved", *times, "Peak memory, MiB"], rows)


if __name__ == "__main__":
    main()
