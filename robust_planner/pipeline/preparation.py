"""The first stage: what a planner keeps between calls, and when it must let go of it."""

from __future__ import annotations

from typing import Any, NamedTuple

from robust_planner.grid import Grid, Terrain
from robust_planner.grid.blocking import with_obstacles
from robust_planner.grid.keep_out import ZoneClosing
from robust_planner.grid.terrain import TERRAIN_PARAMETERS
from robust_planner.methods.base import Method
from robust_planner.methods.hybrid_astar import HybridAStar
from robust_planner.model import Request, Robot
from robust_planner.parameters import CommonParameters, specs
from robust_planner.pipeline.problem import Checks, Problem, disc_for, robot_for
from robust_planner.stop import Stop
from robust_planner.traffic import DirectedSearch, rules_key, rules_on
from robust_planner.zones.zone_set import Group

# The metres beyond a footprint's outer disc to which clearance is measured.
_BODY_RANGE = 0.5
# The same for `keep_side`. A corridor that is over twice as wide is open floor.
_SIDE_RANGE = 3.0
# A replan turns to and fro between the planner's parameters and those of its requests.
_OTHER_SETUPS = 2


class Setup(NamedTuple):
    """What follows from a method and one set of parameters, on any grid."""

    parameters: CommonParameters
    robot: Robot
    disc: Robot
    sizes: tuple[float, float, float]
    """The terrain's margin, range and robot radius."""
    terrain_key: tuple[Any, ...]
    """The values that a terrain is made from."""
    method_key: tuple[Any, ...]
    """The values that the method's structures are made from."""

    @classmethod
    def of(cls, method: Method[Any], parameters: CommonParameters) -> Setup:
        """Work it out."""
        disc, values = disc_for(method, parameters), vars(parameters)
        margin, radius = disc.padded.padding, disc.footprint.padding
        # The manoeuvre search skips its polygon tests where it sees that the outer disc fits.
        overhang = parameters.shape.outer_radius - radius
        for_body = overhang + _BODY_RANGE if overhang else 0.0
        for_side = _SIDE_RANGE * (parameters.keep_side != "none")
        sizes = margin, max(method.field_range(parameters, margin), for_body, for_side), radius
        kept_for = (
            name
            for name, spec in specs(method.Parameters).items()
            if not (spec.per_request or name in method.query_parameters)
        )
        return cls(
            parameters,
            robot_for(method, parameters, disc),
            disc,
            sizes,
            (*sizes, *(values[name] for name in TERRAIN_PARAMETERS)),
            tuple(values[name] for name in kept_for),
        )


class Preparation:
    """Keeps a terrain, and one method's structures, true to the newest grid and parameters."""

    def __init__(self, method: Method[Any], parameters: CommonParameters) -> None:
        self.method = method
        self.body_method = method if isinstance(method, HybridAStar) else HybridAStar(parameters)
        self._setups: list[Setup] = []
        self._checks: Checks | None = None
        self._zones: ZoneClosing | None = None
        self._blocked: tuple[Grid, Group, Grid] | None = None
        self._traffic: tuple[tuple[Any, ...], DirectedSearch] | None = None
        self._kept: tuple[Terrain, Setup] | None = None

    def problem(self, request: Request, stop: Stop) -> Problem:
        """Return a request's problem, with the method ready for it."""
        parameters = request.parameters
        grid = self.as_read(request.grid, parameters, stop)
        if self.method.abilities.on_demand:
            terrain = self.terrain(grid, parameters)
        else:
            terrain = self._completed(grid, parameters, stop)
        checks, traffic = self.checks(grid, parameters), self.traffic(terrain, parameters)
        return Problem(request, terrain, checks, self.method, self.body_method, stop, traffic)

    def complete(self, grid: Grid, parameters: CommonParameters, stop: Stop) -> None:
        """Do the work for the whole map. If `stop` ends it, the next call goes on from there."""
        terrain, robot = self._completed(grid, parameters, stop), self.setup(parameters).robot
        if robot.is_body:
            self.body_method.search(terrain, parameters, robot).prepare(stop)
        if traffic := self.traffic(terrain, parameters):
            traffic.prepare(stop)

    def traffic(self, terrain: Terrain, parameters: CommonParameters) -> DirectedSearch | None:
        """Return the directed search, if there are traffic rules."""
        if not parameters.has_traffic_rules:
            return None
        prices = self.method.prices(terrain, parameters)
        key = terrain.field, terrain.grid, prices[1], *rules_key(parameters)
        if self._traffic is None or self._traffic[0] != key:
            self._traffic = key, DirectedSearch(terrain, rules_on(terrain, parameters, prices))
        return self._traffic[1]

    def setup(self, parameters: CommonParameters) -> Setup:
        """Return what follows from the parameters."""
        for setup in self._setups:
            if setup.parameters is parameters:
                return setup
        self._setups = [setup := Setup.of(self.method, parameters), *self._setups[:_OTHER_SETUPS]]
        return setup

    def checks(self, grid: Grid, parameters: CommonParameters) -> Checks:
        """Return the last checks on a grid."""
        grid, known = self.as_read(grid, parameters), self._checks
        if known is None or known.grid is not grid or known.parameters is not parameters:
            setup = self.setup(parameters)
            known = self._checks = Checks(grid, parameters, setup.robot, setup.disc)
        return known

    def terrain(self, grid: Grid, parameters: CommonParameters) -> Terrain:
        """Return the terrain of a grid. What has gone stale is dropped, and nothing computed."""
        grid, wanted, method = self.as_read(grid, parameters), self.setup(parameters), self.method
        # Whatever fails from here on, nothing that is half updated is kept.
        (terrain, made), self._kept = self._kept or (None, wanted), None
        is_current = made is wanted or all(map(_same, made.method_key, wanted.method_key))
        if terrain is None or not _can_adopt(terrain, grid, made, wanted):
            terrain, is_current = Terrain(grid, parameters, *wanted.sizes), False
        elif terrain.grid is not grid and (change := terrain.adopt(grid)) and is_current:
            (method.move if change.moved else method.invalidate)(terrain, parameters, change)
        if not is_current:
            method.reset(terrain, parameters)
        self._kept = terrain, wanted
        return terrain

    def forget(self) -> None:
        """Drop all that is kept, as it may be half made."""
        self._kept = self._traffic = None

    def as_read(self, grid: Grid, parameters: CommonParameters, stop: Stop | None = None) -> Grid:
        """Return the grid that is planned on and checked against."""
        if not (parameters.zones and (zones := parameters.zones.blocked)):
            return self._under_keep_out_rule(grid, parameters, stop)
        known = self._blocked
        if known and known[1] is zones and grid is known[2]:
            return grid
        grid = self._under_keep_out_rule(grid, parameters, stop)
        if known is None or known[0] is not grid or known[1] is not zones:
            self._blocked = known = grid, zones, with_obstacles(grid, zones)
        return known[2]

    def _under_keep_out_rule(
        self, grid: Grid, parameters: CommonParameters, stop: Stop | None
    ) -> Grid:
        if parameters.keep_out_rule == "body":
            return grid
        margin = self.setup(parameters).disc.padded.padding
        if self._zones is None or not self._zones.is_for(grid, margin):
            self._zones = ZoneClosing(grid, margin)
        return self._zones.closed(stop or Stop())

    def _completed(self, grid: Grid, parameters: CommonParameters, stop: Stop) -> Terrain:
        terrain = self.terrain(self.as_read(grid, parameters, stop), parameters)
        terrain.refresh(stop)
        self.method.precompute(terrain, parameters, stop)
        return terrain


def _can_adopt(terrain: Terrain, grid: Grid, made: Setup, wanted: Setup) -> bool:
    lines_up = terrain.grid is grid or grid.shift_from(terrain.grid) is not None
    return lines_up and made.terrain_key == wanted.terrain_key


def _same(a: object, b: object) -> bool:
    """Compare plain values by value, and others, such as arrays, by identity."""
    return a is b or (isinstance(a, (int, float, str, tuple)) and type(a) is type(b) and a == b)
