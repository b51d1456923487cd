"""The robot as a planner sees it: its shape, its limits, and the search for its manoeuvres."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, ClassVar

from robust_planner.geometry.footprint import Footprint
from robust_planner.grid import Grid, Terrain
from robust_planner.parameters import CommonParameters
from robust_planner.planners.manoeuvres import Finder
from robust_planner.planners.preparation import P, Preparation, as_grid, stop_for
from robust_planner.safety import BodyCheck, Limits
from robust_planner.stop import CancelToken


class Embodiment(Preparation[P]):
    """Derives the robot's body from the parameters and from what kind of method plans for it."""

    steers: ClassVar[bool] = False
    """Whether the method gives headings, and so must itself leave a tight start."""
    narrows_to_goal: ClassVar[bool] = False
    """Whether a goal inside the margin is still reached if the robot fits there."""
    has_disc_method: ClassVar[bool] = True
    """Whether there is a `_route`. Without one, the manoeuvre search plans every trip."""

    _finder: tuple[tuple[Any, ...], Finder] | None = None

    @property
    def moves_a_body(self) -> bool:
        """Whether a path is a body's motion, with turns on the spot and reversing spelt out."""
        settings = self.parameters
        is_limited = not (settings.turn_in_place or self.steers)
        is_plain = settings.footprint is None and not (settings.allow_reverse or is_limited)
        return not (is_plain and self.has_disc_method)

    @property
    def keeps_headings(self) -> bool:
        """Whether a path begins at the start's yaw, and every yaw on it is one to be driven."""
        return self.steers or self.moves_a_body

    @property
    def limits(self) -> Limits:
        """How the robot may move, if its path is the motion of a body."""
        settings = self.parameters
        spins = settings.turn_in_place and not self.steers
        return Limits(settings.turning_radius, spins, settings.allow_reverse)

    @property
    def footprint(self) -> Footprint:
        """The robot's shape, padded by all the room that this planner promises to keep."""
        shape = self.parameters.shape
        extra = 0.0 if self.narrows_to_goal else self.margin - self.robot_radius
        return replace(shape, padding=shape.padding + extra) if extra else shape

    @property
    def insists_on_margin(self) -> bool:
        """Whether a body is refused where the method finds no way, and not searched for."""
        return not self.fits_footprints

    def prepare(self, grid: Grid, *, cancel: CancelToken | None = None) -> None:
        """Do the work for the whole map now, with no time limit, so that `plan` need do none."""
        with self._lock:
            super().prepare(grid, cancel=cancel)
            if self.moves_a_body:
                self._finder_on(self._terrain_of(grid)).prepare(stop_for(math.inf, cancel))

    def body_check(self, grid: Grid, settings: CommonParameters | None = None) -> BodyCheck:
        """Return the last check on `grid`, for the motions of this planner's robot."""
        read = self._as_read(as_grid(grid))
        return BodyCheck(read, settings or self.parameters, self.footprint, self.limits)

    def _finder_on(self, terrain: Terrain) -> Finder:
        """Return the manoeuvre search, which is kept while the grid and the robot stay the same."""
        settings, robot = self.parameters, (self.footprint, self.limits)
        prices = settings.reverse_penalty, settings.cusp_penalty
        recipe = terrain.field, terrain.grid, robot, prices
        if self._finder is None or self._finder[0] != recipe:
            self._finder = recipe, Finder(terrain, settings, *robot)
        return self._finder[1]
