"""The plugin beside NavFn in one planner_server: the round trip of a request, and a cancel.

A round trip ends when the result reaches the client, before rclpy turns it into Python objects.
That takes longer than either plan, longest for NavFn's dense paths, and a C++ client is spared it.
"""

from __future__ import annotations

import time

import numpy as np
import rclpy
from action_msgs.msg import GoalStatus
from nav2_msgs.action import ComputePathToPose

import robust_planner as rp
from benchmarks.common import Scenario, argument_parser, print_table, scenarios
from robust_planner.ros.sandbox import isolate
from test import worlds
from test.nav2.parameters import NAVFN, OURS
from test.nav2.stack import Stack
from test.ros.client import TimedActionClient

PLANNERS = {"NavFn": NAVFN, "GridBased": OURS}
UPDATE_FREQUENCY = 4.0


def serving(grid: rp.Grid, pose: tuple[float, ...]) -> tuple[Stack, TimedActionClient]:
    """Return a planner_server whose robot moves and scans only when it is told to."""
    stack = Stack(grid, pose, PLANNERS, global_costmap={"update_frequency": UPDATE_FREQUENCY})
    # Each goal that the server remembers adds to every status message, which the client must read.
    stack.parameters["planner_server"]["action_server_result_timeout"] = 1.0
    stack.run_planner_server()
    stack.robot.timer.cancel()
    return stack, stack.action_client(ComputePathToPose, "compute_path_to_pose", TimedActionClient)


def see_passers_by(stack: Stack, pose: np.ndarray, rng: np.random.Generator) -> None:
    """Show the laser five small obstacles round `pose`, and wait until the costmap has them."""
    data, size = stack.map.data.copy(), round(0.2 / stack.map.resolution)
    for bearing in rng.uniform(0, 2 * np.pi, 5):
        place = pose[:2] + rng.uniform(1.2, 2.4) * np.array([np.cos(bearing), np.sin(bearing)])
        column, row = stack.map.to_cells(place).astype(int).clip(0)
        data[row : row + size, column : column + size] = 100
    stack.robot.world = rp.Grid(data, stack.map.resolution, stack.map.origin)
    stack.robot.pose[:] = pose
    stack.robot.step()
    stack.robot.scan(stack.robot.now())
    stack.robot.step()
    stack.pause(1.5 / UPDATE_FREQUENCY)


def round_trips(scenario: Scenario, planner: str, passes: int) -> list[list[object]]:
    """Return a row for a still costmap, and one for a costmap that changes before each request."""
    stack, client = serving(rp.load_map(scenario.map_file), tuple(scenario.queries[0, :3]))
    rows, rng = [], np.random.default_rng(0)
    with stack:
        stack.set(planner=planner)
        for costmap, repeats in ("still", passes), ("changing", 1):
            times = []
            for index, query in enumerate(np.tile(scenario.queries, (repeats, 1))):
                if costmap == "changing":
                    see_passers_by(stack, query[:3], rng)
                pair = {}
                for name in sorted(PLANNERS, reverse=index % 2 == 0):
                    stack.pause(0.05)
                    began = time.perf_counter()
                    result = stack.plan(tuple(query[3:]), start=tuple(query[:3]), planner_id=name)
                    pair[name] = (client.arrived - began) * 1e3 if result.path.poses else np.nan
                times.append([pair[name] for name in PLANNERS])
            solved = np.isfinite(times)
            navfn, ours = np.median(np.array(times)[solved.all(axis=1)], axis=0)
            counts = "{} and {} of {}".format(*solved.sum(axis=0), len(times))
            rows.append(
                [
                    scenario.name,
                    costmap,
                    counts,
                    f"{navfn:.1f}",
                    f"{ours:.1f}",
                    f"{ours / navfn:.2f}",
                ]
            )
    return rows


def cancels(planners: list[str]) -> list[list[object]]:
    """Return how long each planner goes on after a cancel, in a maze of 2000 x 2000 cells."""
    maze = worlds.maze(np.random.default_rng(0), 40, 50)[:2000, :2000]
    start, goal, rows = (1.25, 1.25, 0.0), (98.75, 98.75, 0.0), []
    stack, client = serving(rp.Grid(maze), start)
    with stack:
        for planner in planners:
            waits = []
            for attempt in range(10):
                # Another padding makes it prepare the map again, so the plan is a long one.
                stack.set(planner=planner, footprint_padding=0.001 * attempt)
                handle = stack.begin_plan(goal, start=start)
                result = handle.get_result_async()
                stack.pause(0.005 * (attempt + 1))
                began = time.perf_counter()
                handle.cancel_goal_async()
                if stack.resolved(result).status == GoalStatus.STATUS_CANCELED:
                    waits.append((client.arrived - began) * 1e3)
            spread = np.percentile(waits, [50, 100]) if waits else [np.nan] * 2
            rows.append([planner, len(waits), *(f"{each:.0f}" for each in spread)])
    return rows


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--planner", default="vcdp")
    parser.add_argument("--passes", type=int, default=3)
    arguments = parser.parse_args()
    isolate()
    rclpy.init()
    found = scenarios(arguments)
    rows = [row for each in found for row in round_trips(each, arguments.planner, arguments.passes)]
    waits = cancels(["vcdp", "flow_cut", "dubins", "spatial_network"])
    rclpy.shutdown()
    print_table(
        ["Map", "Costmap", "Solved by NavFn and us", "NavFn, ms", "Ours, ms", "Ratio"], rows
    )
    print_table(["Planner", "Cancelled", "Median wait, ms", "Longest, ms"], waits)


if __name__ == "__main__":
    main()
