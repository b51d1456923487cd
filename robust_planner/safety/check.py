"""The verdict on a path. All lengths are in cells.

A path is safe if the robot can make its motion, and is clear all along it. There are two
exceptions. A path may begin with a way out. For a planner that narrows to its goal, it may also end
with a way in, which is a way out driven backwards. The lanes of a zone set bind all of it.
"""

from __future__ import annotations

import copy
import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.errors import InputError, PlanningError, Reason
from robust_planner.geometry.footprint import Footprint
from robust_planner.grid import Grid
from robust_planner.grid.values import (
    MAX_MARGIN_CELLS,
    margin_in_cells,
    range_in_cells,
    thresholds,
)
from robust_planner.model import Robot
from robust_planner.parameters import CommonParameters
from robust_planner.safety.escape import EscapeRule
from robust_planner.safety.lanes import first_offence, wrong_way_in
from robust_planner.safety.limits import first_fault
from robust_planner.safety.motion import Steps, as_driven, subdivided, with_headings
from robust_planner.safety.shape import Shape
from robust_planner.zones import Zone, ZoneSet

_MOST_DEPTH = 200.0
# Distances are reported up to this far beyond the margin.
_RANGE_METRES = 3.0
_NO_ZONES = ZoneSet()

_Pose = Sequence[float] | FloatArray


class Certificate(NamedTuple):
    """What the check found, in cells."""

    least_clearance: float
    start_escape: float = 0.0
    """The length of the way out. In a turn on the spot, the way of the furthest corner counts."""
    goal_approach: float = 0.0
    """The length of the way in."""
    start_depth: float = 0.0
    """How far the start is inside an obstacle."""
    least_gap: float | None = None
    """For a polygon, a lower bound on its distance from the obstacles."""


class Check:
    """Judges one robot's paths on one grid.

    Attributes:
        shape: The robot with its whole margin.
        robot_radius: The radius of the largest disc in the robot itself.
    """

    def __init__(self, grid: Grid, parameters: CommonParameters, robot: Robot) -> None:
        self.grid, self.robot, self.shape = grid, robot, _on(grid, parameters, robot.padded)
        self.margin = self.shape.margin
        radius = min(robot.footprint.inner_radius, robot.padded.inner_radius)
        self.robot_radius = margin_in_cells(grid, radius)
        self.start_tolerance = min(parameters.start_tolerance / grid.resolution, _MOST_DEPTH)
        self.zones, self._order = parameters.zones or _NO_ZONES, 1
        self.reach = self.margin + range_in_cells(grid, _RANGE_METRES)

    @functools.cached_property
    def escape(self) -> EscapeRule:
        """The rule for a way out."""
        robot, body_radius = self.robot, self.robot_radius * self.robot.footprint.is_disc
        radius = robot.drive.turning_radius if robot.drive and not robot.turns_in_place else 0.0
        radius /= self.grid.resolution
        return EscapeRule(self.shape, self.legal, body_radius, radius, self.start_tolerance)

    @functools.cached_property
    def legal(self) -> Shape:
        """The least shape that must be clear: `shape`, or the robot alone if its margin narrows."""
        if not self.robot.narrows_to_goal:
            return self.shape
        return Shape(self.grid, self.shape.values, Footprint.disc(self.robot_radius))

    def certify(self, poses: FloatArray) -> Certificate:
        """Check the poses and all that lies between them, and raise if the path is unsafe."""
        motion, drive = self.motion_of(poses), self.robot.drive
        if drive and (fault := first_fault(drive, motion, self.grid.resolution)):
            raise self._refusal(motion[fault[0]], f"it {fault[1]}")
        if offence := self.offence(motion):
            raise self._refusal(offence[0], f"it {wrong_way_in(offence[1])}")
        clearance = self.least_clearance(motion)
        gap = self.shape.least_gap(motion, self.reach)
        if self.shape.breach(motion) is None:
            return Certificate(max(clearance, self.margin * (gap is None)), least_gap=gap)

        motion = subdivided(motion, self.shape.lever)
        first, last = self._ways(motion)
        depth = max(0.0, -self.escape.gaps(motion[:1])[0])
        ways = self._length(motion[: first + 1]), self._length(motion[last:])
        return Certificate(clearance, *ways, depth, gap)

    def allows(self, poses: FloatArray) -> bool:
        """Tell whether `certify` would pass the path."""
        try:
            self.certify(poses)
        except PlanningError:
            return False
        return True

    def offence(self, motion: FloatArray) -> tuple[FloatArray, Zone] | None:
        """Return where a motion first goes the wrong way in a lane that binds it, and the lane."""
        return first_offence(self.zones.binding, self.grid, motion[:: self._order])

    def is_open(self, motion: FloatArray) -> bool:
        """Tell whether the robot is clear all along a motion, and keeps to the lanes."""
        return self.shape.breach(motion) is None and self.offence(motion) is None

    def backwards(self) -> Check:
        """Return the check for ways that are listed from their end, as ways in are found."""
        check = copy.copy(self)
        check._order = -1
        return check

    def motion_of(self, poses: FloatArray) -> FloatArray:
        """Return the motion that a path stands for, with poses at most a cell apart."""
        if poses.shape[1] == 3:
            poses = as_driven(poses, may_ignore_headings=self.robot.drive is None)
        return subdivided(poses)

    def fits(self, pose: _Pose) -> bool:
        """Tell whether the robot is clear at a pose, and so needs no way out."""
        return bool(self.shape.clear(np.array([pose], np.float64))[0])

    def may_end_at(self, pose: _Pose) -> bool:
        """Tell whether `legal` is clear at a pose."""
        return bool(self.legal.clear(np.array([pose], np.float64))[0])

    def gap(self, pose: _Pose) -> float:
        """Return the outline's distance from the obstacles up to the margin, or minus its depth."""
        return float(self.escape.gaps(np.array([pose], np.float64))[0])

    def may_start_at(self, pose: _Pose) -> bool:
        """Tell whether a pose is outside every obstacle, or within start_tolerance of that."""
        return self.escape.may_start_at(np.array([pose], np.float64))

    def least_clearance(self, motion: FloatArray) -> float:
        """Return a tight lower bound on the origin's distance from the obstacles."""
        return self.shape.obstacles.least_clearance(motion, self.reach)

    def way_out(self, motion: FloatArray) -> int | None:
        """Return the pose at which the way out ends, or None if the motion has no allowed one.

        A robot that stays where it is needs no way out, but must not touch an obstacle.
        """
        if self.fits(motion[0]):
            return 0
        if (motion == motion[0]).all():
            return len(motion) - 1 if self.gap(motion[0]) > 0 else None
        # A robot that grazes the margin may be clear at one pose and not at the next. So the way
        # out goes on to the last breach within its reach, wherever the poses happen to lie.
        along = Steps.of(with_headings(motion)).travel()
        motion = motion[: np.searchsorted(along, self.escape.longest + 2, "right")]
        done = 0
        for end in np.flatnonzero(self.shape.clear(motion)).tolist():
            if end > done:
                if (breach := self.shape.breach(motion[end:])) is None:
                    return end if self.escape.allows(motion[: end + 1]) else None
                done = end + breach
        return None

    def meeting_point(self, motion: FloatArray) -> int | None:
        """Return where a way out meets a way in, on a path that never reaches the margin."""
        if not self._may_narrow(motion) or self.shape.clear(motion).any():
            return None
        widest = int(self.escape.gaps(motion).argmax())
        ways = motion[: widest + 1], motion[widest:][::-1].copy()
        return widest if all(map(self.escape.allows, ways)) else None

    def _ways(self, motion: FloatArray) -> tuple[int, int]:
        """Return where the way out ends and the way in begins, or raise if more is unsafe."""
        if (meeting := self.meeting_point(motion)) is not None:
            return meeting, meeting
        last = self._way_in(motion)
        first = self.way_out(motion[: last + 1])
        if first is None:
            raise self._unsafe(motion[0])
        if last > first and (breach := self.shape.breach(motion[first : last + 1])) is not None:
            raise self._unsafe(motion[first + breach])
        return first, last

    def _way_in(self, motion: FloatArray) -> int:
        """Return the pose at which an allowed way in begins, or else the last pose."""
        end = len(motion) - 1
        if not (self._may_narrow(motion) and (clear := self.shape.clear(motion)).any()):
            return end
        first = int(np.flatnonzero(clear)[-1])
        return first if self.escape.allows(motion[first:][::-1].copy()) else end

    def _may_narrow(self, motion: FloatArray) -> bool:
        """Tell whether the path ends inside the margin, where the robot may end."""
        return (
            self.robot.narrows_to_goal and self.may_end_at(motion[-1]) and not self.fits(motion[-1])
        )

    def _length(self, way: FloatArray) -> float:
        lengths, turns, _ = Steps.of(with_headings(way))
        return float(np.where(lengths, np.abs(lengths), self.shape.lever * np.abs(turns)).sum())

    def _unsafe(self, pose: FloatArray) -> PlanningError:
        margin = self.robot.padded.padding
        does = f"comes within {margin:.2f} m of" if margin else "touches"
        who = "it" if self.robot.padded.is_disc else "the footprint"
        reach = self.robot.padded.outer_radius + 2.5 * self.grid.resolution
        zone = self.zones.blocked.first_near(self.grid.to_world([pose[:2]]), reach)
        cause = f"{who} {does} an obstacle, or its origin enters a closed cell"
        return self._refusal(pose, f"{cause}, at {zone}" if zone else cause)

    def _refusal(self, pose: FloatArray, cause: str) -> PlanningError:
        x, y = self.grid.to_world(pose[:2])
        return PlanningError(
            Reason.NO_PATH, f"the path failed the safety check: near ({x:.2f}, {y:.2f}) {cause}"
        )


def _on(grid: Grid, parameters: CommonParameters, footprint: Footprint) -> Shape:
    """Return a footprint, given in metres, on a grid, or raise if it spans too many cells."""
    cell = grid.resolution
    if footprint.is_disc:
        footprint = replace(footprint, padding=margin_in_cells(grid, footprint.padding))
    elif footprint.outer_radius <= MAX_MARGIN_CELLS * cell:
        footprint = footprint.scaled(1 / cell)
    else:
        raise InputError(
            f"the footprint reaches {footprint.outer_radius:g} m from the robot's origin, "
            f"which is over {MAX_MARGIN_CELLS} cells of {cell:g} m; use coarser cells"
        )
    return Shape(grid, thresholds(grid, parameters), footprint)
