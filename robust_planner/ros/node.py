"""The planner as a lifecycle node."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from robust_planner.errors import InputError
from robust_planner.ros import optional, parameters
from robust_planner.ros.desk import Desk
from robust_planner.ros.events import OccasionalGroup
from robust_planner.ros.heartbeat import Heartbeat
from robust_planner.ros.inputs import Inputs
from robust_planner.ros.poller import POLLED
from robust_planner.ros.servers import Servers
from robust_planner.session import StaleGridError
from robust_planner.session.outcomes import explain

_TOPIC_SETTINGS = ("map_topic", "reward_topic", "goal_topic", "covariance_topic")
_STATUS_PERIOD = 1.0
# Discovery takes a moment, so a grid is only missed aloud after this many status reports.
_REPORTS_BEFORE_WARNING = 3


class PlannerNode(LifecycleNode):
    """Listens once configured, and plans while active. Spin it on a single-threaded executor.

    Raises:
        InputError: A parameter given at start-up is bad.
    """

    def __init__(self, **options: Any) -> None:
        self._events = OccasionalGroup()
        super().__init__("robust_planner", **options)
        values = parameters.given_values(self)
        self._check_topics(values)
        self._desk = Desk(self, values)
        parameters.declare(self, values, self._apply)
        self._inputs = Inputs(self, self._desk)
        self._servers = Servers(self, self._desk)
        self._is_configured = False
        self._heartbeat = Heartbeat(self) if optional.interfaces("bond.msg") else None
        self._reports_without_grid = 0
        self._last_complaint = ""
        self.create_timer(
            _STATUS_PERIOD, self._report_status, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        self._refuse_impossible_transitions()

        if missing := optional.describe_missing():
            self.get_logger().info(missing)
        if self._desk.session.settings.autostart:
            self.trigger_configure()
            self.trigger_activate()

    def on_configure(self, _state: Any) -> TransitionCallbackReturn:
        """Start to follow the grid and the robot."""
        self._inputs.connect()
        self._is_configured = True
        self._reports_without_grid, self._last_complaint = 0, ""
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, _state: Any) -> TransitionCallbackReturn:
        """Start to take requests."""
        self._desk.is_open = True
        if self._heartbeat:
            self._heartbeat.start()
        self.get_logger().info(f"active, with {self._desk.session.settings.planner}")
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, _state: Any) -> TransitionCallbackReturn:
        """End the requests under way, and take no more."""
        if self._heartbeat and self._desk.is_open:
            self._heartbeat.stop()
        self._desk.close("the node was deactivated")
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, _state: Any) -> TransitionCallbackReturn:
        """Forget the grid and the robot."""
        self._is_configured = False
        self._inputs.disconnect()
        self._desk.reset()
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: Any) -> TransitionCallbackReturn:
        """Deactivate and clean up, from whichever state."""
        self.on_deactivate(state)
        return self.on_cleanup(state)

    on_error = on_shutdown

    def create_subscription(self, msg_type: Any, topic: str, *args: Any, **options: Any) -> Any:
        """Subscribe. This is overridden to catch the subscription that use_sim_time makes."""
        if topic == "/clock":
            options["callback_group"] = POLLED
        return super().create_subscription(msg_type, topic, *args, **options)

    def add_waitable(self, waitable: Any) -> None:
        """Add a waitable. This is overridden to catch the handlers of QoS events."""
        if hasattr(waitable, "event_type"):
            waitable.callback_group = self._events
        super().add_waitable(waitable)

    def wind_down(self, timeout: float) -> None:
        """End all requests and the planning thread. Spin once more to send their replies."""
        self._desk.stop_threads(timeout)
        self.on_deactivate(None)

    def destroy_node(self) -> None:
        """Release everything."""
        # From Kilted on, rclpy's shutdown also destroys a node whose constructor raised.
        if hasattr(self, "_servers"):
            self._desk.stop_threads(0.0)
            self._servers.destroy()
        super().destroy_node()

    def report_fault(self, error: Exception) -> None:
        """Log an exception that escaped from a callback."""
        self._desk.reporter.fault(error)

    def _apply(self, changes: Mapping[str, Any]) -> None:
        self._check_topics(changes)
        try:
            self._desk.configure(changes)
        except InputError:
            raise
        except Exception as error:  # Left to rclpy, the caller would never get a reply.
            self.report_fault(error)
            raise InputError(explain(error)) from error
        if self._is_configured:
            self._inputs.connect()

    def _check_topics(self, values: Mapping[str, Any]) -> None:
        for setting in _TOPIC_SETTINGS:
            name = values.get(setting)
            try:
                if name and isinstance(name, str):
                    self.resolve_topic_name(name)
            except (RuntimeError, ValueError):
                raise InputError(f"{setting} must be a valid topic name, not {name!r}") from None

    def _report_status(self) -> None:
        problem = "" if self._desk.is_open else "not active"
        if self._is_configured and self._desk.session.grid is None:
            problem = self._inputs.why_no_grid()
            self._reports_without_grid += 1
            is_due = self._reports_without_grid >= _REPORTS_BEFORE_WARNING
            if is_due and problem != self._last_complaint:
                self._last_complaint = problem
                self.get_logger().warning(problem)
        elif self._is_configured:
            try:
                self._desk.session.require_fresh_grid()
            except StaleGridError as error:
                problem = str(error)
        self._desk.reporter.diagnose(problem)
        self._desk.follow_robot()
        self._events.look()

    def _refuse_impossible_transitions(self) -> None:
        """Answer "no" where rclpy would raise out of the executor and never reply."""
        service = self._service_change_state
        change_state = service.callback

        def guarded(request: Any, response: Any) -> Any:
            try:
                return change_state(request, response)
            except RuntimeError:
                self.get_logger().warning(
                    f"transition {request.transition.id} is not possible from this state; "
                    "under a lifecycle manager, set autostart to false"
                )
                response.success = False
                return response

        service.callback = guarded
