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
from robust_planner.traffic import rules_on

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
_PATIENCE, _LAST_PATIENCE = 2_000, 6_000
# The same for an end that the coarsest steps cannot leave, by whether the robot reverses. One that
# does not has half the moves to try from each state, and needs more states.
_HEMMED_PATIENCE = {True: 3_000, False: 6_000}
_APPROACH_PATIENCE = 3_000  # The same for a search that only gets as near as it can.
_MOST_BOTTLENECKS = 20
# Between ends that are so many of its widths apart, the search keeps to a band, whose width is the
# larger of a number of blocks and of turning radii. A wider one finds cheaper paths, more slowly.
_FAR_BANDS, _BAND_BLOCKS, _BAND_RADII = 16, 30, 6
_LEAST_OPEN_CLEARANCE = 0.5  # No open cell's centre has less.

_Found = tuple[int, int, FloatArray]
"""The index of a start, that of a goal, and the pieces between them."""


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
    is_exhausted: bool = False
    """Whether every motion from the stuck end was tried. If not, the search gave up."""

    @property
    def is_dead_end(self) -> bool:
        """Whether every motion that leads to the goal was tried."""
        return self.stuck_end == "goal" and self.is_exhausted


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
            "slides": drive.allow_sideways,
            "reverse_cost": parameters.backward_penalty,
            "sideways_cost": drive.sideways_penalty,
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
        if parameters.has_traffic_rules:
            self.body.rules = rules_on(terrain, parameters, (terrain.arrays.cost, terrain.field))
        self._terrain, self.expanded, self.failure = terrain, 0, Failure()
        # The ends that this request has found stuck, with how far the robot gets from them.
        self._traps: dict[tuple[object, ...], tuple[float, Failure]] = {}

        spacing = max(shape.half_width, _BIN_RADII * radius, _LEAST_BIN_CELLS)
        finest = max(_FINEST_BIN_SHARE * shape.half_width, _FINEST_BIN_CELLS)
        spacing = min(spacing, finest * 2 ** (_MOST_LEVELS - 1))
        levels = 1 + math.ceil(math.log2(spacing / finest))
        side = round(min(_BLOCK_METRES / cell, _BLOCK_SHARE * shape.half_width))
        self._blocks = Blocks(self.body, side)
        self._band_width = max(_BAND_BLOCKS * self._blocks.side, _BAND_RADII * radius)
        self._search = TreeSearch(self._blocks, spacing, levels, _LOCK_COST_IN_SEARCH * radius**2)
        self._smoother = Smoother(self.body, spacing)

    def begin_request(self) -> None:
        """Forget the ends and the count of the last request."""
        self.forget_ends()
        self.expanded = 0

    def forget_ends(self) -> None:
        """Forget which ends were admitted, and which were found stuck."""
        self.body.forget_ends()
        self._traps.clear()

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
        if failure := self._known_trap(starts, goals):
            self.failure = failure
            return None
        try:
            found = self._round_bottlenecks(starts, goals, budget, stop)
        finally:
            self._blocks.reopen()
        if found is None:
            if name := self.failure.stuck_end:
                ends = starts if name == "start" else goals
                self._traps[(name, *_rows(ends))] = self._search.reach, self.failure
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
            _rows(starts), _rows([End((*aim, 0.0))])[0], *target, _APPROACH_PATIENCE, stop
        )
        self.expanded += self._search.expanded
        stop.check()
        return self._smoothed(starts[index], pieces, AT_REST, True, stop)

    def _round_bottlenecks(
        self, starts: Sequence[End], goals: Sequence[End], budget: int, stop: Stop
    ) -> _Found | None:
        """Search, and block in the heuristic each narrow place at which the search is held up.

        The heuristic knows only the inner disc. If it leads to a passage that the body cannot take,
        the search would otherwise fill the whole room in front of it before trying another.
        """
        here, there, limit = starts[0].pose[:2], goals[0].pose[:2], self.expanded + budget
        is_far = math.dist(here, there) > _FAR_BANDS * self._band_width
        is_far &= self.body.rules is None  # The band's route knows no traffic rules.
        too_narrow: list[tuple[tuple[float, float, float], Failure]] = []
        is_in_doubt = False
        for _ in range(_MOST_BOTTLENECKS):
            if is_far:
                is_in_doubt |= self._blocks.confine(here, there, self._band_width, stop)
            if found := self._run(starts, goals, limit, _PATIENCE, stop):
                return found
            if (place := self._search.bottleneck) is None:
                break
            self._blocks.close(*place)
            if self._search.is_too_narrow:
                too_narrow.append((place, self.failure))
            else:
                is_in_doubt = True
        if is_in_doubt:
            # There is no easy way round, so whatever is wide enough is worth a longer try.
            self._blocks.reopen()
            for place, _ in too_narrow:
                self._blocks.close(*place)
            found = self._run(starts, goals, limit, _LAST_PATIENCE, stop)
        if too_narrow and not (self.failure.bottleneck or self.failure.stuck_end):
            self.failure = too_narrow[0][1]  # What followed may be due to blocking that place.
        return found

    def _known_trap(self, starts: Sequence[End], goals: Sequence[End]) -> Failure | None:
        """Return the failure of an earlier search that one of these ends would only repeat."""
        for name, ends, others in (("start", starts, goals), ("goal", goals, starts)):
            if trap := self._traps.get((name, *_rows(ends))):
                reach, failure = trap
                nearest = min(math.dist(ends[0].pose[:2], other.pose[:2]) for other in others)
                if nearest > reach:
                    return failure._replace(shortfall=nearest - reach)
        return None

    def _is_fenced_off(self, starts: Sequence[End], goals: Sequence[End], stop: Stop) -> bool:
        """Tell whether closed cells part the ends. The heuristic can miss a thin line of them."""
        if not self._terrain.grid.has_closed:
            return False
        open_cells = self._terrain.connectivity_keeping(_LEAST_OPEN_CLEARANCE)
        here, there = ({cell_of(end.pose[:2]) for end in ends} for ends in (starts, goals))
        return not any(open_cells.joined(a, b, stop) for a in here for b in there)

    def _run(
        self, starts: Sequence[End], goals: Sequence[End], limit: int, patience: int, stop: Stop
    ) -> _Found | None:
        """Search once, at most until the request's count of expansions reaches `limit`."""
        search, hemmed = self._search, max(patience, _HEMMED_PATIENCE[self.drive.allow_reverse])
        found = search.run(
            _rows(starts), _rows(goals), limit - self.expanded, patience, hemmed, stop
        )
        self.expanded += search.expanded
        if found is None:
            stop.check()
            place = search.bottleneck and search.bottleneck[:2]
            self.failure = Failure(
                search.is_cut_off, search.stuck_end, place, search.shortfall, search.is_exhausted
            )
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
