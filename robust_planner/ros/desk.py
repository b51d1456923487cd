"""Where every request is handed in, whichever topic, service or action it came by."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from rclpy.node import Node
from rclpy.task import Future

from robust_planner.errors import PlanningError, Reason
from robust_planner.ros.paths import StampedPath
from robust_planner.ros.poller import Poller
from robust_planner.ros.report import Reporter, stamped_path
from robust_planner.ros.worker import Job, Worker
from robust_planner.session import Answer, Session, StaleGridError, TransformError
from robust_planner.session.outcomes import outcome_name
from robust_planner.stop import CancelToken

Work = Callable[[CancelToken], Answer]

# Reporting would compete with a reply for the interpreter, so it waits up to this many seconds.
_REPLY_HEAD_START = 0.02


@dataclass(frozen=True)
class Reply:
    """What a service or action needs for its response."""

    outcome: Answer | Exception
    seconds: float
    path: Any
    """A nav_msgs/Path, empty on failure."""


class Desk:
    """Joins the session, the planning thread and the reporter."""

    def __init__(self, node: Node, values: Mapping[str, Any]) -> None:
        self._node = node
        self._values = dict(values)
        self.session = self._new_session()
        self.reporter = Reporter(node)
        self.is_open = False
        self._may_replan = threading.Event()
        self._poller = Poller(node, self.reporter.fault)
        self.worker = Worker(self._keep_up, self._chore_failed)

    def configure(self, changes: Mapping[str, Any]) -> None:
        """Change settings, all or none."""
        self.session.configure(changes)
        self._values |= changes
        self.note_change()

    def note_change(self) -> None:
        """Have a new grid or setting prepared for, and the current path checked against it."""
        self._may_replan.set()
        self.worker.notify(chore=True)

    def close(self, why: str) -> None:
        """End all requests and take no more until `is_open` is set again."""
        self.is_open = False
        self.worker.cancel_all(why)
        self.session.forget()

    def reset(self) -> None:
        """Drop all that the session knows but its settings."""
        self.worker.cancel_all("the node was cleaned up")
        self.session = self._new_session()
        self.reporter.reset()

    def stop_threads(self, timeout: float) -> None:
        """End all requests for good, and wait up to `timeout` for the planner to notice."""
        self.worker.close(timeout)
        self._poller.close()

    def post(self, work: Work, topic: str, *, supersede: bool = True) -> None:
        """Plan, when there is a grid, and publish on `topic`. The newest goal for it wins."""
        if not self.is_open:
            self.reporter.warn("a goal was ignored: the node is not active")
            return
        if self.session.grid is None:
            self._node.get_logger().info("the goal waits for the first grid")

        def finish(outcome: Answer | Exception, seconds: float) -> None:
            self._report(outcome, seconds, self._path(outcome), topic, quiet=False)

        self.worker.submit(Job(self._fresh(work), finish, topic, math.inf), supersede=supersede)

    def call(self, work: Work, *, lane: str | None, topic: str | None) -> tuple[Job, Future]:
        """Plan, and return the job and a future that the executor completes with a `Reply`."""
        executor = self._node.executor
        future, sent = Future(executor=executor), threading.Event()

        def deliver(reply: Reply) -> None:
            future.set_result(reply)
            executor.create_task(sent.set)  # An action's result leaves in the same later turn.

        def finish(outcome: Answer | Exception, seconds: float) -> None:
            path = self._path(outcome)
            executor.create_task(deliver, Reply(outcome, seconds, path.reply()))
            if isinstance(outcome, Answer):  # Other outcomes may come on the executor's own thread.
                sent.wait(_REPLY_HEAD_START)
            self._report(outcome, seconds, path, topic, quiet=True)

        job = Job(self._fresh(work), finish, lane)
        if self.is_open:
            self.worker.submit(job)
        else:
            self.reporter.warn("a request was refused: the node is not active")
            finish(PlanningError(Reason.CANCELLED, "the node is not active"), 0.0)
        return job, future

    def follow_robot(self) -> None:
        """Note how far the robot has come, so that it is not sent back to a goal it has reached."""
        if self.session.settings.replan_when_blocked:
            self.worker.notify(chore=True)

    def _fresh(self, work: Work) -> Work:
        """Return `work`, made to start from the newest clock and transforms."""

        def polled(cancel: CancelToken) -> Answer:
            self._poller.poll()
            return work(cancel)

        return polled

    def _new_session(self) -> Session:
        log = self._node.get_logger()
        return Session(self._values, clock=self._now_ns, notify=log.info)

    def _now_ns(self) -> int:
        return int(self._node.get_clock().now().nanoseconds)

    def _path(self, outcome: Answer | Exception) -> StampedPath:
        if isinstance(outcome, Answer):
            timed = self.session.settings.stamp_arrival_times
            return stamped_path(outcome, self._now_ns(), timed=timed)
        return StampedPath(self.session.frame or "", self._now_ns())

    def _report(
        self,
        outcome: Answer | Exception,
        seconds: float,
        path: StampedPath,
        topic: str | None,
        *,
        quiet: bool,
    ) -> None:
        if outcome_name(outcome) == Reason.CANCELLED:
            return
        is_handled = isinstance(outcome, (Answer, PlanningError, TransformError, StaleGridError))
        if topic == "plan" and not is_handled:
            self.session.forget()  # The empty Path withdraws the old route; it must not come back.
        if topic:
            self.reporter.publish(topic, path)
        self.reporter.record(outcome, seconds, quiet=quiet, settings=self.session.settings)
        if topic:
            self.reporter.draw(outcome.plan if isinstance(outcome, Answer) else None, path)

    def _keep_up(self, cancel: CancelToken) -> None:
        """Do the per-map work before a goal needs it, and replan if the grid blocks the path."""
        if may_replan := self._may_replan.is_set():
            self._may_replan.clear()
        session = self.session
        session.anticipate(cancel=cancel)
        # is_blocked also follows the robot, so it is called even when nothing has changed.
        is_blocked = self.is_open and session.settings.replan_when_blocked and session.is_blocked()
        if is_blocked and may_replan:
            self.post(self._replan, "plan", supersede=False)

    def _replan(self, cancel: CancelToken) -> Answer:
        try:
            return self.session.replan(cancel=cancel)
        except (TransformError, StaleGridError):
            self._may_replan.set()  # What is missing may return though the grid never changes.
            raise

    def _chore_failed(self, error: Exception) -> None:
        if outcome_name(error) == "fault":
            self.reporter.fault(error)
        elif outcome_name(error) != Reason.CANCELLED:
            self.reporter.warn(f"cannot keep up with the grid: {error}")
