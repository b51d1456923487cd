"""The one thread that plans, so that the executor's thread is always free to answer."""

from __future__ import annotations

import math
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field

from robust_planner.errors import PlanningError, Reason
from robust_planner.session import Answer, NoGridError, StaleGridError, TransformError
from robust_planner.stop import CancelToken

# A start or transform sent just before a goal may arrive just after it.
_TRANSFORM_PATIENCE = 0.3
_MAX_WAITING = 100


@dataclass(eq=False)
class Job:
    """One request. `finish` is called exactly once, from any thread, with its outcome and time."""

    work: Callable[[CancelToken], Answer]
    finish: Callable[[Answer | Exception, float], None]
    lane: str | None = None
    """A job supersedes the earlier ones in its lane."""
    grid_patience: float = 2.0
    """How long it waits for the first grid, in seconds."""

    token: CancelToken = field(default_factory=CancelToken, init=False)
    why_cancelled: str = field(default="", init=False)
    awaited: type | None = field(default=None, init=False)
    give_up_at: float = field(default=0.0, init=False)
    tried_at_news: int = field(default=-1, init=False)


class Worker:
    """Runs jobs in order of arrival, and between them a chore when it has been asked for.

    The chore prepares a new grid with no time limit. It goes first, so that a job's time_limit is
    not spent on that, but never twice running, so that a stream of grids cannot starve the jobs.
    A job that lacks a grid or a transform steps aside until `notify`, or until its patience ends.
    """

    def __init__(
        self, chore: Callable[[CancelToken], None], on_fault: Callable[[Exception], None]
    ) -> None:
        self._chore, self._on_fault = chore, on_fault
        self._changed = threading.Condition()
        self._waiting: list[Job] = []
        self._running: Job | None = None
        self._news = 0
        self._chore_due = False
        self._chore_token = CancelToken()
        self._closed = False
        self._thread = threading.Thread(target=self._run, name="planning", daemon=True)
        self._thread.start()

    def submit(self, job: Job, *, supersede: bool = True) -> None:
        """Queue `job`. Without `supersede`, it gives way if its lane is in use."""
        with self._changed:
            rivals = [other for other in self._jobs() if job.lane and other.lane == job.lane]
            is_full = job.lane is None and len(self._waiting) >= _MAX_WAITING
            if is_full or (rivals and not supersede):
                job.finish(PlanningError(Reason.CANCELLED, "too many requests are waiting"), 0.0)
                return
            for rival in rivals:
                self.cancel(rival, "superseded by a newer goal")
            self._waiting.append(job)
            self._changed.notify()

    def cancel(self, job: Job, why: str) -> None:
        """End `job`: at once if it is waiting, else when its planner notices."""
        with self._changed:
            job.why_cancelled = job.why_cancelled or why
            job.token.cancel()
            if job in self._waiting:
                self._waiting.remove(job)
                job.finish(PlanningError(Reason.CANCELLED, why), 0.0)

    def cancel_all(self, why: str) -> None:
        """End every job, and the chore."""
        with self._changed:
            self._chore_token.cancel()
            self._chore_due, self._chore_token = False, CancelToken()
            for job in self._jobs():
                self.cancel(job, why)

    def notify(self, *, chore: bool = False) -> None:
        """Say that the session has learnt something, and perhaps that the chore is due."""
        with self._changed:
            self._news += 1
            self._chore_due |= chore
            if chore or self._waiting:
                self._changed.notify()

    def close(self, timeout: float) -> None:
        """End every job and then the thread."""
        with self._changed:
            self._closed = True
            self.cancel_all("the node is shutting down")
            self._changed.notify()
        self._thread.join(timeout)

    def _jobs(self) -> list[Job]:
        return [*self._waiting, *([self._running] if self._running else [])]

    def _run(self) -> None:
        task = None
        while task := self._next(chore_first=not isinstance(task, CancelToken)):
            try:
                if isinstance(task, Job):
                    self._attempt(task)
                else:
                    self._chore(task)
            except Exception as error:  # noqa: BLE001 - the next request must be served
                self._on_fault(error)

    def _next(self, *, chore_first: bool) -> Job | CancelToken | None:
        """Wait for a job that can run, or else the chore's token. None means closed."""
        with self._changed:
            while not self._closed:
                now = time.monotonic()
                job = next((job for job in self._waiting if self._can_run(job, now)), None)
                if self._chore_due and (chore_first or job is None):
                    self._chore_due = False
                    return self._chore_token
                if job:
                    self._waiting.remove(job)
                    self._running, job.tried_at_news = job, self._news
                    return job
                soonest = min((job.give_up_at for job in self._waiting), default=math.inf)
                self._changed.wait(None if soonest == math.inf else soonest - now)
            return None

    def _can_run(self, job: Job, now: float) -> bool:
        return job.tried_at_news < self._news or job.give_up_at <= now

    def _attempt(self, job: Job) -> None:
        began = time.monotonic()
        outcome: Answer | Exception
        try:
            outcome = job.work(job.token)
        except Exception as error:  # noqa: BLE001 - a planner's fault fails this request only
            # Its frames would hold the failed plan's whole terrain until a garbage collection.
            traceback.clear_frames(error.__traceback__)
            outcome = error
        with self._changed:
            self._running = None
            if job.why_cancelled:
                outcome = PlanningError(Reason.CANCELLED, job.why_cancelled)
            elif self._may_wait(job, outcome):
                self._waiting.insert(0, job)
                return
        job.finish(outcome, time.monotonic() - began)

    @staticmethod
    def _may_wait(job: Job, outcome: Answer | Exception) -> bool:
        patiences = {
            StaleGridError: 0.0,
            NoGridError: job.grid_patience,
            TransformError: _TRANSFORM_PATIENCE,
        }
        for lack, patience in patiences.items():
            if isinstance(outcome, lack):
                if job.awaited is not lack:
                    job.awaited, job.give_up_at = lack, time.monotonic() + patience
                return time.monotonic() < job.give_up_at
        return False
