"""What the node tells the world: paths, markers, diagnostics and the log."""

from __future__ import annotations

import re
import threading
import time
import traceback
from collections import OrderedDict
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from nav_msgs.msg import Path
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from robust_planner.errors import InputError, PlanningError
from robust_planner.plan import Plan
from robust_planner.ros.markers import marker_array
from robust_planner.ros.paths import StampedPath
from robust_planner.session import Answer, NoGridError, TransformError, UnknownPlannerError

_QUIET_PERIOD = 5.0
_REMEMBERED_WARNINGS = 32
_NAMED_ERRORS = (
    (NoGridError, "no_grid"),
    (TransformError, "no_transform"),
    (UnknownPlannerError, "unknown_planner"),
    (InputError, "bad_request"),
)


def outcome_name(outcome: Answer | Exception) -> str:
    """Return "ok", or the kind of failure in one word."""
    if isinstance(outcome, Answer):
        return "ok"
    for kind, name in _NAMED_ERRORS:
        if isinstance(outcome, kind):
            return name
    return str(outcome.reason) if isinstance(outcome, PlanningError) else "fault"


def explain(error: Exception) -> str:
    """Return a failure's cause, for people."""
    if outcome_name(error) == "fault":
        return f"internal fault, {type(error).__name__}: {error}"
    return str(error)


def stamped_path(answer: Answer, stamp_ns: int, *, timed: bool) -> StampedPath:
    """Return an answer's path, with arrival times if they are wanted and the plan has them."""
    times = answer.plan.details.get("arrival_times") if timed else None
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
        self._warned: OrderedDict[str, float] = OrderedDict()
        self.reset()

    def reset(self) -> None:
        """Forget what has been reported."""
        with self._lock:
            self._warned.clear()
            self._answered = 0
            self._latest = self._status(DiagnosticStatus.OK, "no request yet", {})

    def publish(self, topic: str, path: StampedPath) -> None:
        """Publish a path on "plan" or "~/preview"."""
        self._paths[topic].publish(path.serialized())

    def draw(self, plan: Plan | None, path: StampedPath) -> None:
        """Replace the markers with those of `plan`, if anyone is looking."""
        if self._markers.get_subscription_count():
            self._markers.publish(marker_array(plan.layers() if plan else [], path.header()))

    def record(self, outcome: Answer | Exception, seconds: float, *, quiet: bool) -> None:
        """Put a request's outcome in the diagnostics and the log. `quiet` leaves out successes."""
        values: dict[str, Any] = {"outcome": outcome_name(outcome), "planning_time": seconds}
        if isinstance(outcome, Answer):
            plan = outcome.plan
            values |= {"length": plan.length, "min_clearance": plan.min_clearance}
            values |= {k: v for k, v in plan.details.items() if isinstance(v, (str, int, float))}
            message = _caveats(plan)
            level = DiagnosticStatus.WARN if message else DiagnosticStatus.OK
        else:
            message, level = explain(outcome), DiagnosticStatus.ERROR
        with self._lock:
            self._answered += 1
            values["requests"] = self._answered
            self._latest = self._status(level, message or "path found", values)
        self.diagnose()

        if values["outcome"] == "fault" and isinstance(outcome, Exception):
            self.fault(outcome)
        elif isinstance(outcome, Exception):
            self.warn(f"no plan ({values['outcome']}): {message}")
        elif message:
            self.warn(message)
        elif not quiet:
            self._log.info(
                f"{values['planner']}: {values['length']:.2f} m, at least "
                f"{values['min_clearance']:.2f} m from obstacles, in {seconds * 1e3:.1f} ms"
            )

    def diagnose(self, problem: str = "") -> None:
        """Publish the latest outcome or, in its place, a standing problem."""
        array = DiagnosticArray()
        array.header.stamp = self._node.get_clock().now().to_msg()
        with self._lock:
            status = self._status(DiagnosticStatus.WARN, problem, {}) if problem else self._latest
            array.status = [status]
            self._diagnostics.publish(array)

    def warn(self, text: str) -> None:
        """Log a warning, unless the same one has just been logged."""
        if self._is_news(text):
            self._log.warning(text)

    def ignored(self, topic: str, error: InputError) -> None:
        """Log a bad message. A stream of them that differ only in their numbers counts as one."""
        text = f"a message on {topic} was ignored: {error}"
        if self._is_news(re.sub(r"[-.\d]", "", text)):
            self._log.warning(text)

    def fault(self, error: Exception) -> None:
        """Log an exception that no input should cause, with its traceback."""
        if self._is_news(explain(error)):
            self._log.error(f"{explain(error)}\n{''.join(traceback.format_exception(error))}")

    def _is_news(self, text: str) -> bool:
        now = time.monotonic()
        with self._lock:
            if text in self._warned and now - self._warned[text] < _QUIET_PERIOD:
                return False
            self._warned[text] = now
            self._warned.move_to_end(text)
            if len(self._warned) > _REMEMBERED_WARNINGS:
                self._warned.popitem(last=False)
            return True

    def _status(self, level: bytes, message: str, values: dict[str, Any]) -> DiagnosticStatus:
        pairs = [
            KeyValue(key=key, value=f"{value:.6g}" if isinstance(value, float) else str(value))
            for key, value in values.items()
        ]
        return DiagnosticStatus(
            level=level, name=self._name, hardware_id="none", message=message, values=pairs
        )


def _caveats(plan: Plan) -> str:
    """Return the ways in which a plan falls short of what was asked."""
    notes = []
    if moved := plan.details.get("goal_moved"):
        notes.append(f"the path ends {moved:.2f} m from the goal, within goal_tolerance")
    if missed := plan.details.get("waypoint_moved"):
        notes.append(f"the path passes {missed:.2f} m from a waypoint, within goal_tolerance")
    if escape := plan.details.get("start_escape"):
        notes.append(f"the robot starts inside its margin, and is led out over {escape:.2f} m")
    if plan.details.get("cut_short"):
        notes.append("time ran out, so this is the best safe path so far; raise time_limit")
    return "; ".join(notes)
