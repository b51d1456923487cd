"""One planner of planner_server. plugin/bridge/bridge.cpp calls these methods, by these names."""

from __future__ import annotations

import gc
import time
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from robust_planner.arrays import FloatArray, Pose, as_points
from robust_planner.errors import InputError, Reason
from robust_planner.grid import Grid
from robust_planner.grid.memory import free_spares
from robust_planner.plan import Plan
from robust_planner.plugin.costmap import CostmapReader
from robust_planner.plugin.log import Log
from robust_planner.plugin.parameters import (
    initial_values,
    own_changes,
    plugin_specs,
    with_synonyms,
)
from robust_planner.session import Answer, Session
from robust_planner.session.descriptors import describe
from robust_planner.session.drawing import Drawing, drawings
from robust_planner.session.messages import read_cells
from robust_planner.session.outcomes import Level, Status, error_code, outcome_name, status
from robust_planner.session.speed_filter import FilterInfo, SpeedFilter
from robust_planner.stop import CancelToken

# The filter's type, base and multiplier; and the mask's values, shape, resolution and origin.
_Mask = tuple[tuple[int, float, float], bytes, tuple[int, int], float, Sequence[float]]


class Reply(NamedTuple):
    """How a request ended."""

    code: str
    """Empty for success, "CANCELLED", or else the name of one of Nav2's error codes."""
    poses: FloatArray
    status: Status


@dataclass
class _Clock:
    """planner_server's time, as of the latest request."""

    now_ns: int = 0

    def __call__(self) -> int:
        return self.now_ns


class Instance:
    """A session behind plain values. Parameters may be changed while another thread plans."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        """Take the parameters under the plugin's id, without the id."""
        self._log, self._clock = Log(), _Clock()
        self._values = initial_values(given, self._log.warn)
        self._session = Session(
            self._values | {"robot_radius": 0.0},  # The costmap gives the size, with each request.
            clock=self._clock,
            notify=self._log.info,
        )
        self._costmap = CostmapReader()
        self._latest: Plan | None = None
        self._outline: FloatArray = np.empty((0, 2))
        self._speed_mask: _Mask | None = None
        self._requests = 0
        self._log.info(f"planning with {self._session.settings.planner}")

    def close(self) -> None:
        """Give back all memory, as the interpreter outlives a cleanup. Nothing may follow."""
        vars(self).clear()
        gc.collect()  # An error that a stage has kept holds that stage's frames, in a cycle.
        free_spares()

    __del__ = close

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

    def speed_filter_topic(self) -> str:
        """Return where the adapter is to listen for a CostmapFilterInfo, if anywhere."""
        return self._session.settings.speed_filter_topic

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
        speed_mask: _Mask | None = None,
        now_ns: int,
        is_later_leg: bool,
        cancel: CancelToken,
    ) -> Reply:
        """Plan from the first of `poses` through the others. No exception leaves it.

        planner_server asks for the legs of a request with several goals one at a time, and
        `is_later_leg` says that this one begins where the last reply ended.
        """
        began, self._clock.now_ns = time.monotonic(), now_ns
        try:
            self._session.feed_costmap(self._costmap.read(costs, shape, resolution, origin), frame)
            outline = as_points(footprint, "the costmap's footprint")
            if not np.array_equal(outline, self._outline):
                self._session.resize(outline)
                self._outline = outline
            if covariance:
                self._follow_localiser(covariance)
            if speed_mask != self._speed_mask:
                self._follow_speed_filter(speed_mask)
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
        return self._log.take()

    def _follow_localiser(self, covariance: Sequence[float]) -> None:
        try:
            self._session.feed_covariance(covariance)
        except InputError as error:
            self._log.warn(f"the localiser's pose was ignored: {error}")

    def _follow_speed_filter(self, mask: _Mask | None) -> None:
        self._speed_mask, speed_filter = mask, None
        try:
            if mask:
                info, values, shape, resolution, origin = mask
                cells = read_cells(np.frombuffer(values, np.int8), *shape, "speed mask")
                speed_filter = SpeedFilter(FilterInfo(*info), Grid(cells, resolution, origin), "")
            self._session.feed_speed_filter(speed_filter)
        except InputError as error:
            self._log.warn(f"the speed mask was ignored: {error}")

    def _reply(self, outcome: Answer | Exception, seconds: float) -> Reply:
        self._requests += 1
        entry = status(outcome, seconds, self._requests, self._session.settings)
        if isinstance(outcome, Answer):
            self._latest = outcome.plan
            if entry.level != Level.OK:
                self._log.warn(entry.message)
            return Reply("", np.ascontiguousarray(outcome.plan.poses, np.float64), entry)
        self._latest = None
        # Kilted's planner_server uses a failure's message as a format for printf.
        entry = entry._replace(message=entry.message.replace("%", " percent"))
        code = error_code(outcome, specific=self._session.settings.specific_error_codes)
        if outcome_name(outcome) == Reason.CANCELLED:
            code, entry = "CANCELLED", entry._replace(level=Level.OK)
        elif outcome_name(outcome) == "fault":
            self._log.warn("".join(traceback.format_exception(outcome)), Level.ERROR)
        return Reply(code, np.empty((0, 3)), entry)
