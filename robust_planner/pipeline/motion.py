"""A body's path as it is put together, from a method's routes and manoeuvres."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from robust_planner.arrays import FloatArray, path_length
from robust_planner.ends import End
from robust_planner.methods.base import Route


@dataclass
class Motion:
    """A path in the making, in cells, and the stretches of it that the manoeuvre search made."""

    parts: list[FloatArray] = field(default_factory=list)
    manoeuvres: list[list[int]] = field(default_factory=list)
    cut_short: bool = False
    partial: bool = False
    source: Route | None = None
    """The longest of the method's routes that it follows, whose evidence it shows."""

    @property
    def poses(self) -> FloatArray:
        """All the poses, with those at which two parts meet once."""
        return np.vstack([*(part[:-1] for part in self.parts), self.parts[-1][-1:]])

    def add(self, poses: FloatArray, *, searched: bool) -> None:
        """Append poses, of which the first is the last so far."""
        first = sum(len(part) - 1 for part in self.parts)
        self.parts.append(poses)
        if searched and len(poses) > 1:
            joins = self.manoeuvres and self.manoeuvres[-1][1] == first
            begins = self.manoeuvres.pop()[0] if joins else first
            self.manoeuvres.append([begins, first + len(poses) - 1])

    def follow(self, start: End, poses: FloatArray) -> None:
        """Append poses of a method's route, after the start's lead if there is nothing yet."""
        if not self.parts and start.lead is not None:
            self.add(start.lead, searched=True)
        self.add(poses, searched=False)

    def extend(self, other: Motion) -> None:
        """Append a motion that begins where this one ends."""
        poses, done = other.poses, 0
        for first, last in other.manoeuvres:
            self.add(poses[done : first + 1], searched=False)
            self.add(poses[first : last + 1], searched=True)
            done = last
        self.add(poses[done:], searched=False)
        self.cut_short |= other.cut_short
        sources = [each for each in (self.source, other.source) if each]
        self.source = max(sources, key=lambda each: path_length(each.points), default=None)

    def as_route(self, states_expanded: int) -> Route:
        """Return the finished motion."""
        poses, source = self.poses, self.source or Route(np.zeros((1, 2)))
        details = source.details | {
            "manoeuvres": self.manoeuvres,
            "states_expanded": states_expanded,
        }
        return Route(
            poses[:, :2], details, source.sketch, poses[:, 2], self.cut_short, self.partial
        )
