"""The last check for a path that is a body's motion: it is safe, and the robot can make it."""

from __future__ import annotations

from collections.abc import Sequence

from robust_planner.arrays import FloatArray
from robust_planner.errors import InputError, PlanningError, Reason
from robust_planner.geometry.footprint import Footprint
from robust_planner.grid import Grid
from robust_planner.grid.values import MAX_MARGIN_CELLS
from robust_planner.parameters import CommonParameters
from robust_planner.safety.disc import Certificate, DiscCheck
from robust_planner.safety.limits import Limits, subdivided
from robust_planner.safety.polygon import PolygonCheck


class BodyCheck:
    """Judges rows of x, y and heading, in cells, for a round or polygonal robot with limits."""

    def __init__(
        self, grid: Grid, parameters: CommonParameters, footprint: Footprint, limits: Limits
    ) -> None:
        self.grid, self.footprint, self.limits = grid, footprint, limits
        radius, cell = footprint.padding, grid.resolution
        if not footprint.is_disc and footprint.outer_radius > MAX_MARGIN_CELLS * cell:
            raise InputError(
                f"the footprint reaches {footprint.outer_radius:g} m from the robot's origin, "
                f"which is over {MAX_MARGIN_CELLS} cells of {cell:g} m; use coarser cells"
            )
        self.shape = (
            DiscCheck(grid, parameters, radius, robot_radius=parameters.shape.padding)
            if footprint.is_disc
            else PolygonCheck(grid, parameters, footprint)
        )

    def certify(self, poses: FloatArray) -> Certificate:
        """Check the whole motion, and raise if it is unsafe or beyond the robot's limits."""
        if fault := self.limits.first_fault(poses, self.grid.resolution):
            x, y = self.grid.to_world(poses[fault[0], :2])
            raise PlanningError(
                Reason.NO_PATH,
                f"the path failed the safety check: near ({x:.2f}, {y:.2f}) it {fault[1]}",
            )
        return self.shape.certify(subdivided(poses))

    def allows(self, poses: FloatArray) -> bool:
        """Tell whether `certify` would pass the motion."""
        try:
            self.certify(poses)
        except PlanningError:
            return False
        return True

    def fits(self, pose: Sequence[float] | FloatArray) -> bool:
        """Tell whether the robot may stand at the pose with no need of a way out."""
        if isinstance(self.shape, DiscCheck):
            return self.shape.keeps(pose, self.shape.margin)
        return self.shape.fits(pose)
