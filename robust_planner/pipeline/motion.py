"""A body's path as it is put together, from a method's routes and manoeuvres."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray, path_length
from robust_planner.ends import End
from robust_planner.methods.base import Route
from robust_planner.pipeline.problem import Problem
from robust_planner.safety.motion import Steps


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

    def with_stretches(self, changes: Sequence[tuple[int, int, FloatArray]]) -> Motion:
        """Return the motion with other poses from each first pose to each last, given in order."""
        if not changes:
            return self
        poses, searched = self.poses, np.zeros(len(self.poses) - 1, bool)
        for first, last in self.manoeuvres:
            searched[first:last] = True
        changed, done = replace(self, parts=[], manoeuvres=[]), 0
        # A stretch that ends the path may do so in another heading.
        ending = changes[-1][2] if changes[-1][1] == len(searched) else poses
        for first, last, stretch in [*changes, (len(searched), 0, ending[-1:])]:
            edges = done + 1 + np.flatnonzero(np.diff(searched[done:first]))
            for begins, ends in itertools.pairwise([done, *edges.tolist(), first]):
                changed.add(poses[begins : ends + 1], searched=searched[begins:ends].any().item())
            changed.add(stretch, searched=True)
            done = last
        return changed

    def as_route(self, states_expanded: int) -> Route:
        """Return the finished motion."""
        poses, source = self.poses, self.source or Route(np.zeros((1, 2)))
        details = source.details | {"states_expanded": states_expanded}
        ending = self.cut_short, self.partial
        return Route(poses[:, :2], details, source.sketch, poses[:, 2], *ending, self.manoeuvres)


def effort(poses: FloatArray, problem: Problem) -> float:
    """Return a motion's length, with what reversing, sliding, spinning and cusps add to it."""
    steps, given, search = Steps.of(poses), problem.request.parameters, problem.search
    driven = steps.priced(given.backward_penalty, search.drive.sideways_penalty)
    spins = (steps.lengths == 0) | search.drive.allow_sideways  # Such a robot never steers.
    spun = np.abs(steps.turns[spins]).sum() * search.body.outer_radius
    return float(
        driven + spun + len(steps.cusps) * given.cusp_penalty / problem.terrain.grid.resolution
    )


def stretch_round(
    along: FloatArray, tight: NDArray[np.intp], run_up: float, done: int
) -> tuple[int, int]:
    """Return the poses a run-up before the first tight place, and after those that follow it."""
    places = along[tight]
    gaps = np.flatnonzero(np.diff(places) > 2 * run_up)
    final = places[gaps[0]] if len(gaps) else places[-1]
    first = int(np.searchsorted(along, places[0] - run_up))
    last = int(np.searchsorted(along, final + run_up, "right"))
    # A scrap of path beside an end is not worth a join.
    first = 0 if along[first] < run_up / 2 else first
    last = len(along) - 1 if final + 1.5 * run_up > along[-1] else last
    return max(first, done), min(last, len(along) - 1)
