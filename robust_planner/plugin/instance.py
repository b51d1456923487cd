"""One planner of planner_server. plugin/bridge/bridge.cpp calls these methods, by these names."""

from __future__ import annotations

import collections
import contextlib
import time
import traceback
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from robust_planner.arrays import FloatArray, Pose, as_points
from robust_planner.errors import InputError, Reason
from robust_planner.plan import Plan
from robust_planner.plugin.costmap import CostmapReader
from robust_planner.plugin.parameters import (
    initial_values,
    own_changes,
    plugin_specs,
    with_synonyms,
)
from robust_planner.session import Answer, Session
from robust_planner.session.descriptors import describe
from robust_planner.session.drawing import Drawing, drawings
from robust_planner.session.outcomes import Level, Status, error_code, outcome_name, status
from robust_planner.stop import CancelToken

_MAX_WAITING_LOG_LINES = 100


class Reply(NamedTuple):
    """How a request ended."""

    code: str
    """Empty for success, "CANCELLED", or else the name of one of Nav2's error codes."""
    poses: FloatArray
    status: Status


class Instance:
    """A session behind plain values. Parameters may be changed while another thread plans."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        """Take the parameters under the plugin's id, without the id."""
        self._log: collections.deque[tuple[Level, str]]
        self._log = collections.deque(maxlen=_MAX_WAITING_LOG_LINES)
        self._values = initial_values(given, lambda text: self._log.append((Level.WARN, text)))
        self._now_ns = 0
        self._session = Session(
            self._values | {"robot_radius": 0.0},  # The costmap gives the size, with each request.
            clock=lambda: self._now_ns,
            notify=lambda text: self._log.append((Level.OK, text)),
        )
        self._costmap = CostmapReader()
        self._latest: Plan | None = None
        self._requests = 0
        self._log.append((Level.OK, f"planning with {self._session.settings.planner}"))

    def declarations(self) -> list[tuple[Any, ...]]:
        """Return each parameter's name and value, followed by the fields of its descriptor."""
        declared, specs = [], plugin_specs()
        values = with_synonyms({name: spec.default for name, spec in specs.items()} | self._values)
        for name, spec in specs.items():
            value = values[name]
            description, constraints, limits = describe(spec)
            low, high = limits or (None, None)
            declared.append(
                (name, "" if value is None else value, description, constraints, low, high)
            )
        return declared

    def complete(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Return the changes as they should read back. Bad ones are left for `refusal`."""
        try:
            return {**changes, **with_synonyms(own_changes(changes))}
        except InputError:
            return dict(changes)

    def refusal(self, changes: Mapping[str, Any]) -> str:
        """Return why the parameters may not be changed so, or nothing."""
        try:
            self._session.check(own_changes(changes))
        except InputError as error:
            return str(error)
        return ""

    def apply(self, changes: Mapping[str, Any]) -> None:
        """Change parameters. The next path shows it."""
        values = own_changes(changes)
        self._session.configure(values)
        self._values |= values

    def covariance_topic(self) -> str:
        """Return where the adapter is to listen for the localiser's poses, if anywhere."""
        return self._session.settings.covariance_topic

    def new_token(self) -> CancelToken:
        """Return a token by which another thread can end a `plan`."""
        return CancelToken()

    def plan(
        self,
        *,
        costs: bytes,
        shape: tuple[int, int],
        resolution: float,
        origin: tuple[float, float],
        frame: str,
        footprint: Sequence[tuple[float, float]],
        poses: Sequence[Pose],
        covariance: Sequence[float] = (),
        now_ns: int,
        is_later_leg: bool,
        cancel: CancelToken,
    ) -> Reply:
        """Plan from the first of `poses` through the others. No exception leaves it.

        planner_server asks for the legs of a request with several goals one at a time, and
        `is_later_leg` says that this one begins where the last reply ended.
        """
        began, self._now_ns = time.monotonic(), now_ns
        try:
            self._session.feed_costmap(self._costmap.read(costs, shape, resolution, origin), frame)
            self._session.resize(as_points(footprint, "the costmap's footprint"))
            if covariance:
                self._follow_localiser(covariance)
            answer = self._session.plan_leg(poses, is_later=is_later_leg, cancel=cancel)
        except Exception as error:  # noqa: BLE001 - a planner's fault fails this request only
            # Kept in a variable, it would form a cycle that holds the failed plan's whole terrain.
            return self._reply(error, time.monotonic() - began)
        return self._reply(answer, time.monotonic() - began)

    def drawings(self) -> list[Drawing]:
        """Return the evidence of the latest plan, if the latest request had one."""
        return drawings(self._latest.layers()) if self._latest else []

    def take_log(self) -> list[tuple[Level, str]]:
        """Return what is to be logged, once."""
        lines = []
        with contextlib.suppress(IndexError):  # Another thread may be taking them too.
            while True:
                lines.append(self._log.popleft())
        return lines

    def _follow_localiser(self, covariance: Sequence[float]) -> None:
        try:
            self._session.feed_covariance(covariance)
        except InputError as error:
            self._log.append((Level.WARN, f"the localiser's pose was ignored: {error}"))

    def _reply(self, outcome: Answer | Exception, seconds: float) -> Reply:
        self._requests += 1
        entry = status(outcome, seconds, self._requests, self._session.settings)
        if isinstance(outcome, Answer):
            self._latest = outcome.plan
            if entry.level != Level.OK:
                self._log.append((Level.WARN, entry.message))
            return Reply("", np.ascontiguousarray(outcome.plan.poses, np.float64), entry)
        self._latest = None
        code = error_code(outcome, specific=self._session.settings.specific_error_codes)
        if outcome_name(outcome) == Reason.CANCELLED:
            code, entry = "CANCELLED", entry._replace(level=Level.OK)
        elif outcome_name(outcome) == "fault":
            self._log.append((Level.ERROR, "".join(traceback.format_exception(outcome))))
        return Reply(code, np.empty((0, 3)), entry)
