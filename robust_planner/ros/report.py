"""What the node tells the world: paths, markers, diagnostics and the log."""

from __future__ import annotations

import threading
import traceback

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from nav_msgs.msg import Path
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from robust_planner.errors import InputError
from robust_planner.plan import Plan
from robust_planner.ros.markers import marker_array
from robust_planner.ros.paths import StampedPath
from robust_planner.session import Answer, Settings
from robust_planner.session.outcomes import Level, Status, explain, outcome_name, status
from robust_planner.session.throttle import Throttle


def stamped_path(answer: Answer, stamp_ns: int, *, timed: bool) -> StampedPath:
    """Return an answer's path, with arrival times if they are wanted and the plan has them."""
    times = answer.plan.arrival_times if timed else None
    arrivals = None if times is None else np.asarray(times, np.float64)
    return StampedPath(answer.frame, stamp_ns, answer.plan.poses, arrivals)


class Reporter:
    """Owns the publishers. Its methods may be called from any thread."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._log = node.get_logger()
        self._paths = {
            name: node.create_publisher(Path, name, 10) for name in ("plan", "~/preview")
        }
        self._markers = node.create_publisher(MarkerArray, "~/markers", 1)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._name = f"{node.get_namespace().rstrip('/')}/{node.get_name()}"
        self._lock = threading.Lock()
        self.reset()

    def reset(self) -> None:
        """Forget what has been reported."""
        with self._lock:
            self._throttle = Throttle()
            self._answered = 0
            self._latest = Status(Level.OK, "no request yet", {})

    def publish(self, topic: str, path: StampedPath) -> None:
        """Publish a path on "plan" or "~/preview"."""
        self._paths[topic].publish(path.serialized())

    def draw(self, plan: Plan | None, path: StampedPath) -> None:
        """Replace the markers with those of `plan`, if anyone is looking."""
        if self._markers.get_subscription_count():
            self._markers.publish(marker_array(plan.layers() if plan else [], path.header()))

    def record(
        self,
        outcome: Answer | Exception,
        seconds: float,
        *,
        quiet: bool,
        settings: Settings | None = None,
    ) -> None:
        """Put a request's outcome in the diagnostics and the log. `quiet` leaves out successes."""
        with self._lock:
            self._answered += 1
            latest = self._latest = status(outcome, seconds, self._answered, settings or Settings())
        self.diagnose()

        if isinstance(outcome, Exception):
            if outcome_name(outcome) == "fault":
                self.fault(outcome)
            else:
                self.warn(f"no plan ({outcome_name(outcome)}): {latest.message}")
        elif latest.level != Level.OK:
            self.warn(latest.message)
        elif not quiet:
            plan = outcome.plan
            self._log.info(
                f"{plan.planner}: {plan.length:.2f} m, at least "
                f"{plan.min_clearance:.2f} m from obstacles, in {seconds * 1e3:.1f} ms"
            )

    def diagnose(self, problem: str = "") -> None:
        """Publish the latest outcome or, in its place, a standing problem."""
        array = DiagnosticArray()
        array.header.stamp = self._node.get_clock().now().to_msg()
        with self._lock:
            entry = Status(Level.WARN, problem, {}) if problem else self._latest
            array.status = [self._message(entry)]
            self._diagnostics.publish(array)

    def warn(self, text: str) -> None:
        """Log a warning, unless it is a repeat."""
        if self._throttle.is_news(text):
            self._log.warning(text)

    def ignored(self, topic: str, error: InputError) -> None:
        """Log a bad message."""
        self.warn(f"a message on {topic} was ignored: {error}")

    def fault(self, error: Exception) -> None:
        """Log an exception that no input should cause, with its traceback."""
        if self._throttle.is_news(explain(error)):
            self._log.error(f"{explain(error)}\n{''.join(traceback.format_exception(error))}")

    def _message(self, entry: Status) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=bytes([entry.level]),
            name=self._name,
            hardware_id="none",
            message=entry.message,
            values=[KeyValue(key=key, value=value) for key, value in entry.values.items()],
        )
