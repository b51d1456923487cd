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
from robust_planner.stop import Stop


class Search:
    """A wave of distances that spreads from its sources only as far as it is asked to.

    A diagonal move needs both cells beside it to be free, so no corner is cut. A move costs its
    length times the mean `cost` of its two cells, each held between 1 and a million. With
    `unit_moves` a diagonal is one long.

    The workspace takes 8 bytes a cell: make one search for a map and `start` it for each query,
    whose time then follows the cells that it visits. `stop` can end the making. The arrays are
    shared, not copied; `start` again after they change. A search that a stop has ended goes on
    where it left off.

    >>> search = Search(np.array([[1, 0, 1], [1, 1, 1]], np.uint8))
    >>> search.start((0, 0))
    >>> search.reach((0, 2), Stop())
    4.0

    Attributes:
        distances: Read-only, by row and column. Final for a cell that has been reached, an upper
            bound at the wave's front, and infinite beyond it.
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
        _check_layout(free, "free", ("uint8", "bool"))
        check_size(*free.shape)
        if cost is not None:
            _check_layout(cost, "cost", ("float32",))
            if cost.shape != free.shape:
                raise InputError(f"cost has shape {cost.shape}, but free has {free.shape}")
        self.wave = Wave(free.view(np.uint8), cost, unit_moves, stop)
        self.distances = self.wave.workspace()
        self.distances.flags.writeable = False

    @property
    def expanded(self) -> int:
        """How many cells have been expanded since `start`."""
        return self.wave.expanded

    def start(self, sources: ArrayLike, toward: Cell | None = None) -> None:
        """Forget the last wave, and begin one at a (row, column) or at each of several.

        With `toward` the wave leans to that cell, as A*; every distance is still exact.
        """
        aim = (-1, -1) if toward is None else self._cell(toward)
        try:
            cells = np.atleast_2d(sources)
        except ValueError as error:
            raise InputError("sources must be (row, column) pairs") from error
        if cells.dtype.kind not in "iu" or cells.shape[1:] != (2,):
            raise InputError("sources must be (row, column) pairs of whole numbers")
        if ((cells < 0) | (cells >= self.distances.shape)).any():
            raise InputError(f"a source lies outside the grid of shape {self.distances.shape}")
        self.wave.restart(np.ascontiguousarray(cells, np.int32), *aim)

    def reach(self, cell: Cell, stop: Stop) -> float:
        """Return the distance from the nearest source to `cell`, infinite if there is no way."""
        distance = self.wave.reach(*self._cell(cell), stop)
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
        rows, columns = self.distances.shape
        try:
            row, column = cell
            if 0 <= row.__index__() < rows and 0 <= column.__index__() < columns:
                return row, column
        except (TypeError, ValueError, AttributeError):
            pass
        raise InputError(
            f"{reprlib.repr(cell)} is not a (row, column) of a grid of shape {(rows, columns)}"
        )


def _check_layout(array: Any, name: str, dtypes: tuple[str, ...]) -> None:
    if not (
        isinstance(array, np.ndarray)
        and array.ndim == 2
        and array.dtype in dtypes
        and array.flags.c_contiguous
    ):
        raise InputError(f"{name} must be a C-contiguous 2D array of {' or '.join(dtypes)}")
