"""What a planner keeps between calls, and when it must let go of it."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import threading
from collections.abc import Iterator
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from robust_planner.errors import InputError
from robust_planner.grid import Box, Change, Grid, Terrain
from robust_planner.grid.keep_out import with_zones_closed
from robust_planner.grid.terrain import DEFAULT_RANGE, TERRAIN_PARAMETERS
from robust_planner.parameters import CommonParameters, specs
from robust_planner.stop import CancelToken, Stop

P = TypeVar("P", bound=CommonParameters)

# The common parameters that only a request reads. Nothing that is kept may depend on them.
_REQUEST_PARAMETERS = frozenset(
    {
        "goal_tolerance",
        "goal_yaw_tolerance",
        "goal_heading",
        "waypoint_heading",
        "start_tolerance",
        "allow_partial",
        "time_limit",
        "max_risk",
    }
)
# The metres beyond a footprint's outer disc to which clearance is measured.
_BODY_RANGE = 0.5


class _Recipes(NamedTuple):
    """The values that a terrain, and a method's own structures, are made from."""

    terrain: tuple[Any, ...]
    method: tuple[Any, ...]


class Preparation(Generic[P]):
    """Keeps a terrain and a method's own structures true to the newest grid and parameters.

    A method keeps its structures in one of two ways. The simple one is `_survey`, which is given
    the whole map's fields. The quick one is to set `on_demand`, to build each part when `_route`
    first needs it, and to override `_reset`, `_invalidate` and `_precompute`.
    """

    Parameters: type[P]
    on_demand: ClassVar[bool] = False
    """Whether the method fills the tiles that it reads, so that `plan` need fill none for it."""
    query_parameters: ClassVar[frozenset[str]] = frozenset()
    """The planner's own parameters that its kept structures do not depend on."""
    fits_footprints: ClassVar[bool] = False
    """Whether a footprint may go where its outer disc does not, by the manoeuvre search."""

    def __init__(self, parameters: P | None = None) -> None:
        self._lock = threading.RLock()
        self.parameters = parameters or self.Parameters()
        self._terrain: Terrain | None = None
        # What the terrain and the method's structures were made from, if they have been.
        self._terrain_made: _Recipes | None = None
        self._method_made: _Recipes | None = None
        self._unsurveyed: list[Box | None] = []
        self._zones_closed: tuple[Grid, float, Grid] | None = None

    @property
    def parameters(self) -> P:
        """They may be replaced between calls, and the planner then answers as a new one would."""
        return self._parameters

    @parameters.setter
    def parameters(self, parameters: P) -> None:
        if not isinstance(parameters, self.Parameters):
            raise InputError(
                f"parameters must be {self.Parameters.__name__}, not {type(parameters).__name__}; "
                "use dataclasses.replace(planner.parameters, ...)"
            )
        with self._lock:
            self._parameters = parameters
            self._known_recipes: _Recipes | None = None

    @property
    def robot_radius(self) -> float:
        """The radius of the disc that the method takes the robot to be, in metres."""
        shape = self.parameters.shape
        return shape.half_width if self.fits_footprints else shape.outer_radius

    @property
    def margin(self) -> float:
        """How far every path keeps from obstacles, in metres."""
        return self.robot_radius

    @property
    def field_range(self) -> float:
        """How many metres beyond the margin the method reads clearance. Less is quicker."""
        return DEFAULT_RANGE

    def held(self) -> contextlib.AbstractContextManager[Any]:
        """Return a context in which other threads' calls wait."""
        return self._lock

    @contextlib.contextmanager
    def overriding(self, **values: Any) -> Iterator[None]:
        """Hold the planner for a block of calls, with other values for some of its parameters."""
        with self._lock:
            usual = self.parameters
            if any(getattr(usual, name) != value for name, value in values.items()):
                self.parameters = dataclasses.replace(usual, **values)
            try:
                yield
            finally:
                if self.parameters is not usual:
                    self.parameters = usual

    def prepare(self, grid: Grid, *, cancel: CancelToken | None = None) -> None:
        """Do the work for the whole map now, with no time limit, so that `plan` need do none."""
        stop = stop_for(math.inf, cancel)
        with self._working():
            terrain = self._prepared(as_grid(grid), stop)
            terrain.refresh(stop)
            self._precompute(terrain, stop)

    def terrain(self, grid: Grid, stop: Stop | None = None) -> Terrain:
        """Return the planner's own view of `grid`, which a later grid will overwrite.

        Reading it fills its tiles, so where threads share the planner it must be `held` meanwhile.
        """
        with self._lock:
            terrain = self._terrain_of(as_grid(grid))
            if not self.on_demand:
                terrain.refresh(stop or Stop())
            return terrain

    @contextlib.contextmanager
    def _working(self) -> Iterator[None]:
        """Hold the planner. If memory runs out, drop what it keeps, as that may be half made."""
        with self._lock:
            try:
                yield
            except MemoryError:
                self._terrain = None
                raise

    def _reset(self, terrain: Terrain) -> None:
        """Start the method's structures afresh, for a new terrain or new parameters."""
        self._unsurveyed = [None]

    def _invalidate(self, terrain: Terrain, change: Change) -> None:
        """Note the tiles whose fields may have changed. The arrays are the same ones."""
        earlier = self._unsurveyed.pop() if self._unsurveyed else change.bounds()
        self._unsurveyed = [earlier and change.bounds().union(earlier)]

    def _move(self, terrain: Terrain, change: Change) -> None:
        """Follow a grid that has shifted or grown. The terrain has other arrays or a new field."""
        self._reset(terrain)

    def _precompute(self, terrain: Terrain, stop: Stop) -> None:
        """Build all that is missing, on complete fields. If `stop` ends it, keep what is done."""
        if self._unsurveyed:
            self._survey(terrain, self._unsurveyed[0], stop)
            self._unsurveyed.clear()

    def _survey(self, terrain: Terrain, changed: Box | None, stop: Stop) -> None:
        """Do the method's per-map work, for the box whose fields changed or, given None, afresh.

        If `stop` ends it, it is called again later with at least that box.
        """

    def _prepared(self, grid: Grid, stop: Stop) -> Terrain:
        """Return the terrain of `grid`, with the method ready for a query on it."""
        terrain, wanted = self._terrain_of(grid), self._recipes()
        if not _suits(self._method_made, wanted):
            self._method_made = None  # In case the reset fails halfway.
            self._reset(terrain)
        self._method_made = wanted
        if not self.on_demand:
            terrain.refresh(stop)
            self._precompute(terrain, stop)
        return terrain

    def _terrain_of(self, grid: Grid) -> Terrain:
        grid, made, wanted = self._as_read(grid), self._terrain_made, self._recipes()
        terrain = self._terrain if made and made.terrain == wanted.terrain else None
        if terrain is not None and terrain.grid is grid:
            return terrain
        # Whatever fails from here on, nothing that is half updated is kept.
        built, self._terrain, self._method_made = self._method_made, None, None
        if terrain is None or grid.shift_from(terrain.grid) is None:
            # The manoeuvre search skips its polygon tests where it sees that the outer disc fits.
            overhang = self.parameters.shape.outer_radius - self.robot_radius
            for_body = overhang + _BODY_RANGE if overhang else 0.0
            sizes = self.margin, max(self.field_range, for_body), self.robot_radius
            terrain, built = Terrain(grid, self.parameters, *sizes), None
        elif change := terrain.adopt(grid):
            # The method follows a change under the present parameters, so they must be its own.
            if _suits(built, wanted):
                (self._move if change.moved else self._invalidate)(terrain, change)
            else:
                built = None
        self._terrain, self._terrain_made, self._method_made = terrain, wanted, built
        return terrain

    def _recipes(self) -> _Recipes:
        if self._known_recipes is None:
            values, free = vars(self.parameters), _REQUEST_PARAMETERS | self.query_parameters
            sizes = self.margin, self.field_range, self.robot_radius
            self._known_recipes = _Recipes(
                (*sizes, *(values[name] for name in TERRAIN_PARAMETERS)),
                tuple(values[name] for name in specs(self.Parameters) if name not in free),
            )
        return self._known_recipes

    def _as_read(self, grid: Grid) -> Grid:
        """Return the grid that is planned on and checked against, under `keep_out_rule`."""
        if self.parameters.keep_out_rule == "body":
            return grid
        known = self._zones_closed
        if known is None or known[1] != self.margin or not (grid is known[0] or grid is known[2]):
            self._zones_closed = known = grid, self.margin, with_zones_closed(grid, self.margin)
        return known[2]


def as_grid(grid: object) -> Grid:
    """Return the argument, or raise InputError if it is no grid."""
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, not {type(grid).__name__}; see Grid and load_map")
    return grid


def stop_for(time_limit: float, cancel: object) -> Stop:
    """Return a call's deadline, or raise InputError if `cancel` is no token."""
    if cancel is not None and not isinstance(cancel, CancelToken):
        raise InputError(f"cancel must be a CancelToken, not {type(cancel).__name__}")
    return Stop(time_limit, cancel)


def _suits(made: _Recipes | None, wanted: _Recipes) -> bool:
    """Tell whether a method's structures have been made, and from the values that are wanted."""
    return made is wanted or (made is not None and all(map(_same, made.method, wanted.method)))


def _same(a: object, b: object) -> bool:
    """Compare plain values by value, and others, such as arrays, by identity."""
    return a is b or (isinstance(a, (int, float, str, tuple)) and type(a) is type(b) and a == b)
