"""Section 3 of the paper as it is written: the primitive, its cost, and the dynamic programme.

Points have any number of coordinates, so the plane and space share this code.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robust_planner.arrays import FloatArray

# Below this, sinh is a straight line to within rounding.
_LEAST_STIFFNESS = 1e-9
_STEPS_A_HALF = 64


@dataclass(frozen=True, eq=False)
class ChannelPath:
    """The cheapest path through one channel."""

    points: FloatArray
    """Close samples of the path, from the start to the goal."""
    gates: FloatArray
    """Where it crosses each barricade between the two entrances."""
    length: float
    cost: float
    """Length plus λ times the safety cost: equation 12, summed over the segments."""


class Segment(NamedTuple):
    """The convex stretch of a channel between two barricades."""

    begin: FloatArray
    end: FloatArray
    """With `begin`, its piece of the centre line."""
    width: float
    """The reciprocal of the paper's β."""
    holds: Callable[[FloatArray], NDArray[np.bool_]]
    """Tells which of the points (..., dimensions) are in it."""

    def deviation(self, points: FloatArray) -> FloatArray:
        """Return each point's distance from this piece of the centre line."""
        return distance_to_line(points, self.begin, self.end)


def distance_to_line(points: FloatArray, begin: FloatArray, end: FloatArray) -> FloatArray:
    """Return the distance from points (..., dimensions) to the line between two ends."""
    axis, offsets = end - begin, points - begin
    along = np.clip(offsets @ axis / (float(axis @ axis) or 1.0), 0, 1)
    return _norm(offsets - along[..., None] * axis)


def primitive(first: ArrayLike, last: ArrayLike, stiffness: ArrayLike, t: ArrayLike) -> FloatArray:
    """Return the offset from the centre line at a share `t` of the way: equation 19.

    `stiffness` is the square root of the paper's k, times the span along the centre line. The ratio
    of two sinh is written with falling exponentials, which neither overflow nor cancel.
    """
    rate, share = np.maximum(stiffness, _LEAST_STIFFNESS), np.asarray(t, float)

    def rising(s: FloatArray) -> FloatArray:
        ratio: FloatArray = np.exp(rate * (s - 1)) * np.expm1(-2 * rate * s) / np.expm1(-2 * rate)
        return ratio

    return np.asarray(np.multiply(first, rising(1 - share)) + np.multiply(last, rising(share)))


def crossings(
    segments: Sequence[Segment], index: int, source: FloatArray, targets: FloatArray, weight: float
) -> tuple[FloatArray, FloatArray]:
    """Return samples of the way across one segment from a gate to each target, and their costs.

    Proposition 3 fails where a barricade is slanted, as a gate's foot on the centre line can then
    lie behind a wall. A primitive that leaves the channel gives way to the chord, which cannot.
    """
    segment = segments[index]
    axis = (segment.end - segment.begin) / np.linalg.norm(segment.end - segment.begin)
    ends = np.stack(np.broadcast_arrays(source, targets))[:, :, None] - segment.begin
    along = (ends @ axis)[..., None]
    first, last = ends - along * axis
    span = along[1] - along[0]
    stiffness = np.sqrt(weight * np.abs(span) / segment.width)

    t, shares = _quadrature(stiffness)
    curves = segment.begin + (along[0] + t * span) * axis + primitive(first, last, stiffness, t)
    outside = ~segment.holds(curves)
    for neighbour in segments[max(index - 1, 0) : index + 2]:
        outside[outside] = ~neighbour.holds(curves[outside])
    strays = outside.any(axis=1)
    curves[strays] = source + t[strays] * (targets[strays, None] - source)

    mean_deviation = (segment.deviation(curves) * shares[..., 0]).sum(axis=1)
    return curves, _length(curves) + weight * mean_deviation / segment.width


def cheapest_path(
    segments: Sequence[Segment], gates: Sequence[FloatArray], weight: float
) -> ChannelPath:
    """Run equation 25 over the gates of each barricade; the start and the goal are one gate each.

    Paths are ranked by their true cost, not by the squared one that shapes them (Proposition 2).
    """
    to_go = np.zeros(1)
    pointers: list[NDArray[np.intp]] = []
    for index in reversed(range(len(segments))):
        onward = [crossings(segments, index, g, gates[index + 1], weight)[1] for g in gates[index]]
        totals = np.array(onward) + to_go
        pointers.insert(0, totals.argmin(axis=1))
        to_go = totals.min(axis=1)

    gate, route, pieces = 0, [gates[0][0]], [gates[0]]
    for index, pointer in enumerate(pointers):
        gate = int(pointer[gate])
        target = gates[index + 1][gate : gate + 1]
        pieces += [crossings(segments, index, route[-1], target, weight)[0][0, 1:-1], target]
        route.append(target[0])
    points = np.concatenate(pieces)
    return ChannelPath(points, np.array(route)[1:-1], float(_length(points)), float(to_go[0]))


def _norm(vectors: FloatArray) -> FloatArray:
    # Several times faster than numpy.linalg.norm along a short axis.
    return np.asarray(np.sqrt(np.einsum("...i,...i", vectors, vectors)))


def _length(curves: FloatArray) -> FloatArray:
    return np.asarray(_norm(np.diff(curves, axis=-2)).sum(axis=-1))


def _quadrature(stiffness: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return Simpson's nodes and weights on 0 to 1, crowded where a stiff curve bends."""
    even = np.linspace(0, 1, _STEPS_A_HALF + 1)[:, None]
    crowding = np.log1p(np.maximum(stiffness, _LEAST_STIFFNESS))
    nodes = 0.5 * np.expm1(crowding * even) / np.expm1(crowding)
    weights = np.exp(crowding * even)
    weights[:, 1:-1:2] *= 4
    weights[:, 2:-1:2] *= 2
    weights /= 2 * weights.sum(axis=1, keepdims=True)
    weights[:, -1] *= 2  # The two halves share their middle node.
    return (
        np.concatenate([nodes, 1 - nodes[:, -2::-1]], axis=1),
        np.concatenate([weights, weights[:, -2::-1]], axis=1),
    )
