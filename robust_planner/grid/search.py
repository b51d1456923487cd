"""Shortest ways over the 8-connected lattice of cell centres."""

from __future__ import annotations

import math
import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robust_planner.arrays import Cell, FloatArray
from robust_planner.errors import InputError, PlanningError, Reason
from robust_planner.grid._search import Wave
from robust_planner.grid.grid import check_size
from robust_planner.grid.terrain import Terrain
from robust_planner.grid.tiles import Tiles
from robust_planner.stop import Stop

_MOST_COST_SCALE = 1000


class Search:
    """A wave of distances that spreads from its sources only as far as it is asked to.

    A diagonal move needs both cells beside it to be free, so no corner is cut. A move costs its
    length times the mean `cost` of its two cells, each held between 1 and a million. With
    `unit_moves` a diagonal is one long.

    Make one search for a map and `start` it for each query, whose time then follows the cells that
    it visits. The arrays are shared, not copied; `start` again after they change. A search that a
    stop has ended goes on where it left off. The constructor takes complete arrays, and clears a
    workspace of 8 bytes a cell, which `stop` can end. `Search.over` does both as the wave spreads.

    >>> search = Search(np.array([[1, 0, 1], [1, 1, 1]], np.uint8))
    >>> search.start((0, 0))
    >>> search.reach((0, 2), Stop())
    4.0

    Attributes:
        wave: The kernel, for other kernels to read and resume.
    """

    def __init__(
        self,
        free: NDArray[np.uint8] | NDArray[np.bool_],
        cost: NDArray[np.float32] | None = None,
        *,
        unit_moves: bool = False,
        stop: Stop | None = None,
    ) -> None:
        self.wave = _wave(free, cost, None, None, 1.0, unit_moves)
        self._distances: FloatArray | None = self.wave.workspace(stop or Stop())

    @classmethod
    def over(
        cls,
        terrain: Terrain,
        cost: NDArray[np.float32] | None = None,
        tiles: Tiles | None = None,
        *,
        cost_scale: float = 1.0,
        unit_moves: bool = False,
    ) -> Search:
        """Return a search of the terrain's free centres that fills only the tiles that it enters.

        Args:
            terrain: Says where the wave may go.
            cost: `terrain.arrays.cost`, another array, or None to count length alone.
            tiles: What fills `cost`, if it is another array that is made on demand.
            cost_scale: Multiplies the part of each cost that is above 1.
            unit_moves: Whether a diagonal is one long.
        """
        if not 0 <= cost_scale <= _MOST_COST_SCALE:
            raise InputError(f"cost_scale must be from 0 to {_MOST_COST_SCALE}, not {cost_scale}")
        search = cls.__new__(cls)
        search.wave = _wave(terrain.arrays.free, cost, terrain.field, tiles, cost_scale, unit_moves)
        search._distances = None
        return search

    @property
    def distances(self) -> FloatArray:
        """By row and column: final once reached, an upper bound at the front, infinite beyond.

        The array is read-only. On a search made by `over`, its first use touches the whole map.
        """
        if self._distances is None:
            self._distances = self.wave.workspace(Stop())
        self._distances.flags.writeable = False
        return self._distances

    @property
    def _shape(self) -> tuple[int, int]:
        return self.wave.rows, self.wave.columns

    @property
    def expanded(self) -> int:
        """How many cells have been expanded since `start`."""
        return self.wave.expanded

    def prepare(self, stop: Stop) -> None:
        """Clear the whole workspace now, so that no wave pays for touching it first."""
        self._distances = self.wave.workspace(stop)

    def start(self, sources: ArrayLike, toward: Cell | None = None) -> None:
        """Forget the last wave, and begin one at a (row, column) or at each of several.

        With `toward` the wave leans to that cell, as A*; every distance is still exact.
        """
        aim = (-1, -1) if toward is None else self._cell(toward)
        if isinstance(sources, tuple) and tuple(map(type, sources)) == (int, int):
            self.wave.restart(np.array([self._cell(sources)], np.int32), *aim)
            return
        try:
            cells = np.atleast_2d(sources)
        except ValueError as error:
            raise InputError("sources must be (row, column) pairs") from error
        if cells.dtype.kind not in "iu" or cells.shape[1:] != (2,):
            raise InputError("sources must be (row, column) pairs of whole numbers")
        if ((cells < 0) | (cells >= self._shape)).any():
            raise InputError(f"a source lies outside the grid of shape {self._shape}")
        self.wave.restart(np.ascontiguousarray(cells, np.int32), *aim)

    def reach(self, cell: Cell, stop: Stop, limit: float = math.inf) -> float:
        """Return the distance from the nearest source to `cell`, infinite if there is no way.

        With a `limit` it may give up, and return infinity, once the distance is known to be more.
        """
        distance = self.wave.reach(*self._cell(cell), stop, limit)
        if distance < 0:
            stop.check()
        return distance

    def spread(self, stop: Stop, limit: float = math.inf) -> None:
        """Make final every distance up to `limit`; with `toward`, counting the rest of the way."""
        if not self.wave.spread(limit, stop):
            stop.check()

    def path(self, cell: Cell, stop: Stop) -> FloatArray:
        """Return the centres (x, y) of a cheapest way from `cell` to a source, both included."""
        if math.isinf(self.reach(cell, stop)):
            raise PlanningError(Reason.NO_PATH, "no chain of free cells joins the two ends")
        return self.wave.descend(*cell)

    def between(self, start: Cell, goal: Cell, stop: Stop) -> FloatArray:
        """Return the centres (x, y) of a cheapest way from `start` to `goal`, by A*."""
        self.start(goal, toward=start)
        return self.path(start, stop)

    def _cell(self, cell: Any) -> Cell:
        rows, columns = self._shape
        try:
            row, column = cell
            if 0 <= row.__index__() < rows and 0 <= column.__index__() < columns:
                return row, column
        except (TypeError, ValueError, AttributeError):
            pass
        raise InputError(
            f"{reprlib.repr(cell)} is not a (row, column) of a grid of shape {(rows, columns)}"
        )


def _wave(
    free: NDArray[np.uint8] | NDArray[np.bool_],
    cost: NDArray[np.float32] | None,
    free_tiles: Tiles | None,
    cost_tiles: Tiles | None,
    cost_scale: float,
    unit_moves: bool,
) -> Wave:
    _check_layout(free, "free", ("uint8", "bool"))
    check_size(*free.shape)
    if cost is not None:
        _check_layout(cost, "cost", ("float32",))
        if cost.shape != free.shape:
            raise InputError(f"cost has shape {cost.shape}, but free has {free.shape}")
    if cost_tiles is not None and (cost_tiles.rows, cost_tiles.columns) != free.shape:
        raise InputError(f"tiles must cover the grid's shape {free.shape}")
    return Wave(free.view(np.uint8), cost, free_tiles, cost_tiles, cost_scale, unit_moves)


def _check_layout(array: Any, name: str, dtypes: tuple[str, ...]) -> None:
    if not (
        isinstance(array, np.ndarray)
        and array.ndim == 2
        and array.dtype in dtypes
        and array.flags.c_contiguous
    ):
        raise InputError(f"{name} must be a C-contiguous 2D array of {' or '.join(dtypes)}")
