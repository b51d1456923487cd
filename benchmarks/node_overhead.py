"""What the node adds to planning, from goal sent to Path received, and what it costs when idle.

The client is in Python too, and its share of each round trip is counted against the node. Its
turning of the path into Python objects is not, as a client in C++ is spared that.
"""

import argparse
import os
import time
from pathlib import Path as FilePath

import numpy as np
import rclpy
from nav_msgs.msg import Path

import robust_planner as rp
from benchmarks.common import print_table, progress, timed
from robust_planner.ros.sandbox import isolate, pose_message
from test.ros import interfaces
from test.ros.client import TimedActionClient
from test.ros.rig import Rig
from test.ros.scenes import transform

START, GOAL = (1.0, 2.5, 0.0), (51.0, 2.5, 0.0)


def cpu_seconds(process):
    fields = FilePath(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def round_trips(rig, grid, repeats):
    """Return the poses in the path, and the milliseconds of the library's plans and the node's."""
    planner, arrivals = rp.make_planner(), rig.listen(Path, "plan", raw=True)
    poses, goal = len(planner.plan(grid, START, GOAL).poses), pose_message(GOAL)

    def ask():
        arrivals.clear()
        rig.send("goal_pose", goal)
        rig.until(lambda: arrivals)

    library, node = [], []
    for _ in progress(range(repeats), "goals"):
        rig.pause(0.02)
        library.append(timed(lambda: planner.plan(grid, START, GOAL))[0])
        node.append(timed(ask)[0])
    return poses, np.array(library), np.array(node)


def action_overheads(rig, repeats):
    """Return the milliseconds from an action's goal to its result, less those of its plan."""
    from nav2_msgs.action import ComputePathToPose

    name = "robust_planner/compute_path_to_pose"
    client, added = rig.action_client(ComputePathToPose, name, TimedActionClient), []
    request = {"goal": pose_message(GOAL), "start": pose_message(START), "use_start": True}
    for _ in progress(range(repeats), "actions"):
        # Each goal of the last ten seconds adds to every status message, so the pace is Nav2's.
        rig.pause(1.0)
        began = time.perf_counter()
        _, result = rig.compute(ComputePathToPose, **request)
        assert result.path.poses, result.error_msg
        added.append((client.arrived - began) * 1e3 - result.planning_time.nanosec / 1e6)
    return np.array(added)


def share_of_a_core(rig, seconds, tf_rate):
    began, used = time.monotonic(), cpu_seconds(rig.process)
    while time.monotonic() < began + seconds:
        if tf_rate:
            stamp = rig.node.get_clock().now().to_msg()
            rig.send("tf", transform("map", "base_link", START, stamp))
        time.sleep(1 / (tf_rate or 1))
    return (cpu_seconds(rig.process) - used) / (time.monotonic() - began)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--actions", type=int, default=30)
    parser.add_argument("--idle-seconds", type=float, default=10)
    arguments = parser.parse_args()
    isolate()
    built = interfaces.prefixes()
    interfaces.load(built)
    rclpy.init()
    grid = rp.Grid(np.zeros((100, 1040), np.int8), kind="occupancy")
    with Rig(interfaces.environment(built), keep_route=False) as rig:
        rig.stop_listening()
        rig.feed_grid(grid)
        rig.feed_start(START)
        poses, library, node = round_trips(rig, grid, arguments.repeats)
        rig.stop_listening()
        shares = {rate: share_of_a_core(rig, arguments.idle_seconds, rate) for rate in (0, 50)}
        action = action_overheads(rig, arguments.actions)
    rclpy.shutdown()

    rows = [("library plan", library), ("goal to Path", node), ("added", node - library)]
    rows.append(("added by an action", action))
    print_table(
        [f"{poses} poses", "median ms", "p95 ms"],
        [(name, *(f"{ms:.2f}" for ms in np.percentile(times, [50, 95]))) for name, times in rows],
    )
    print_table(
        ["No goals", "% of a core"],
        [(f"/tf at {rate} Hz" if rate else "idle", f"{100 * s:.1f}") for rate, s in shares.items()],
    )


if __name__ == "__main__":
    main()
