"""How soon an action goal is acknowledged while a plan is running. Nav2 allows 20 ms.

The grid is 2000 x 2000 cells, and a changed one is sent each second. The client is in Python too,
and its share of each round trip is counted against the node.
"""

import argparse
import time

import numpy as np
import rclpy
from nav_msgs.msg import Path

import robust_planner as rp
from benchmarks.common import print_table, progress, timed
from robust_planner.ros.sandbox import grid_message, isolate, pose_message
from test import worlds
from test.ros import interfaces
from test.ros.rig import Rig

START, GOAL = (1.25, 1.25, 0.0), (98.75, 98.75, 0.0)
ALLOWED_MS = 20


def acknowledgements(rig, action, maze, repeats):
    """Return the milliseconds of those that came before the plan under way had ended."""
    paths, times = rig.listen(Path, "plan", raw=True), []
    goal, rng = pose_message(GOAL), np.random.default_rng(0)
    next_grid = time.monotonic()
    for _ in progress(range(repeats), "goals"):
        if time.monotonic() > next_grid:
            maze[2, 2] = 100 - maze[2, 2]
            rig.send("map", grid_message(rp.Grid(maze)))
            next_grid = time.monotonic() + 1
        paths.clear()
        rig.send("goal_pose", goal)
        time.sleep(rng.uniform(0.001, 0.01))
        milliseconds, handle = timed(lambda: rig.begin(action, goal=goal))
        if not paths:
            times.append(milliseconds)
        rig.resolved(handle.cancel_goal_async())
        rig.pause(rng.uniform(0.01, 0.05))
    rig.stop_listening()
    return np.array(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--planners", nargs="+", default=rp.PLANNER_NAMES[:5])
    arguments = parser.parse_args()
    isolate()
    built = interfaces.prefixes()
    interfaces.load(built)
    from nav2_msgs.action import ComputePathToPose

    rclpy.init()
    maze, rows = worlds.maze(np.random.default_rng(0), 40, 50)[:2000, :2000], []
    with Rig(interfaces.environment(built), keep_route=False, time_limit=2.0) as rig:
        rig.stop_listening()
        rig.feed_grid(rp.Grid(maze))
        rig.feed_start(START)
        rig.action(ComputePathToPose)
        for name in arguments.planners:
            rig.set(planner=name)
            rig.get_plan(START, START)  # Answered once the grid is prepared.
            times = acknowledgements(rig, ComputePathToPose, maze, arguments.repeats)
            spread = np.percentile(times, [50, 99, 100]) if len(times) else [np.nan] * 3
            rows.append([name, len(times), *(f"{t:.1f}" for t in spread), sum(times > ALLOWED_MS)])
    rclpy.shutdown()
    print_table(["Planner", "Goals", "median ms", "p99 ms", "most ms", "Over 20 ms"], rows)


if __name__ == "__main__":
    main()
