"""The paper's two kinds of given channel: barricades in the plane, and a chain of cylinders."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robust_planner.arrays import FloatArray
from robust_planner.errors import InputError
from robust_planner.methods.vcdp.parameters import VcdpParameters
from robust_planner.methods.vcdp.programme import (
    ChannelPath,
    Segment,
    cheapest_path,
    distance_to_line,
)
from robust_planner.parameters import specs

MAX_SEGMENTS = 1000
_MAX_COORDINATE = 1e9
# A point this far outside a segment, as a share of its size, is on its edge.
_ON_EDGE = 1e-7
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_SPECS = specs(VcdpParameters)


def through_barricades(
    barricades: ArrayLike,
    start: ArrayLike,
    goal: ArrayLike,
    *,
    safety_weight: float = VcdpParameters.safety_weight,
    gates: int = VcdpParameters.gates,
) -> ChannelPath:
    """Return the cheapest path along a channel in the plane (sections 3.1 and 3.2).

    >>> corridor = [[(0, 0), (0, 2)], [(4, 0), (4, 2)], [(8, 0), (8, 2)]]
    >>> through_barricades(corridor, (0, 0.5), (8, 0.5), safety_weight=9, gates=5).gates.tolist()
    [[4.0, 1.0]]

    Args:
        barricades: The two ends of each, (n, 2, 2), in order and both entrances included. Each two
            in a row are sides of a convex quadrilateral, or of a triangle if they share an end.
        start: A point between the first two barricades.
        goal: A point between the last two.
        safety_weight: The paper's λ.
        gates: How many on each barricade, evenly spaced from end to end.

    Raises:
        InputError: An argument is malformed, or the channel is not as described.
    """
    weight, count = _settings(safety_weight, gates)
    lines = _numbers(barricades, "barricades", (None, 2, 2))
    _check_count(len(lines), "barricades")
    segments = [_quadrilateral(lines[i], lines[i + 1], i) for i in range(len(lines) - 1)]
    for index, (a, b) in enumerate(lines[1:-1]):
        before, after = segments[index].begin - a, segments[index + 1].end - a
        if _cross(b - a, before) * _cross(b - a, after) > 0:
            raise InputError(f"the channel turns back on itself at barricade {index + 1}")
    inner = [np.linspace(a, b, count) for a, b in lines[1:-1]]
    return _solve(segments, inner, start, goal, weight)


def through_cylinders(
    joints: ArrayLike,
    radii: ArrayLike,
    start: ArrayLike,
    goal: ArrayLike,
    *,
    safety_weight: float = VcdpParameters.safety_weight,
    gates: int = 100,
) -> ChannelPath:
    """Return the cheapest path along a chain of cylinders with rounded ends (section 3.3).

    Args:
        joints: The corners of the chain's axis, (n, 3), both of its ends included.
        radii: The room for the robot's centre in each of the n - 1 cylinders.
        start: A point in the first cylinder.
        goal: A point in the last.
        safety_weight: The paper's λ.
        gates: How many on each joint's disc, which halves the bend and fits the thinner cylinder.

    Raises:
        InputError: An argument is malformed, or the chain is not as described.
    """
    weight, count = _settings(safety_weight, gates)
    corners = _numbers(joints, "joints", (None, 3))
    _check_count(len(corners), "joints")
    sizes = _numbers(radii, "radii", (len(corners) - 1,))
    axes = np.diff(corners, axis=0)
    lengths = np.linalg.norm(axes, axis=1)
    if (flat := np.flatnonzero(np.minimum(lengths, sizes) <= 1 / _MAX_COORDINATE)).size:
        raise InputError(f"cylinder {flat[0]} must have a length and a radius above 0")
    axes /= lengths[:, None]
    normals = axes[:-1] + axes[1:]
    if (folds := np.flatnonzero(np.linalg.norm(normals, axis=1) < _ON_EDGE)).size:
        raise InputError(f"the chain turns back on itself at joint {folds[0] + 1}")
    segments = [
        Segment(begin, end, 2 * radius, partial(_in_cylinder, begin, end, radius))
        for begin, end, radius in zip(corners[:-1], corners[1:], sizes, strict=True)
    ]
    discs = zip(corners[1:-1], normals, np.minimum(sizes[:-1], sizes[1:]), strict=True)
    return _solve(segments, [_disc(*disc, count) for disc in discs], start, goal, weight)


def _solve(
    segments: list[Segment],
    gates: list[FloatArray],
    start: ArrayLike,
    goal: ArrayLike,
    weight: float,
) -> ChannelPath:
    shape = segments[0].begin.shape
    first, last = _numbers(start, "start", shape)[None], _numbers(goal, "goal", shape)[None]
    if not segments[0].holds(first)[0]:
        raise InputError(f"the start {first[0].tolist()} is not in the channel's first segment")
    if not segments[-1].holds(last)[0]:
        raise InputError(f"the goal {last[0].tolist()} is not in the channel's last segment")
    return cheapest_path(segments, [first, *gates, last], weight)


def _quadrilateral(near: FloatArray, far: FloatArray, index: int) -> Segment:
    """Return the segment between two barricades, whichever way round their ends are given."""
    begin, end = near.mean(axis=0), far.mean(axis=0)
    for corners in (np.vstack([near, far[::-1]]), np.vstack([near, far])):
        area = _cross(corners[2] - corners[0], corners[3] - corners[1])
        holds = partial(_in_polygon, corners if area > 0 else corners[::-1])
        if abs(area) > (_ON_EDGE * np.ptp(corners, axis=0).max()) ** 2 and holds(corners).all():
            # Equation 11: from the middle of the centre line to each wall.
            walls = corners[[1, 2]], corners[[3, 0]]
            width = sum(float(distance_to_line((begin + end) / 2, *wall)) for wall in walls)
            return Segment(begin, end, width, holds)
    raise InputError(f"barricades {index} and {index + 1} do not bound a convex region")


def _in_polygon(corners: FloatArray, points: FloatArray) -> NDArray[np.bool_]:
    """Tell which points are in the convex polygon, whose corners run anticlockwise."""
    sides = np.roll(corners, -1, axis=0) - corners
    heights = _cross(sides, points[..., None, :] - corners)
    return np.asarray((heights >= -_ON_EDGE * np.square(sides).sum()).all(axis=-1))


def _in_cylinder(
    begin: FloatArray, end: FloatArray, radius: float, points: FloatArray
) -> NDArray[np.bool_]:
    return distance_to_line(points, begin, end) <= radius * (1 + _ON_EDGE)


def _disc(centre: FloatArray, normal: FloatArray, radius: float, count: int) -> FloatArray:
    """Return gates on a disc: one at its centre, a sunflower's spiral, and a ring on its rim."""
    on_rim = min(round(math.sqrt(math.pi * count)), count - 1)
    spiral = np.arange(count - on_rim)
    places = np.concatenate(
        [
            np.sqrt(spiral / (count - on_rim / 2)) * np.exp(1j * _GOLDEN_ANGLE * spiral),
            np.exp(2j * np.pi * np.arange(on_rim) / on_rim),
        ]
    )
    in_plane = np.linalg.svd(normal[None])[2][1:]
    gates: FloatArray = centre + radius * np.column_stack([places.real, places.imag]) @ in_plane
    return gates


def _cross(a: FloatArray, b: FloatArray) -> FloatArray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _settings(safety_weight: float, gates: int) -> tuple[float, int]:
    return _SPECS["safety_weight"].coerce(safety_weight), _SPECS["gates"].coerce(gates)


def _check_count(count: int, name: str) -> None:
    if not 2 <= count <= MAX_SEGMENTS + 1:
        raise InputError(f"a channel needs from 2 to {MAX_SEGMENTS + 1} {name}, not {count}")


def _numbers(value: ArrayLike, name: str, shape: tuple[int | None, ...]) -> FloatArray:
    """Return finite numbers of the given shape, in which None stands for any length."""
    try:
        numbers = np.array(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be numbers: {error}") from error
    if numbers.ndim != len(shape) or any(
        wanted not in (None, size) for wanted, size in zip(shape, numbers.shape, strict=True)
    ):
        raise InputError(
            f"{name} must have shape {shape}, not {numbers.shape}".replace("None", "n")
        )
    if not (np.abs(numbers) <= _MAX_COORDINATE).all():
        raise InputError(f"{name} must be finite, and at most {_MAX_COORDINATE:g} in size")
    return numbers
