"""Turns a safe polyline into a smooth one that is as safe, and cheap by the same costs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robust_planner.arrays import FloatArray, as_points, path_length
from robust_planner.errors import InputError
from robust_planner.grid._smoothing import Band, Price
from robust_planner.grid.terrain import Terrain
from robust_planner.grid.tiles import Tiles
from robust_planner.stop import Stop

# How far a point may move in each round, in cells: long strides find the valley of the cost, and
# short ones settle in it.
_STRIDES = (4.0, 4.0, 3.0, 2.0, 1.5, 1.0, 0.6, 0.3)
# Spacing the points afresh cuts corners, by at most this share of the round's stride.
_CUT = 0.25
# Bends are spread over about the robot's margin, within these limits in cells.
_LEAST_BEND, _MOST_BEND = 3.0, 6.0
# Rounding a corner may add this share to the cost. More means a stride leapt into dear ground.
_ROUNDING_PRICE = 0.02
_ONLY_LENGTH = 1e9  # A price on length beside which no cost counts.


def smooth(
    terrain: Terrain,
    points: ArrayLike,
    stop: Stop,
    *,
    cost: NDArray[np.float32] | Price | None = None,
    tiles: Tiles | None = None,
    max_shift: float | None = None,
    length_price: float = 0.0,
    pins: Sequence[int] = (),
    strides: Sequence[float] = _STRIDES,
    bend: float | None = None,
    turn_price: float = 0.0,
    toll: float = 0.0,
) -> FloatArray:
    """Return a smooth polyline, in cells, with the same ends as `points`.

    Shortcuts that cost no more come first. Then the line relaxes like an elastic band, towards the
    least cost plus bending. Each new segment is checked exactly, so the result is free if the
    input is; a segment that is not free is left as it is.

    Args:
        terrain: Says where the line may go.
        points: The polyline, (n, 2).
        stop: Raises `PlanningError` when it ends the work.
        cost: A positive price for a unit of length at each centre, in place of `terrain.cost`.
            It is read up to 6 cells beyond where the line may go. A kernel's `Price` will do too.
        tiles: What fills `cost`, if that is made on demand.
        max_shift: No point of the result is further than this many cells from the input.
        length_price: Added to the price everywhere; the more, the shorter the result.
        pins: Indices of points that the result must still pass through.
        strides: How many cells a point may move in each round. With none, only the shortcuts
            are taken.
        bend: The length in cells over which a bend is spread; by default about the margin.
        turn_price: How many cells of length a radian of turning is worth. A bend must turn as far
            anyway, so this only keeps the line from weaving after ripples in the cost.
        toll: Another name for `length_price`.
    """
    line = as_points(points, "points")
    band_on = _bands(terrain, cost, tiles, length_price + toll, stop)
    rows, columns = terrain.grid.shape
    if line.min() < 0 or line[:, 0].max() > columns or line[:, 1].max() > rows:
        raise InputError(f"points must lie on the grid of {columns} by {rows} cells")
    shift = math.inf if max_shift is None else max_shift
    if not shift >= 0:
        raise InputError(f"max_shift must not be negative, but is {max_shift}")
    if not all(0 < stride < math.inf for stride in strides) or not 0 <= (bend or 0) < math.inf:
        raise InputError("strides must be positive and finite, and bend finite and not negative")
    if not 0 <= turn_price < math.inf:
        raise InputError(f"turn_price must be finite and not negative, but is {turn_price}")
    if not all(0 <= pin < len(line) for pin in pins):
        raise InputError(f"pins must be indices of the {len(line)} points")

    ends = sorted({0, *pins, len(line) - 1})
    pieces = [line[first : last + 1] for first, last in pairwise(ends)] or [line]
    taut = np.concatenate([shortened(band_on(piece), shift / 4).points() for piece in pieces])
    band = band_on(taut)
    if not strides:
        return band.points()
    scale = min(shift / 2 / (1 + _CUT) / sum(strides), 1.0)
    limit = band.cost() * (1 + _ROUNDING_PRICE)
    if bend is None:
        bend = _MOST_BEND if len(pieces) > 1 else min(max(terrain.margin, _LEAST_BEND), _MOST_BEND)
    relax(band, [scale * stride for stride in strides], bend, line[ends[1:-1]], turn_price)
    if band.cost() <= limit or len(pieces) > 1:
        return band.points()
    gentle, scale = band_on(taut), min(scale, 1 / max(strides))
    relax(gentle, [scale * stride for stride in strides], min(bend, _LEAST_BEND))
    return min(band, gentle, key=Band.cost).points()


def tighten(terrain: Terrain, points: FloatArray, stop: Stop) -> FloatArray:
    """Return a free polyline pulled as short as it will go, whatever the costs and the corners."""
    line = np.ascontiguousarray(points, np.float64)
    band = shortened(_bands(terrain, None, None, _ONLY_LENGTH, stop)(line))
    plain = band.points()
    relax(band, _STRIDES, 0.0)
    # Each pass cuts the corners that the last one left, closing in on the margin.
    for spacing in (1.0, 0.5, 0.25):
        band.respace(spacing, 0.0)
        shortened(band)
    return min(plain, band.points(), key=path_length)


def _bands(
    terrain: Terrain,
    cost: NDArray[np.float32] | Price | None,
    tiles: Tiles | None,
    length_price: float,
    stop: Stop,
) -> Callable[[FloatArray], Band]:
    """Check the prices, and return what makes a band on them from a polyline."""
    if cost is None or cost is terrain.arrays.cost:
        cost, tiles = terrain.arrays.cost, terrain.field
    elif not isinstance(cost, Price):
        cost, shape = np.ascontiguousarray(cost, np.float32), terrain.grid.shape
        if cost.shape != shape:
            raise InputError(f"cost must have the grid's shape {shape}, not {cost.shape}")
    if not -1 < length_price < math.inf:
        raise InputError(f"length_price (toll) must be finite and above -1, not {length_price}")
    return partial(Band, terrain.field, cost, tiles, length_price, stop=stop)


def shortened(band: Band, max_shift: float = math.inf) -> Band:
    """Take the shortcuts that cost no more, and return the band: the first step of `smooth`."""
    for _ in range(2):  # From each end, since a shortcut overshoots the corner it is heading for.
        band.shorten(max_shift)
        band.reverse()
    return band


def relax(
    band: Band,
    strides: Iterable[float],
    bend: float,
    pins: Iterable[FloatArray] = (),
    turn_price: float = 0.0,
) -> None:
    """Move the band towards the least cost plus bending: the second step of `smooth`."""
    for pin in pins:
        band.pin(*pin)
    for stride in strides:
        band.respace(max(stride, 1.0), _CUT * stride)
        band.relax(stride, bend, turn_price)
