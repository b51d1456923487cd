"""Where the robot and its goals are in the grid's frame."""

from __future__ import annotations

import contextlib
import threading
import weakref
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from robust_planner.arrays import Pose
from robust_planner.errors import InputError
from robust_planner.session.errors import NoStartError, TransformError
from robust_planner.session.messages import FramedPose, frame_name, read_time, read_transform
from robust_planner.session.settings import Settings
from robust_planner.session.transforms import SECOND, TransformTree
from robust_planner.transform import Transform

# A smaller step back is a time server's correction, not a recording that starts again.
_JUMP_NS = SECOND // 2


class Locator:
    """The transform tree, the last start pose and the clock, safe to share between threads."""

    def __init__(
        self,
        clock: Callable[[], int],
        on_jump: Callable[[float], None],
        notify: Callable[[str], object],
    ) -> None:
        """`on_jump`, a method of the owner, is told how many seconds the clock has jumped back."""
        self.start: FramedPose | None = None
        self._clock, self._notify = clock, notify
        # A cycle would keep the owner's fields until the garbage collector ran.
        self._on_jump = weakref.WeakMethod(on_jump)
        self._unjoined: tuple[str, str] | None = None
        self._now_ns = 0
        self._lock = threading.RLock()
        self._tree = TransformTree()
        self._pins: dict[FramedPose, tuple[str, Transform]] = {}

    def read_clock(self) -> int:
        """Return the time in nanoseconds, and forget all motion if it has jumped back."""
        with self._lock:
            before, self._now_ns = self._now_ns, self._clock()
            if before - self._now_ns > _JUMP_NS:
                self._tree.reset()
                self._pins = {}
                if on_jump := self._on_jump():
                    on_jump((before - self._now_ns) / SECOND)
            return self._now_ns

    def feed(self, message: Any, *, static: bool) -> None:
        """Take a TFMessage's good transforms, then raise InputError if any was bad."""
        refusal = None
        with self._lock:
            self.read_clock()
            for link in message.transforms:
                parent, child = (frame_name(link.header.frame_id), frame_name(link.child_frame_id))
                try:
                    name = f"the transform from '{parent}' to '{child}'"
                    value = read_transform(
                        link.transform.translation, link.transform.rotation, name
                    )
                    self._tree.add(
                        parent, child, read_time(link.header.stamp), value, static=static
                    )
                except InputError as error:
                    refusal = refusal or error
        if refusal:
            raise refusal

    def robot(self, frame: str, settings: Settings) -> Pose:
        """Return the base frame's pose, or the last start pose if no transforms lead to it."""
        base = frame_name(settings.robot_base_frame)
        with self._lock:
            if self._tree.joins(frame, base):
                return self.place(FramedPose((0.0, 0.0, 0.0), base), frame, settings)
            missing = (
                f"no transform from '{base}' to '{frame}': {self._tree.why_apart(frame, base)}"
            )
            if self.start is None:
                raise NoStartError(
                    f"{missing}; check robot_base_frame and localisation, or give a start pose"
                )
            # Under Nav2 there is always an initialpose, which would hide a wrong base frame.
            if self._tree.has_motion() and self._unjoined != (base, frame):
                self._unjoined = base, frame
                self._notify(f"{missing}; planning from the start pose, so check robot_base_frame")
            # A start pose stands until the next, so its age must not count against it.
            return self.place(replace(self.start, stamp_ns=0), frame, settings)

    def place(self, pose: FramedPose, frame: str, settings: Settings) -> Pose:
        """Return a pose in `frame`, by the transforms at its own stamp."""
        if pose.frame in ("", frame):
            return pose.pose
        transform = self._lookup(frame, pose.frame, settings, pose.stamp_ns)
        return (transform @ pose.transform).planar()

    def place_goals(
        self, goals: Sequence[FramedPose], frame: str, settings: Settings
    ) -> list[Pose]:
        """Return goals in `frame`. One that has been pinned is where it was then."""
        placed = []
        for goal in goals:
            with self._lock:
                if self._needs_pin(goal, frame):
                    root, pin = self._pinned(goal, settings)
                    placed.append((self._lookup(frame, root, settings) @ pin).planar())
                else:
                    placed.append(self.place(goal, frame, settings))
        return placed

    def pin(self, goals: Sequence[FramedPose], frame: str, settings: Settings) -> None:
        """Pin these goals, and no others, to the root of the tree: the frame that does not move.

        Humble's navigator repeats a goal with its first stamp for as long as it drives, which is
        longer than any transform history.
        """
        with self._lock:
            stamped = [goal for goal in goals if self._needs_pin(goal, frame)]
            self._pins = {goal: self._pinned(goal, settings) for goal in stamped}

    def to_base(self, frame: str, stamp_ns: int, settings: Settings) -> Transform:
        """Return what takes points of `frame` to the robot as it stood then, seen from above."""
        base = FramedPose((0.0, 0.0, 0.0), settings.robot_base_frame, stamp_ns)
        return Transform.of(self.place(base, frame, settings)).inverse()

    def anchor(self, frame: str, settings: Settings) -> Transform | None:
        """Return where the root of its tree now is in `frame`, or None if that is not known."""
        with self._lock, contextlib.suppress(TransformError):
            return Transform.of(self._lookup(frame, self._tree.root(frame), settings).planar())
        return None

    def _needs_pin(self, goal: FramedPose, frame: str) -> bool:
        return bool(goal.stamp_ns) and goal.frame != frame and self._tree.joins(frame, goal.frame)

    def _pinned(self, goal: FramedPose, settings: Settings) -> tuple[str, Transform]:
        if goal in self._pins:
            return self._pins[goal]
        root = self._tree.root(goal.frame)
        transform = self._lookup(root, goal.frame, settings, goal.stamp_ns)
        return root, transform @ goal.transform

    def _lookup(self, target: str, source: str, settings: Settings, stamp_ns: int = 0) -> Transform:
        tolerance_ns = round(settings.transform_tolerance * SECOND)
        with self._lock:
            return self._tree.lookup(
                target,
                source,
                now_ns=self.read_clock(),
                tolerance_ns=tolerance_ns,
                stamp_ns=stamp_ns,
            )
