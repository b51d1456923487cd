"""Feeds a bag's messages to a session, and plans on each goal and each new grid."""

from __future__ import annotations

import contextlib
import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from robust_planner.arrays import FloatArray, distances_along, path_length, points_along
from robust_planner.errors import InputError
from robust_planner.plan import Plan
from robust_planner.replay.bag import Bag
from robust_planner.replay.definitions import Record
from robust_planner.replay.topics import Roles
from robust_planner.replay.tracking import Tracking
from robust_planner.safety import Check
from robust_planner.safety.lanes import wrong_way_in
from robust_planner.safety.motion import subdivided
from robust_planner.session import (
    FramedPose,
    NoGridError,
    NoStartError,
    Session,
    TransformError,
    read_pose,
    read_poses,
)
from robust_planner.session.covariance import position_error
from robust_planner.session.messages import frame_name, read_time
from robust_planner.session.outcomes import outcome_name
from robust_planner.session.transforms import SECOND
from robust_planner.transform import Transform

_MAX_NOTES = 50
# Stamps that are further than this from the time of recording come from another clock.
_OTHER_CLOCK_NS = 60 * SECOND
# A recorded plan that ends further from our goal than this was meant for another.
_SAME_GOAL_METRES = 1.0
# A path's direction is taken over this many metres to each side, to pass over a grid's steps.
_CHORD = 0.15
_MOST_POSES = 100_000


@dataclass(frozen=True)
class Recorded:
    """A path from the bag, measured on the grid that ours was planned on."""

    poses: FloatArray
    length: float
    min_clearance: float
    collision_risk: float | None = None
    """With a `tracking_error`."""
    broken_rule: str | None = None
    """What it does that the zones forbid, if anything."""


@dataclass(frozen=True)
class Attempt:
    """One request to plan, and what came of it."""

    time_ns: int
    """When the message that prompted it was recorded."""
    stamp_ns: int
    """The time on the robot's clock, or 0 if that is unknown."""
    trigger: str
    frame: str
    outcome: str
    message: str = ""
    plan: Plan | None = None
    planning_time: float = 0.0
    recorded: Recorded | None = None


class Player:
    """Plays the node's part for one bag.

    Attributes:
        notes: What the node would have logged, and how often.
        tracking: How well the robot has followed the recorded plans.
    """

    def __init__(
        self,
        bag: Bag,
        roles: Roles,
        values: Mapping[str, Any],
        start: FramedPose | None,
        goal: FramedPose | None,
        nearest_of: Sequence[FramedPose] = (),
    ) -> None:
        """`start` and `goal` stand in until the bag gives its own, and so may `nearest_of`."""
        self.notes: Counter[str] = Counter()
        self.tracking = Tracking()
        self._has_transforms = False
        self.bag, self._roles, self._values = bag, roles, values
        self._now_ns = 0
        self._clock = "topic" if "clock" in roles.values() else "undecided"
        self.session = Session(values, clock=lambda: self._now_ns, notify=self._note)
        self._goals = [goal] if goal else list(nearest_of)
        # Goals that reach Nav2 as actions are in no bag, but each of its plans ends at one.
        self._follows_plans = not self._goals and "goal" not in roles.values()
        if self._follows_plans and "plan" not in roles.values():
            raise InputError("the bag has no goal or recorded plan; give --goal X Y [YAW]")
        self._has_start = start is not None or "start" in roles.values()
        if start:
            self.session.feed_start(start)
        self._trigger = ""
        self._last: Attempt | None = None
        self._why_no_plan = "no usable goal or grid was read"

    def play(self, on_record: Callable[[Record], None]) -> Iterator[Attempt]:
        """Yield each attempt, once no recorded plan can join it.

        Raises:
            InputError: The bag never gave all that a plan needs.
        """
        for record in self.bag.records(self._roles):
            yield from self._take(record)
            on_record(record)
        if self._last is None:
            skipped = [text for text in self.notes if text.startswith("skipped")][:1]
            raise InputError("; ".join([f"nothing was planned: {self._why_no_plan}", *skipped]))
        yield self._last

    def describe(self) -> dict[str, Any]:
        """Return what a report says of the replay as a whole."""
        return {
            "bag": self.bag.path.resolve().name,
            "planner": self.session.settings.planner,
            "topics": {topic: role for (topic, _), role in self._roles.items()},
            "parameters": self._values,
            "damage": self.bag.damage,
            "notes": self.notes,
            "tracking": self.tracking.result(),
        }

    def _take(self, record: Record) -> Iterator[Attempt]:
        role = self._roles[record.topic, record.type]
        if self._clock == "recorder":
            self._now_ns = record.time_ns
        try:
            message = self.bag.decode(record)
            if role == "plan":
                yield from self._take_recorded(read_poses(message), record)
            elif self._feed(role, message, record):
                self._trigger = role
            if role in ("tf", "start", "estimate") and "plan" in self._roles.values():
                self._track(None if role == "tf" else message)
        except (InputError, TransformError, NoGridError) as error:
            self._note(f"skipped a message on {record.topic}: {error}")
        if self._trigger and role in (self._trigger, "start", "tf", "tf_static"):
            yield from self._attempt(record)

    def _feed(self, role: str, message: Any, record: Record) -> bool:
        """Pass a message on, and tell whether it calls for a plan."""
        if role == "grid":
            self.session.feed_grid(message, record.topic)
        elif role == "patch":
            return self.session.feed_patch(message)
        elif role == "goal":
            goal = read_pose(message)
            # It is planned to again and again, and must not move along with its frame.
            self._goals = [replace(goal, stamp_ns=goal.stamp_ns or self._now_ns)]
        elif role == "reward":
            self.session.feed_reward(message)
        elif role == "start":
            self.session.feed_start(message)
        elif role == "estimate":
            self.tracking.localiser_error = position_error(message.pose.covariance)
            if self.session.settings.covariance_topic:
                self.session.feed_covariance(message.pose.covariance)
        elif role == "clock":
            self._now_ns = read_time(message.clock)
        else:
            if role == "tf" and self._clock == "undecided" and message.transforms:
                self._choose_clock(read_time(message.transforms[0].header.stamp), record.time_ns)
            self.session.feed_transforms(message, static=role == "tf_static")
        return role in ("grid", "goal")

    def _track(self, message: Any) -> None:
        """Note where the robot is: by the transforms or, while they don't say, by a pose."""
        if message is not None and self._has_transforms:
            return
        base = FramedPose((0.0, 0.0, 0.0), frame_name(self.session.settings.robot_base_frame))
        with contextlib.suppress(TransformError, NoGridError):
            x, y, _ = self.session.place(base if message is None else read_pose(message))
            self.tracking.add_position((x, y))
            self._has_transforms = message is None

    def _choose_clock(self, stamp_ns: int, time_ns: int) -> None:
        if abs(stamp_ns - time_ns) < _OTHER_CLOCK_NS:
            self._clock, self._now_ns = "recorder", time_ns
        else:
            self._clock = "none"
            self._note("the stamps are on a clock that was not recorded, so no transform is stale")

    def _attempt(self, record: Record) -> Iterator[Attempt]:
        trigger, self._trigger = self._trigger, ""
        if not self._goals or self.session.frame is None:
            return
        attempt = Attempt(record.time_ns, self._now_ns, trigger, self.session.frame, "success")
        began = time.perf_counter()
        try:
            # Preparing has no deadline, so a slow machine gets the same paths as a fast one.
            self.session.prepare()
            began = time.perf_counter()
            plan = self.session.plan_to_nearest if self._goals[1:] else self.session.plan_through
            attempt = replace(attempt, plan=plan(self._goals).plan)
        except Exception as error:
            if self._last is None and isinstance(error, InputError):
                raise
            if self._last is None and isinstance(error, TransformError):
                # A recording begins before its first transforms.
                hint = " with --start X Y [YAW]" if isinstance(error, NoStartError) else ""
                self._trigger, self._why_no_plan = trigger, f"{error}{hint}"
                return
            attempt = _failed(attempt, error)
        attempt = replace(attempt, planning_time=time.perf_counter() - began)
        if self._last:
            yield self._last
        self._last = attempt

    def _take_recorded(self, path: list[FramedPose], record: Record) -> Iterator[Attempt]:
        with contextlib.suppress(TransformError, NoGridError):
            self.tracking.add_plan(self._placed(path) if path else np.empty((0, 3)))
        if not path:
            return
        if self._follows_plans:
            self._goals, self._trigger = [replace(path[-1], stamp_ns=self._now_ns)], "plan"
            if not self._has_start:
                self.session.feed_start(path[0])
            yield from self._attempt(record)
        if self._last is None or self._last.recorded or not self._goals:
            return
        poses, ours = self._placed(path), self._last.plan
        if ours and not ours.partial:
            goal = tuple(ours.poses[-1])
        else:
            goal = self.session.place(replace(self._goals[0], stamp_ns=0))
        if math.dist(poses[-1, :2], goal[:2]) <= _SAME_GOAL_METRES:
            self._last = replace(self._last, recorded=self._measured(poses))

    def _placed(self, path: list[FramedPose]) -> FloatArray:
        frame = Transform.of(self.session.place(FramedPose((0.0, 0.0, 0.0), path[0].frame)))
        return frame.carry(np.array([each.pose for each in path]))

    def _measured(self, poses: FloatArray) -> Recorded:
        grid = self.session.grid
        assert grid is not None
        planner, risk = self.session.configured_planner(), None
        if planner.parameters.tracking_error:
            is_slide = planner.parameters.allow_sideways and not np.ptp(poses[:, 2])
            risk = planner.risk(grid, poses if is_slide else _as_driven(poses)).chance
        cells, check = grid.to_cells(poses[:, :2]), planner.check(grid)
        if not ((cells >= 0) & (cells < grid.shape[::-1])).all():
            return Recorded(poses, path_length(poses), 0.0, risk, _broken_rule(check, cells))
        cells = subdivided(cells)
        clearance = check.least_clearance(cells) * grid.resolution
        return Recorded(poses, path_length(poses), clearance, risk, _broken_rule(check, cells))

    def _note(self, text: str) -> None:
        known = text in self.notes or len(self.notes) < _MAX_NOTES
        self.notes[text if known else "there were more notes than are kept"] += 1


def _broken_rule(check: Check, cells: FloatArray) -> str | None:
    """Say which zone a path breaks. Its headings may mean nothing, so the inner disc is judged."""
    if offence := check.offence(cells):
        return wrong_way_in(offence[1])
    points, radius = check.grid.to_world(cells[:, :2]), check.robot.footprint.inner_radius
    zone = check.zones.blocked.first_near(points, radius)
    return f"enters {zone}" if zone else None


def _as_driven(poses: FloatArray) -> FloatArray:
    """Return a path facing along itself if it has no headings of its own, as NavFn's have none."""
    if len(poses) < 3 or np.ptp(poses[1:-1, 2]) > 0:
        return poses
    along = distances_along(poses)
    # Its corners are sharp, so the headings must turn near them and not along whole steps.
    marks = np.union1d(along, np.arange(0, along[-1], max(_CHORD / 2, along[-1] / _MOST_POSES)))
    behind, here, ahead = (points_along(poses, along, marks + by) for by in (-_CHORD, 0, _CHORD))
    return np.column_stack([here, np.angle((ahead - behind) @ [1, 1j])])


def _failed(attempt: Attempt, error: Exception) -> Attempt:
    outcome = outcome_name(error)
    message = f"{type(error).__name__}: {error}" if outcome == "fault" else str(error)
    return replace(attempt, outcome=outcome, message=message)
