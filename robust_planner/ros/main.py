"""The planner_node program."""

from __future__ import annotations

import gc
import sys
import threading
from typing import Any

from robust_planner.errors import InputError
from robust_planner.ros.shutdown import shutdown_request

# How long the planning thread may keep the interpreter while the executor wants it. Acknowledging
# a goal takes the interpreter several times, and at Python's 5 ms that would exceed Nav2's 20 ms.
_SWITCH_INTERVAL = 0.0005
_WIND_DOWN = 0.5
_LAST_SPINS = 20


def main(args: list[str] | None = None) -> int:
    """Run the node until SIGINT or SIGTERM. Return 0, or 2 if it cannot start."""
    with shutdown_request() as requested:
        return _run(args, requested)


def _run(args: list[str] | None, requested: threading.Event) -> int:
    try:
        import rclpy
        from rclpy.signals import SignalHandlerOptions

        from robust_planner.ros.node import PlannerNode
    except ModuleNotFoundError as error:
        return _refuse(f"{error}; source ROS 2, or install robust_planner[ros] in a venv")

    try:
        # rclpy's handlers would close the context before requests under way had their replies.
        rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # Such as a parameter file that does not parse.
        return _refuse(error)
    try:
        _serve(PlannerNode(), requested)
    except InputError as error:
        return _refuse(error)
    finally:
        rclpy.try_shutdown()
    return 0


def _refuse(cause: object) -> int:
    sys.stderr.write(f"robust_planner cannot start: {cause}\n")
    return 2


def _serve(node: Any, requested: threading.Event) -> None:
    from rclpy.executors import SingleThreadedExecutor

    sys.setswitchinterval(_SWITCH_INTERVAL)
    gc.freeze()  # A full collection then skips the imported modules, and takes far less time.
    executor, stopping = SingleThreadedExecutor(), threading.Event()
    executor.add_node(node)

    def spin() -> None:
        while not stopping.is_set():
            try:
                executor.spin_once()
            except Exception as error:  # noqa: BLE001 - such as a reply to a client that has gone
                node.report_fault(error)

    spinner = threading.Thread(target=spin, name="executor", daemon=True)
    spinner.start()
    requested.wait()
    executor.create_task(stopping.set)  # Merely woken, the executor would go back to waiting.
    spinner.join()

    node.wind_down(_WIND_DOWN)
    for _ in range(_LAST_SPINS):
        executor.spin_once(timeout_sec=0)
    executor.shutdown()
    node.destroy_node()
