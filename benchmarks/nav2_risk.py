"""How often a badly localised robot touches a wall in the real Nav2, and how often we foretold it.

The robot crosses a wall that has a narrow door on its way and a wide one to the side. The error in
its map-to-odom transform wanders, and each planner meets the same errors. Nothing but the plan
keeps the robot clear: the costmap has no laser, and the controller no collision detection.
"""

from __future__ import annotations

import argparse
import math

import numpy as np
import rclpy

import robust_planner as rp
from benchmarks.common import print_table, progress
from robust_planner.arrays import path_length
from robust_planner.ros.sandbox import isolate, path_poses
from test import oracle
from test.nav2.parameters import NAVFN, OURS, RADIUS
from test.nav2.robot import PERIOD
from test.nav2.scenes import walled
from test.nav2.stack import Stack

WORLD = walled((5, 0, 5.3, 1.6), (5, 2.4, 5.3, 3.6), (5, 4.9, 5.3, 6))
START, GOAL = (3.0, 2.0, 0.0), (7.3, 2.0, 0.0)
SPEED = 0.5


def drive(stack: Stack, error: float, memory: float, seed: int) -> tuple[bool, bool]:
    """Return whether one drive arrived, and whether it touched a wall."""
    rng, kept = np.random.default_rng(seed), math.exp(-PERIOD / memory)

    def wander() -> None:
        step = rng.normal(0, error * math.sqrt(1 - kept**2), 2)
        stack.robot.localisation_error = kept * stack.robot.localisation_error + step

    stack.robot.localisation_error = rng.normal(0, error, 2)
    stack.robot.pose[:] = START
    stack.pause(0.6)
    stack.robot.trail.clear()
    timer = stack.node.create_timer(PERIOD, wander)
    arrived = stack.arrives(stack.begin_drive(GOAL))
    stack.node.destroy_timer(timer)
    trail = np.array(stack.robot.trail)[:, :3]
    return arrived, bool(oracle.clearance_along(WORLD, trail).min() < RADIUS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--error", type=float, default=0.12, help="on each axis, in metres")
    parser.add_argument("--memory", type=float, default=2.0, help="of the error, in seconds")
    parser.add_argument("--drives", type=int, default=20)
    parser.add_argument("--planners", nargs="+", default=["NavFn", "Aware"])
    arguments = parser.parse_args()
    isolate()
    rclpy.init()
    planners = {"NavFn": NAVFN, "Plain": OURS, "Aware": OURS | {"tracking_error": arguments.error}}
    settings = {
        "global_costmap": {"plugins": ["static", "inflation"]},
        "controller": {"desired_linear_vel": SPEED, "use_collision_detection": False},
    }
    judge, rows = rp.make_planner(robot_radius=RADIUS, tracking_error=arguments.error), []
    with Stack(WORLD, START, planners, **settings) as stack:
        stack.run_navigation()
        for name in arguments.planners:
            stack.select(name)
            poses = path_poses(stack.plan(GOAL, start=START, planner_id=name).path)
            seeds = progress(range(arguments.drives), name)
            drives = [drive(stack, arguments.error, arguments.memory, seed) for seed in seeds]
            arrived, touched = np.sum(drives, axis=0)
            foretold = judge.risk(WORLD, poses).chance * arguments.drives
            rows.append([name, f"{path_length(poses):.1f}", arrived, touched, f"{foretold:.1f}"])
    rclpy.shutdown()
    print_table(
        ["Planner", "Length, m", f"Arrived, of {arguments.drives}", "Touched", "Foretold"], rows
    )


if __name__ == "__main__":
    main()
