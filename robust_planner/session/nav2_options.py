"""The options of a plugin's request that follow from its costmap."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from robust_planner.arrays import cell_of
from robust_planner.ends.refusals import is_near_zone
from robust_planner.grid.grid import LETHAL
from robust_planner.model import Request
from robust_planner.parameters import CommonParameters
from robust_planner.tours.rules import is_on

_MOST_OVERHANG = 10.0  # The most that start_tolerance may be, in metres.


class Nav2Options:
    """Gives each request the same parameters as the last if it can, so no stage starts afresh."""

    def __init__(self) -> None:
        self._last: tuple[CommonParameters, dict[str, Any], CommonParameters] | None = None

    def applied_to(self, request: Request) -> Request:
        """Return the request with the options that Nav2 expects."""
        given, options, last = request.parameters, _as_nav2_expects(request), self._last
        if last is None or last[0] is not given or last[1] != options:
            last = self._last = given, options, request.with_options(**options).parameters
        return replace(request, parameters=last[2])


def _as_nav2_expects(request: Request) -> dict[str, Any]:
    """Return the options under which a robot that NavFn would get moving gets a path like its."""
    given, cell = request.parameters, request.grid.resolution
    # MPPI counts its offsets in poses, and its stock values suit NavFn's, half a cell apart.
    options = {"pose_spacing": given.pose_spacing or cell / 2}
    if given.start_tolerance:
        # NavFn can always leave the cell that it starts in.
        options["start_tolerance"] = max(given.start_tolerance, cell, _overhang(request))
    return options


def _overhang(request: Request) -> float:
    """Return how far a polygon may reach into a keep-out zone that its origin is outside of.

    Nav2's controllers keep only the origin out of a zone, so they drive a robot to such a pose.
    """
    grid, shape = request.grid, request.parameters.shape
    place = grid.pose_to_cells(request.start)[:2]
    if shape.is_disc or not is_on(grid, request.start) or grid.data[cell_of(place)] == LETHAL:
        return 0.0
    reach = min(shape.outer_radius, _MOST_OVERHANG)
    return reach if is_near_zone(grid, place, reach / grid.resolution) else 0.0
