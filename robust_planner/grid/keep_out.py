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

# So many cells on the rim of the inflation are asked how far it reaches. With fewer, the radius
# may come out a little short, which only keeps the robot further from a zone.
_RIM_SAMPLES = 256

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
    offsets, squared = _offsets_within(min(margin / grid.resolution, 250))
    rim = np.argwhere(_beside(is_open) & (values == INSCRIBED))
    rim = rim[:: len(rim) // _RIM_SAMPLES + 1]
    inflated = 0
    for cell in rim:
        if (hits := lethal[_on_grid(cell + offsets, grid)]).any():
            inflated = max(inflated, squared[hits.argmax()])
    near = np.zeros(grid.shape, bool)
    for offset in offsets[squared <= inflated]:
        near[_on_grid(outside + offset, grid)] = True
    lowered = np.where(near & lethal, np.int8(INSCRIBED), values)
    return Grid(lowered, grid.resolution, grid.origin, grid.kind)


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


def _offsets_within(radius: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the steps to the cells within `radius`, nearest first, and their squared lengths."""
    whole = math.floor(radius)
    offsets = np.argwhere(np.ones((2 * whole + 1,) * 2, bool)) - whole
    squared = (offsets**2).sum(axis=1)
    order = np.argsort(squared, kind="stable")
    order = order[squared[order] <= radius**2]
    return offsets[order], squared[order]


def _on_grid(cells: NDArray[np.intp], grid: Grid) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return rows and columns, each clipped to the grid, which only brings a cell nearer."""
    return cells[:, 0].clip(0, grid.shape[0] - 1), cells[:, 1].clip(0, grid.shape[1] - 1)
