"""A robot: a footprint and a drive. Lengths are in metres."""

from __future__ import annotations

from dataclasses import dataclass

from robust_planner.geometry.footprint import Footprint


@dataclass(frozen=True)
class Drive:
    """The motions that a robot can make. `safety/limits.py` holds a path to them."""

    turning_radius: float
    """It does not bind a robot that turns on the spot, which can drive any arc."""
    turn_in_place: bool
    allow_reverse: bool
    back_out_distance: float = 0.0
    """How far a path may begin in reverse, without `allow_reverse`."""
    allow_sideways: bool = False
    """Whether it moves in any direction, also as it turns. It then reverses and spins too."""
    sideways_penalty: float = 1.0

    @property
    def gears(self) -> tuple[int, ...]:
        """The signs of the lengths that it can drive."""
        return (1, -1) if self.allow_reverse else (1,)


@dataclass(frozen=True)
class Robot:
    """What a path is planned and checked for."""

    footprint: Footprint
    """The robot's own shape, with the user's padding."""
    padded: Footprint
    """The same, with all the margin that the planner promises to keep."""
    drive: Drive | None = None
    """A robot with none is round, and free to follow any line whatever its headings."""
    is_body: bool = False
    """Whether its path spells out turns on the spot and reversing, and may hold manoeuvres."""
    narrows_to_goal: bool = False
    """Whether its path may end inside the planner's margin, where the robot itself still fits."""

    @property
    def turns_in_place(self) -> bool:
        """Whether it can take any heading where it stands."""
        return self.drive is None or self.drive.turn_in_place
