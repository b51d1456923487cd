"""A small transform tree: what tf2 does for a planner, with no ROS."""

from __future__ import annotations

import bisect
import functools
from dataclasses import dataclass, field

from robust_planner.errors import InputError
from robust_planner.session.errors import StaleTransformError, TransformError
from robust_planner.transform import Transform

SECOND = 1_000_000_000
MAX_FRAMES = 10_000
_HISTORY_NS, _MAX_SAMPLES = 10 * SECOND, 2000
# A sample that is later in coming than this is not late: its publisher has started again.
_RESTART_NS = 2 * SECOND


@dataclass
class _Link:
    """The recent transforms from one frame's parent to it, oldest first."""

    parent: str
    child: str
    static: bool
    stamps: list[int] = field(default_factory=list)
    samples: list[Transform] = field(default_factory=list)

    def add(self, stamp_ns: int, transform: Transform) -> None:
        if self.static or (self.stamps and stamp_ns < self.stamps[-1] - _RESTART_NS):
            self.drop(len(self.stamps))
        place = bisect.bisect_right(self.stamps, stamp_ns)
        self.stamps.insert(place, stamp_ns)
        self.samples.insert(place, transform)
        expired = bisect.bisect_left(self.stamps, self.stamps[-1] - _HISTORY_NS) - 1
        self.drop(max(expired, len(self.stamps) - _MAX_SAMPLES, 0))

    def drop(self, count: int) -> None:
        del self.stamps[:count], self.samples[:count]

    def at(self, stamp_ns: int) -> Transform:
        after = bisect.bisect_right(self.stamps, stamp_ns)
        if after in (0, len(self.stamps)):
            return self.samples[max(after - 1, 0)]
        first, last = self.stamps[after - 1 : after + 1]
        share = (stamp_ns - first) / (last - first)
        return self.samples[after - 1].towards(self.samples[after], share)


class TransformTree:
    """Frames, each with one parent and ten seconds of history. It takes no lock of its own."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}

    def add(
        self, parent: str, child: str, stamp_ns: int, transform: Transform, *, static: bool = False
    ) -> None:
        """Record the pose of `child` in `parent`."""
        link = self._links.get(child)
        if link is None or link.parent != parent or link.static != static:
            if not parent or not child:
                raise InputError(f"a transform must name two frames, not '{parent}' and '{child}'")
            if child in self._lineage(parent):
                raise InputError(f"a transform from '{parent}' to '{child}' would close a loop")
            if link is None and len(self._links) >= MAX_FRAMES:
                raise InputError(f"frame '{child}' is over the limit of {MAX_FRAMES:,} frames")
            link = self._links[child] = _Link(parent, child, static)
        link.add(stamp_ns, transform)

    def reset(self) -> None:
        """Forget all motion. Static transforms stay, as they are sent only once."""
        for link in self._links.values():
            if not link.static:
                link.drop(len(link.stamps))

    def has_motion(self) -> bool:
        """Tell whether any transform that is not static has arrived."""
        return not all(link.static for link in self._links.values())

    def root(self, frame: str) -> str:
        """Return the frame at the top of this one's tree."""
        return self._lineage(frame)[-1]

    def joins(self, target: str, source: str) -> bool:
        """Tell whether transforms, however old, have joined the two frames."""
        return self.root(target) == self.root(source)

    def lookup(
        self, target: str, source: str, *, now_ns: int, tolerance_ns: int, stamp_ns: int = 0
    ) -> Transform:
        """Return the pose of `source` in `target` at `stamp_ns`, or for 0 the newest.

        Raises:
            TransformError: The frames are not joined, or no sample is within the tolerance.
        """
        failure = f"no transform from '{source}' to '{target}'"
        if not self.joins(target, source):
            raise TransformError(f"{failure}: {self.why_apart(target, source)}")
        above = self._lineage(target), self._lineage(source)
        shared = set(above[0]) & set(above[1])
        chains = [[self._links[f] for f in reversed(side) if f not in shared] for side in above]
        moving = [link for chain in chains for link in chain if not link.static]
        for link in moving:
            if fault := _fault(link, stamp_ns, now_ns, tolerance_ns):
                raise type(fault)(f"{failure}: '{link.parent}' to '{link.child}' {fault}")
        when = stamp_ns or min((link.stamps[-1] for link in moving), default=0)
        to_target, to_source = (
            functools.reduce(Transform.__matmul__, (link.at(when) for link in chain), Transform())
            for chain in chains
        )
        return to_target.inverse() @ to_source

    def why_apart(self, target: str, source: str) -> str:
        """Say what is missing between two frames that are not joined."""
        known = sorted({*self._links, *(link.parent for link in self._links.values())})
        if not known:
            return "no transform has arrived on tf or tf_static"
        for frame in (source, target):
            if frame not in known:
                listed = ", ".join(known[:12]) + (", ..." if len(known) > 12 else "")
                return f"no transform mentions '{frame}', only {listed}"
        roots = self.root(source), self.root(target)
        return f"they are in separate trees, under '{roots[0]}' and '{roots[1]}'"

    def _lineage(self, frame: str) -> list[str]:
        frames = [frame]
        while link := self._links.get(frames[-1]):
            frames.append(link.parent)
        return frames


def _fault(link: _Link, stamp_ns: int, now_ns: int, tolerance_ns: int) -> TransformError | None:
    """Return why the link cannot answer for that time, if it cannot."""
    if not link.stamps:
        return StaleTransformError("has not been sent since the clock jumped back")
    if (age := min(stamp_ns or now_ns, now_ns) - link.stamps[-1]) > tolerance_ns:
        return StaleTransformError(
            f"is {age / SECOND:.2f} s old, over the transform_tolerance of "
            f"{tolerance_ns / SECOND:g} s; check its publisher, and that use_sim_time matches"
        )
    if stamp_ns and (age := link.stamps[0] - stamp_ns) > tolerance_ns:
        return TransformError(
            f"is known only from {age / SECOND:.2f} s after the pose's stamp; "
            "stamp the pose with the current time, or with 0"
        )
    return None
