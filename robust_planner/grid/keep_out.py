"""Tells keep-out zones from obstacles on an inflated costmap, though both are cells of 100.

Nav2 inflates obstacles, so that every cell within the robot's inscribed radius of one is 99. It
draws keep-out zones afterwards, and does not inflate them. So a cell of 100 that has an open cell
within that radius is no inflated obstacle.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from robust_planner.grid.grid import INSCRIBED, LETHAL, Grid
from robust_planner.stop import Stop

# So many cells on the outer edge of the 99s are asked how far the nearest 100 is. More would make
# the answer steadier, and each new grid slower.
_EDGE_SAMPLES = 128
# They count as inflation if this share of them agrees to within a cell. Areas of 99 that were drawn
# by hand do not; asking for more would be put off by a few zones beside walls.
_AGREEING_SHARE = 0.6
_MOST_RADIUS_CELLS = 250
# So many rows are read at a time, which stay in the cache and take well under a millisecond.
_STRIP_ROWS = 64

_Values = NDArray[np.int8]
_Mask = NDArray[np.bool_]
_Cells = NDArray[np.intp]  # Indices into the flattened grid.


def has_zones(values: _Values) -> bool:
    """Tell whether any cell of 100 lies beside an open one."""
    return bool((_beside(values == LETHAL) & _is_open(values)).any())


class ZoneClosing:
    """Lowers the rim of each zone of a grid to 99, which bars the robot's centre alone.

    The rim is as deep as the inflation is seen to reach, and `margin` metres at most. A costmap
    that shows no inflation is left as it is, since any of its walls might be real.
    """

    def __init__(self, grid: Grid, margin: float) -> None:
        self._given, self._margin = grid, margin
        self._closed = None if grid.has_closed else grid
        self._borders: list[tuple[_Cells, _Cells]] = []
        self._lowering: tuple[_Values, list[_Cells]] | None = None

    def is_for(self, grid: Grid, margin: float) -> bool:
        """Tell whether this closes the zones of `grid`, or has made it."""
        return margin == self._margin and (grid is self._given or grid is self._closed)

    def closed(self, stop: Stop) -> Grid:
        """Return the grid with its zones closed. If `stop` ends this, the next call goes on."""
        if self._closed is None:
            values = self._given.data
            for top in range(len(self._borders) * _STRIP_ROWS, len(values), _STRIP_ROWS):
                self._borders.append(_borders(values, top))
                stop.check()
            outside, edge = (np.concatenate(each) for each in zip(*self._borders, strict=True))
            self._closed = self._lowered(outside, edge, stop) if len(outside) else self._given
        return self._closed

    def _lowered(self, outside: _Cells, edge: _Cells, stop: Stop) -> Grid:
        grid = self._given
        if self._lowering is None:
            depth = min(self._margin / grid.resolution, _MOST_RADIUS_CELLS)
            depth = min(depth, _inflation_radius(grid, edge, 3 * depth + 4))
            self._lowering = grid.data.copy(), list(_offsets_within(depth))
        values, offsets = self._lowering
        rows, columns = np.divmod(outside, grid.shape[1])
        while offsets:
            # Clipping a cell to the grid only brings it nearer.
            down, right = offsets[-1]
            near = np.ravel_multi_index((rows + down, columns + right), grid.shape, mode="clip")
            values.put(near[values.take(near) == LETHAL], INSCRIBED)
            offsets.pop()
            stop.check()
        closed = Grid(values, grid.resolution, grid.origin, grid.kind)
        self._lowering = None
        return closed


def _borders(values: _Values, top: int) -> tuple[_Cells, _Cells]:
    """Return the open cells beside a 100, and the 99s beside an open cell, in a strip of rows."""
    above = max(top - 1, 0)
    strip = values[above : top + _STRIP_ROWS + 1]
    own = slice(top - above, top - above + _STRIP_ROWS)
    is_open, first = _is_open(strip), top * values.shape[1]
    outside, edge = _beside(strip == LETHAL) & is_open, _beside(is_open) & (strip == INSCRIBED)
    return first + np.flatnonzero(outside[own]), first + np.flatnonzero(edge[own])


def _inflation_radius(grid: Grid, edge: _Cells, most: float) -> float:
    """Return how many cells the 99s reach from the 100s, or 0 if they show no one such distance."""
    most = min(most, _MOST_RADIUS_CELLS)
    reach, radii = math.floor(most), []
    for cell in edge[:: len(edge) // _EDGE_SAMPLES + 1].tolist():
        row, column = divmod(cell, grid.shape[1])
        top, left = max(row - reach, 0), max(column - reach, 0)
        window = grid.data[top : row + reach + 1, left : column + reach + 1]
        rows, columns = np.divmod(np.flatnonzero(window == LETHAL), window.shape[1])
        squares = (top + rows - row) ** 2 + (left + columns - column) ** 2
        radii.append(math.sqrt(squares.min()) if (squares <= most**2).any() else 0.0)
    median = sorted(radii)[len(radii) // 2] if radii else 0.0
    agreeing = sum(abs(radius - median) <= 1 for radius in radii)
    return median if agreeing >= _AGREEING_SHARE * len(radii) else 0.0


def _is_open(values: _Values) -> _Mask:
    is_open: _Mask = values.view(np.uint8) < INSCRIBED
    return is_open


def _beside(mask: _Mask) -> _Mask:
    """Return the cells that share a side with one of the mask's."""
    beside = np.zeros_like(mask)
    beside[1:] = mask[:-1]
    beside[:-1] |= mask[1:]
    beside[:, 1:] |= mask[:, :-1]
    beside[:, :-1] |= mask[:, 1:]
    return beside


def _offsets_within(radius: float) -> NDArray[np.intp]:
    """Return the steps to the cells within `radius`."""
    whole = math.floor(radius)
    offsets = np.argwhere(np.ones((2 * whole + 1,) * 2, bool)) - whole
    within: NDArray[np.intp] = offsets[np.sqrt((offsets**2).sum(axis=1)) <= radius]
    return within
