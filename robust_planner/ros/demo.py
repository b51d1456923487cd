"""Start the node, send it a map and a goal over DDS, and show the Path that comes back."""

from __future__ import annotations

import argparse
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.qos import DurabilityPolicy, QoSProfile

import robust_planner as rp
from robust_planner.arrays import FloatArray, Pose
from robust_planner.maps import MAP_NAMES, bundled_map, bundled_queries
from robust_planner.plot import check_picture, plot_plan
from robust_planner.registry import DEFAULT_PLANNER
from robust_planner.ros.sandbox import grid_message, isolate, path_poses, pose_message

_PATIENCE = 60.0
_RESEND_PERIOD = 2.0


def ask(
    process: subprocess.Popen[bytes], grid: rp.Grid, ends: tuple[Pose, Pose]
) -> tuple[FloatArray, float]:
    """Return the node's path between the ends, and the seconds that it took to plan."""
    client = rclpy.create_node("robust_planner_demo")
    paths: list[Path] = []
    reports: dict[str, str] = {}

    def hear(array: Any) -> None:
        reports.update((pair.key, pair.value) for pair in array.status[0].values)

    def is_answered() -> bool:
        outcome = reports.get("outcome", "no_transform")
        return bool(paths and paths[-1].poses) if outcome == "ok" else outcome != "no_transform"

    def wait(condition: Callable[[], object], seconds: float = _PATIENCE) -> bool:
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() < deadline and process.poll() is None:
            rclpy.spin_once(client, timeout_sec=0.05)
        return bool(condition())

    client.create_subscription(Path, "plan", paths.append, 1)
    client.create_subscription(DiagnosticArray, "/diagnostics", hear, 10)
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    client.create_publisher(OccupancyGrid, "map", latched).publish(grid_message(grid))
    start = client.create_publisher(PoseStamped, "start_pose", 1)
    goal = client.create_publisher(PoseStamped, "goal_pose", 1)

    if wait(lambda: start.get_subscription_count() and goal.get_subscription_count()):
        # Each side discovers the other in its own time, so a first message can go unheard.
        for _ in range(round(_PATIENCE / _RESEND_PERIOD)):
            start.publish(pose_message(ends[0]))
            goal.publish(pose_message(ends[1]))
            if wait(is_answered, _RESEND_PERIOD):
                break
    client.destroy_node()
    if not (paths and paths[-1].poses and reports):
        raise SystemExit("the node sent no path; its log is above")
    return path_poses(paths[-1]), float(reports["planning_time"])


def main() -> None:
    """Run the demo."""
    parser = argparse.ArgumentParser(prog="python -m robust_planner.ros.demo", description=__doc__)
    parser.add_argument("--planner", choices=rp.PLANNER_NAMES, default=DEFAULT_PLANNER)
    parser.add_argument("--map", choices=MAP_NAMES, default=MAP_NAMES[0])
    parser.add_argument("--plot", metavar="FILE", default="demo.png", help="default: demo.png")
    arguments = parser.parse_args()
    try:
        check_picture(arguments.plot)
    except rp.InputError as error:
        parser.error(str(error))
    grid = bundled_map(arguments.map)

    isolate()
    settings = ["--ros-args", "-p", f"planner:={arguments.planner}"]
    with subprocess.Popen([sys.executable, "-m", "robust_planner.ros", *settings]) as process:
        rclpy.init(args=[])
        try:
            poses, seconds = ask(process, grid, bundled_queries(arguments.map)[0])
        finally:
            process.send_signal(signal.SIGINT)
            rclpy.try_shutdown()

    # The figures are measured here, on the Path as it arrived.
    plan = rp.make_planner(arguments.planner).certify(grid, poses)
    margin = plan.margin
    title = f"{arguments.planner}: the Path received over DDS, {plan.length:.2f} m long"
    plot_plan(arguments.plot, grid, plan, title=title)
    print(
        f"planner        {arguments.planner}\n"
        f"path           {len(poses)} poses, {plan.length:.2f} m\n"
        f"clearance      at least {plan.min_clearance:.2f} m ({margin:.2f} m asked)\n"
        f"planning time  {seconds * 1e3:.1f} ms\n"
        f"picture        {arguments.plot}"
    )


if __name__ == "__main__":
    main()
