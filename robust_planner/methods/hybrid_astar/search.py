"""Sets up the manoeuvre search for one robot on one terrain, and runs it. In cell coordinates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robust_planner.arrays import FloatArray, Point, cell_of
from robust_planner.ends.end import AT_REST, End
from robust_planner.errors import InputError
from robust_planner.geometry.footprint import Footprint
from robust_planner.grid import Terrain
from robust_planner.grid.values import risk_price
from robust_planner.methods.hybrid_astar._body import Body
from robust_planner.methods.hybrid_astar._distances import Blocks
from robust_planner.methods.hybrid_astar._search import TreeSearch
from robust_planner.methods.hybrid_astar._smoothing import Smoother, poses_along
from robust_planner.model import Drive
from robust_planner.parameters import CommonParameters
from robust_planner.stop import Stop

COMFORT_METRES = 0.25
"""With less room than this round its polygon, a robot pays more for each metre."""

# The bell-shaped cost of risk is approximated by a parabola that ends at `_RISK_ERRORS` tracking
# errors. For a polygon it is multiplied by `_RISK_FACTOR`, because a corner passes an obstacle in a
# short length, and errors in heading add to the risk. On real maps a lower factor left a cart with
# more risk, and a higher one only made paths longer.
_RISK_ERRORS, _RISK_FACTOR = 3.3, 1.5
# The cost of turning one radian on the spot, in outer radii of travel, and its minimum in metres.
_SPIN_RADII, _LEAST_SPIN_METRES = 0.7, 0.15
# The extra cost of a metre at full lock. The search must still turn readily, or it would try every
# gentler way first. The smoother then widens the turns, and more would lengthen the path.
_LOCK_COST_IN_SEARCH, _LOCK_COST_IN_SMOOTHER = 0.15, 0.6
# The width of the coarsest bins is the largest of half the robot's width, a share of its turning
# radius and a number of cells. That of the finest is the larger of a share of the half width and a
# number of cells. Larger bins are quicker.
_BIN_RADII, _LEAST_BIN_CELLS = 0.3, 2.5
_FINEST_BIN_SHARE, _FINEST_BIN_CELLS = 1 / 7, 0.4
# The heuristic's blocks are at most this wide, and too narrow to span a wall and its margins.
_BLOCK_METRES, _BLOCK_SHARE = 0.2, 0.67
_LEAST_RADIUS_CELLS, _MOST_RADIUS_CELLS = 0.01, 100_000
_MOST_LEVELS = 6
# A search keeps about 500 bytes for each state that it expands.
_MOST_EXPANSIONS = 500_000
# The expansions without progress after which a narrow place is given up while there may be others,
# and when there are none. More pass harder places, and make a detour or a refusal slower.
_PATIENCE, _LAST_PATIENCE = 2_500, 10_000
_MOST_BOTTLENECKS = 20
_LEAST_OPEN_CLEARANCE = 0.5  # No open cell's centre has less.


class Manoeuvre(NamedTuple):
    """A motion from a start to a goal, with their leads."""

    poses: FloatArray
    cut_short: bool = False


class Failure(NamedTuple):
    """Why a search found nothing."""

    is_cut_off: bool = False
    """Whether not even the inner disc has a way."""
    stuck_end: str | None = None
    """Either "start" or "goal", if the robot cannot get far from that end."""
    bottleneck: Point | None = None
    """A narrow place that the body could not pass, and that there is no way round."""
    shortfall: float = math.inf
    """How near to the first goal the search came."""


class ManoeuvreSearch:
    """Finds manoeuvres. It keeps what it has measured, so it is good for one grid only.

    Attributes:
        body: Tests poses and motions.
        risky_room: The room below which a polygon pays for its risk; 0 with no tracking error.
        expanded: The states that all searches of this request have expanded.
        failure: Why the last unsuccessful search failed.
    """

    def __init__(
        self, terrain: Terrain, parameters: CommonParameters, footprint: Footprint, drive: Drive
    ) -> None:
        cell, is_costmap = terrain.grid.resolution, terrain.grid.kind == "costmap"
        shape, radius = footprint.scaled(1 / cell), drive.turning_radius / cell
        if not _LEAST_RADIUS_CELLS <= radius <= _MOST_RADIUS_CELLS:
            raise InputError(
                f"turning_radius is {radius:g} cells of this grid, and must be from "
                f"{_LEAST_RADIUS_CELLS} to {_MOST_RADIUS_CELLS:,}"
            )
        self.drive = drive
        motions = {
            "turning_radius": radius,
            "reverses": drive.allow_reverse,
            "spins": drive.turn_in_place,
            "reverse_cost": parameters.reverse_penalty,
            "spin_cost": max(_SPIN_RADII * shape.outer_radius, _LEAST_SPIN_METRES / cell),
            "cusp_cost": parameters.cusp_penalty / cell,
            "bend_cost": _LOCK_COST_IN_SMOOTHER * radius**2,
        }
        # The terrain's costs are those of a disc, and don't see a corner that swings out.
        weight = (parameters.cost_weight if is_costmap else parameters.wall_weight) / 2
        least_room = parameters.costmap_room * (is_costmap and not shape.is_disc)
        comfort = 0.0 if shape.is_disc else COMFORT_METRES / cell
        self.risky_room = 0.0
        if (risk := risk_price(terrain.grid, parameters, terrain.robot_radius)).height and comfort:
            # One parabola stands for both costs: its range is theirs, weighted by their heights.
            height = _RISK_FACTOR * risk.height
            self.risky_room = _RISK_ERRORS * risk.error
            comfort = (weight * comfort + height * self.risky_room) / (weight + height)
            weight += height
        self.body = Body(terrain.field, shape, motions, least_room, comfort, weight)
        self._terrain, self.expanded, self.failure = terrain, 0, Failure()

        spacing = max(shape.half_width, _BIN_RADII * radius, _LEAST_BIN_CELLS)
        finest = max(_FINEST_BIN_SHARE * shape.half_width, _FINEST_BIN_CELLS)
        spacing = min(spacing, finest * 2 ** (_MOST_LEVELS - 1))
        levels = 1 + math.ceil(math.log2(spacing / finest))
        side = round(min(_BLOCK_METRES / cell, _BLOCK_SHARE * shape.half_width))
        self._blocks = Blocks(self.body, side)
        self._search = TreeSearch(self._blocks, spacing, levels, _LOCK_COST_IN_SEARCH * radius**2)
        self._smoother = Smoother(self.body, spacing)

    def begin_request(self) -> None:
        """Forget the ends and the count of the last request."""
        self.body.forget_ends()
        self.expanded = 0

    def prepare(self, stop: Stop) -> None:
        """Measure the whole map now, so that no search has to."""
        self._blocks.measure_all(stop)

    def between(
        self,
        starts: Sequence[End],
        goals: Sequence[End],
        stop: Stop,
        *,
        free_heading: bool = False,
        budget: int = _MOST_EXPANSIONS,
    ) -> Manoeuvre | None:
        """Return a manoeuvre from any start to any goal, or None if the search finds none.

        With `free_heading` it may arrive at another heading than its goal's.
        """
        if self._is_fenced_off(starts, goals, stop):
            self.failure = Failure(is_cut_off=True)
            return None
        try:
            found = self._round_bottlenecks(starts, goals, budget, stop)
        finally:
            self._blocks.reopen()
        if found is None:
            return None
        start, goal = starts[found[0]], goals[found[1]]
        poses, cut_short = self._smoothed(start, found[2], goal.gear, free_heading, stop)
        # Rounding has added up along the pieces.
        poses[-1, : 2 if free_heading else 3] = goal.pose[: 2 if free_heading else 3]
        if goal.lead is not None:
            poses = np.vstack([poses, goal.lead[1:]])
        return Manoeuvre(poses, cut_short)

    def towards(self, starts: Sequence[End], aim: Point, target: Point, stop: Stop) -> Manoeuvre:
        """Return a manoeuvre that makes for `aim`, and ends as near to `target` as it gets."""
        index, pieces = self._search.approach(
            _rows(starts), _rows([End((*aim, 0.0))])[0], *target, stop
        )
        self.expanded += self._search.expanded
        stop.check()
        return self._smoothed(starts[index], pieces, AT_REST, True, stop)

    def _round_bottlenecks(
        self, starts: Sequence[End], goals: Sequence[End], budget: int, stop: Stop
    ) -> tuple[int, int, FloatArray] | None:
        """Search, and block in the heuristic each narrow place at which the search is held up.

        The heuristic knows only the inner disc. If it leads to a passage that the body cannot take,
        the search would otherwise fill the whole room in front of it before trying another.
        """
        closed = 0
        while not (found := self._run(starts, goals, budget, _PATIENCE, stop)):
            if self._search.bottleneck is None or closed == _MOST_BOTTLENECKS:
                break
            self._blocks.close(*self._search.bottleneck)
            closed += 1
        if found or not closed:
            return found
        # There is no easy way round, so the first passage is worth a longer try.
        self._blocks.reopen()
        return self._run(starts, goals, budget, _LAST_PATIENCE, stop)

    def _is_fenced_off(self, starts: Sequence[End], goals: Sequence[End], stop: Stop) -> bool:
        """Tell whether closed cells part the ends. The heuristic can miss a thin line of them."""
        if not self._terrain.grid.has_closed:
            return False
        open_cells = self._terrain.connectivity_keeping(_LEAST_OPEN_CLEARANCE)
        here, there = ({cell_of(end.pose[:2]) for end in ends} for ends in (starts, goals))
        return not any(open_cells.joined(a, b, stop) for a in here for b in there)

    def _run(
        self, starts: Sequence[End], goals: Sequence[End], budget: int, patience: int, stop: Stop
    ) -> tuple[int, int, FloatArray] | None:
        search = self._search
        found = search.run(_rows(starts), _rows(goals), budget, patience, stop)
        self.expanded += search.expanded
        if found is None:
            stop.check()
            place = search.bottleneck and search.bottleneck[:2]
            self.failure = Failure(not search.expanded, search.stuck_end, place, search.shortfall)
        return found

    def _smoothed(
        self, start: End, pieces: FloatArray, last_gear: int, free_heading: bool, stop: Stop
    ) -> Manoeuvre:
        pieces, finished = self._smoother.smooth(
            start.pose, pieces, start.gear, last_gear, free_heading, stop
        )
        poses = poses_along(start.pose, pieces)
        if start.lead is not None:
            poses = np.vstack([start.lead[:-1], poses])
        return Manoeuvre(poses, not finished)


def _rows(ends: Sequence[End]) -> list[tuple[float, float, float, float, int]]:
    return [(*end.pose, end.cost, end.gear) for end in ends]
