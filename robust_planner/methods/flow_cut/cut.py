"""Hu, Kahng and Robins' d-PATH and the d-separating cut behind it, on plain arrays of weights."""

from __future__ import annotations

import math
import numbers
import operator
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robust_planner.arrays import FloatArray
from robust_planner.errors import InputError, PlanningError, Reason
from robust_planner.methods.flow_cut._mesh import Mesh
from robust_planner.methods.flow_cut.mesh import MAX_LINKS, Mask, Network, runs_of
from robust_planner.stop import Stop

MAX_CELLS = 20_000_000
MAX_WIDTH = 500.0

# Flows are whole numbers: all finite weights together come to under 2^60, and an obstacle to more.
_TOTAL_BITS = 60
_OBSTACLE = 1 << _TOTAL_BITS + 1


@dataclass(frozen=True, eq=False)
class Cut:
    """A lightest set of cells that leaves the two sides more than d apart."""

    cells: Mask
    weight: float
    """The sum of the weights of `cells`."""
    source_side: Mask
    """The source and the cells on its side. For `d_path`, the side of the clockwise boundary."""


def d_path(
    weights: ArrayLike,
    start: Sequence[int],
    goal: Sequence[int],
    d: float,
    stop: Stop | None = None,
) -> Cut:
    """Return the cheapest corridor `d` cells wide between two cells on the array's boundary.

    This is the paper's figure 9. Each covered cell is charged once. The boundary is closed to the
    corridor except for a gate round each end: d / 2 to either side, or d / sqrt(2) at a corner.
    Of corridors that tie, it takes one near the straight line.

    >>> weights = np.ones((5, 3))
    >>> d_path(weights, (2, 0), (2, 2), d=1).cells.astype(int)[1:4]
    array([[0, 0, 0],
           [1, 1, 1],
           [0, 0, 0]])

    Args:
        weights: A 2D array of positive weights, with infinity for obstacles.
        start: A (row, column) on the boundary.
        goal: Another.
        d: The corridor's width in cells, at least 1.
        stop: A deadline or cancel to obey.

    Raises:
        PlanningError: Obstacles leave no such corridor.
        InputError: An argument is malformed, or the two gates meet.
    """
    field, d = _as_weights(weights, (2,)), _as_width(d)
    if min(field.shape) < 3:
        raise InputError(f"weights must be at least 3 by 3, not {field.shape}")
    ring = _boundary(field.shape[0], field.shape[1])
    ring = np.roll(ring, -_place_on(ring, start, "start"), axis=0)
    end = _place_on(ring, goal, "goal")
    closed = ~(_gate(ring, 0, d) | _gate(ring, end, d))
    banks = np.zeros((2, *field.shape), bool)
    for bank, part in zip(banks, (slice(0, end), slice(end, None)), strict=True):
        rows, columns = ring[part][closed[part]].T
        if len(rows) == 0:
            raise InputError(f"start and goal are too close for a corridor {d:g} cells wide")
        bank[rows, columns] = True
    (row, column), (down, across) = ring[0], ring[end] - ring[0]
    rows, columns = np.ogrid[: field.shape[0], : field.shape[1]]
    aside = ((columns - column) * down - (rows - row) * across) / math.hypot(down, across)
    return _cut(field, banks[0], banks[1], d, aside > d / 2, stop or Stop())


def separating_cut(
    weights: ArrayLike, source: ArrayLike, sink: ArrayLike, d: float, stop: Stop | None = None
) -> Cut:
    """Return the lightest set of cells that no chain of steps up to `d` long can get across.

    In two dimensions that is a corridor, and in three a sheet: with even weights, a discrete
    minimal surface. Of several lightest sets, the one nearest the source is returned. Whole weights
    that sum to under 2^53 give the exact minimum, and others give it to within rounding.

    Args:
        weights: A 2D or 3D array of positive weights, with infinity for what may not be cut.
        source: A mask of the cells where the chains begin. They are never cut.
        sink: A mask of those where they end.
        d: The cut's thickness in cells, at least 1.
        stop: A deadline or cancel to obey.

    Raises:
        PlanningError: Every such set has infinite weight.
        InputError: An argument is malformed or too large.
    """
    field, d = _as_weights(weights, (2, 3)), _as_width(d)
    begins, ends = _as_mask(source, field, "source"), _as_mask(sink, field, "sink")
    if (begins & ends).any():
        raise InputError("source and sink must not share a cell")
    return _cut(field, begins, ends, d, np.zeros_like(begins), stop or Stop())


def _cut(field: FloatArray, begins: Mask, ends: Mask, d: float, wanted: Mask, stop: Stop) -> Cut:
    nodes = ~(begins | ends)
    body, from_runs, to_runs = (runs_of(mask) for mask in (nodes, begins, ends))
    if (len(body) + len(from_runs) + len(to_runs)) * (2 * d + 1) ** (field.ndim - 1) > MAX_LINKS:
        raise InputError(f"d = {d:g} is too wide for a grid of shape {field.shape}; coarsen it")
    blocked = PlanningError(Reason.NO_PATH, f"obstacles leave no room for a cut {d:g} cells wide")
    if Mesh(to_runs, d, True, 0, stop).near(from_runs, stop).any():
        raise blocked

    mesh, values = Mesh(body, d, True, 0, stop), field[nodes]
    while True:
        network = Network(mesh, _whole_numbers(values), from_runs, to_runs, stop)
        found = network.minimum_cut(wanted[nodes])
        weight = float(values[found.cut].sum())
        if weight == math.inf:
            raise blocked
        # Cells heavier than this whole cut are in no minimum one. As obstacles, they no longer set
        # the scale at which the others are rounded.
        if weight == 0 or values.max(initial=0, where=values < math.inf) < 16 * weight:
            break
        values = np.where(values > 2 * weight, math.inf, values)
    cells, source_side = np.zeros_like(nodes), begins.copy()
    cells[nodes], source_side[nodes] = found.cut, found.source_side
    return Cut(cells, weight, source_side)


def _whole_numbers(values: FloatArray) -> NDArray[np.int64]:
    finite = np.isfinite(values)
    _, exponent = math.frexp(values[finite].sum())
    scaled = np.maximum(np.rint(np.ldexp(values, _TOTAL_BITS - exponent)), 1)
    return np.where(finite, scaled, _OBSTACLE).astype(np.int64)


def _boundary(rows: int, columns: int) -> NDArray[np.intp]:
    """Return the boundary's cells in order: clockwise, if row 0 is drawn on top."""
    across, down = range(columns - 1), range(rows - 1)
    cells = [(0, column) for column in across] + [(row, columns - 1) for row in down]
    return np.array(cells + [(rows - 1 - row, columns - 1 - column) for row, column in cells])


def _place_on(ring: NDArray[np.intp], cell: Sequence[int], name: str) -> int:
    try:
        row, column = map(operator.index, cell)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a whole (row, column), not {reprlib.repr(cell)}"
        ) from None
    places = np.flatnonzero((ring[:, 0] == row) & (ring[:, 1] == column))
    if len(places) == 0:
        raise InputError(f"{name} {(row, column)} is not on the boundary of the weights")
    return int(places[0])


def _gate(ring: NDArray[np.intp], place: int, d: float) -> Mask:
    """Return the least stretch of boundary, centred on `place`, whose posts are over d apart."""
    gate = np.zeros(len(ring), bool)
    for half in range(len(ring) // 2 + 1):
        gate[[place - half, (place + half) % len(ring)]] = True
        if (
            math.dist(ring[(place - half - 1) % len(ring)], ring[(place + half + 1) % len(ring)])
            > d
        ):
            break
    return gate


def _as_weights(weights: ArrayLike, dimensions: tuple[int, ...]) -> FloatArray:
    try:
        array = np.asarray(weights)
    except ValueError as error:
        raise InputError(f"weights must be an array of numbers: {error}") from error
    if array.dtype.kind not in "iuf":
        raise InputError(f"weights must be real numbers, not {array.dtype}")
    if array.ndim not in dimensions or not 0 < array.size <= MAX_CELLS:
        wanted = " or ".join(f"{count}D" for count in dimensions)
        raise InputError(f"weights must be {wanted} with 1 to {MAX_CELLS:,} cells: {array.shape}")
    field = array.astype(np.float64)
    if not (((field > 0) & (field <= 1e300)) | (field == math.inf)).all():
        raise InputError("weights must be positive and at most 1e300, or infinite for an obstacle")
    return field


def _as_mask(mask: ArrayLike, field: FloatArray, name: str) -> Mask:
    try:
        array = np.asarray(mask)
    except ValueError as error:
        raise InputError(f"{name} must be a boolean mask: {error}") from error
    if array.dtype != bool or array.shape != field.shape:
        raise InputError(
            f"{name} must be a boolean mask of shape {field.shape}, "
            f"not {array.dtype} of shape {array.shape}"
        )
    if not array.any():
        raise InputError(f"{name} must hold at least one cell")
    return array


def _as_width(d: object) -> float:
    if isinstance(d, bool) or not isinstance(d, numbers.Real) or not 1 <= float(d) <= MAX_WIDTH:
        raise InputError(f"d must be from 1 to {MAX_WIDTH:g} cells, not {reprlib.repr(d)}")
    return float(d)
