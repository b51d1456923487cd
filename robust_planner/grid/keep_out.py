"""Tells keep-out zones from obstacles on an inflated costmap, though both are cells of 100.

Nav2 inflates obstacles, so that every cell within the robot's inscribed radius of one is 99. It
draws keep-out zones afterwards, and does not inflate them. So a cell of 100 that has an open cell
within that radius is no inflated obstacle.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.grid.grid import INSCRIBED, LETHAL, Grid

# So many cells on the outer edge of the 99s are asked how far the nearest 100 is. More would make
# the answer steadier, and each new grid slower.
_EDGE_SAMPLES = 128
# They count as inflation if this share of them agrees to within a cell. Areas of 99 that were drawn
# by hand do not; asking for more would be put off by a few zones beside walls.
_AGREEING_SHARE = 0.6
_MOST_RADIUS_CELLS = 250

_Values = NDArray[np.int8]
_Mask = NDArray[np.bool_]


def has_zones(values: _Values) -> bool:
    """Tell whether any cell of 100 lies beside an open one."""
    return bool((_beside(values == LETHAL) & _is_open(values)).any())


def with_zones_closed(grid: Grid, margin: float) -> Grid:
    """Return the grid with the rim of each zone lowered to 99, which bars the robot's centre alone.

    The rim is as deep as the inflation is seen to reach, and `margin` metres at most. A costmap
    that shows no inflation is returned as it is, since any of its walls might be real.
    """
    if not grid.has_closed:
        return grid
    values = grid.data
    is_open, lethal = _is_open(values), values == LETHAL
    outside = np.argwhere(_beside(lethal) & is_open)
    if len(outside) == 0:
        return grid
    depth = min(margin / grid.resolution, _MOST_RADIUS_CELLS)
    edge = np.argwhere(_beside(is_open) & (values == INSCRIBED))
    depth = min(depth, _inflation_radius(grid, edge, min(3 * depth + 4, _MOST_RADIUS_CELLS)))
    near = np.zeros(grid.shape, bool)
    for offset in _offsets_within(depth)[0]:
        near[_on_grid(outside + offset, grid)] = True
    lowered = np.where(near & lethal, np.int8(INSCRIBED), values)
    return Grid(lowered, grid.resolution, grid.origin, grid.kind)


def _inflation_radius(grid: Grid, edge: NDArray[np.intp], most: float) -> float:
    """Return how many cells the 99s reach from the 100s, or 0 if they show no one such distance."""
    offsets, lengths = _offsets_within(most)
    radii = []
    for cell in edge[:: len(edge) // _EDGE_SAMPLES + 1]:
        hits = grid.data[_on_grid(cell + offsets, grid)] == LETHAL
        radii.append(lengths[hits.argmax()] if hits.any() else 0.0)
    median = float(sorted(radii)[len(radii) // 2]) if radii else 0.0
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


def _offsets_within(radius: float) -> tuple[NDArray[np.intp], FloatArray]:
    """Return the steps to the cells within `radius`, the nearest first, and their lengths."""
    whole = math.floor(radius)
    offsets = np.argwhere(np.ones((2 * whole + 1,) * 2, bool)) - whole
    lengths = np.sqrt((offsets**2).sum(axis=1))
    order = np.argsort(lengths, kind="stable")
    order = order[lengths[order] <= radius]
    return offsets[order], lengths[order]


def _on_grid(cells: NDArray[np.intp], grid: Grid) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return rows and columns, each clipped to the grid, which only brings a cell nearer."""
    return cells[:, 0].clip(0, grid.shape[0] - 1), cells[:, 1].clip(0, grid.shape[1] - 1)
