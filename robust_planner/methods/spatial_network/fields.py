"""The spatial network as a library function: on any score field, and on a map of voxels.

A score is from 0 to 1: 0 is a hard obstacle, 0.5 is neutral, and above it is a reward.
"""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robust_planner.arrays import FloatArray, as_points
from robust_planner.errors import InputError, PlanningError, Reason
from robust_planner.methods.spatial_network._any_angle import AnyAngleSearch
from robust_planner.methods.spatial_network._primary import PrimaryPaths
from robust_planner.methods.spatial_network._space import Voxels
from robust_planner.methods.spatial_network.network import MAX_PAIRS, Graph, Network
from robust_planner.methods.spatial_network.parameters import SpatialNetworkParameters
from robust_planner.model.budget import Budget
from robust_planner.parameters import Spec, specs
from robust_planner.stop import Stop

MAX_VOXELS = 100_000_000

_SPECS = specs(SpatialNetworkParameters) | {
    "max_steps": Spec("max_steps", int, None, "", low=2, high=100_000),
    "resolution": Spec("resolution", float, None, "", low=1e-6, high=1e6),
}
# The most by which moves between the 26 neighbours of a voxel overstate a length.
_GRID_STRETCH = 1.129
# At least half of a lens's bounding cylinder is in the lens, so all these draws rarely miss.
_DRAWS = 16


def through_field(
    score: Callable[[FloatArray], ArrayLike] | ArrayLike,
    start: ArrayLike,
    goal: ArrayLike,
    *,
    max_step: float,
    max_steps: int,
    primary_paths: int = 50,
    distance_weight: float = 0.0,
    seed: int = 0,
    resolution: float = 1.0,
) -> Network:
    """Run the paper's method as it stands, in two or three dimensions.

    An arc costs 1 / (the score at its head) + `distance_weight` * its length. Only waypoints are
    scored, so an arc may cross an obstacle; `through_voxels` checks whole arcs.

    `score` is a function from an (n, 2) or (n, 3) array of points to their n scores, or an array
    laid out as for `through_voxels`.

    >>> network = through_field(lambda p: 0.5, (0, 0), (3, 0), max_step=1, max_steps=3)
    >>> network.waypoints.round(6).tolist(), network.cost
    ([[0.0, 0.0], [1.0, 0.0], [2.0, 0.0], [3.0, 0.0]], 6.0)

    Raises:
        PlanningError: The goal is too far, or every route has a waypoint of score 0.
        InputError: An argument is malformed, or the network would be too large.
    """
    ends = _ends(start, goal)
    budget, count, weight, seed = _checked(
        max_step, max_steps, primary_paths, distance_weight, seed
    )
    if not callable(score):
        score = _lookup(_scores(score, ends.shape[1]), _SPECS["resolution"].coerce(resolution))
    if not budget.allows(apart := math.dist(*ends)):
        raise budget.refusal(apart, "the straight line", "")

    graph = Graph(sample_paths(ends, budget, count, np.random.default_rng(seed)), budget.max_step)
    tails, heads = graph.arcs.T
    lengths = np.linalg.norm(graph.nodes[heads] - graph.nodes[tails], axis=1)
    with np.errstate(divide="ignore", over="ignore"):
        costs = 1 / _scored(score, graph.nodes)[heads] + weight * lengths
    return graph.network(costs, graph.minimum_path(costs))


def through_voxels(
    scores: ArrayLike,
    start: ArrayLike,
    goal: ArrayLike,
    *,
    max_step: float,
    max_steps: int,
    primary_paths: int = 50,
    distance_weight: float = 0.0,
    seed: int = 0,
    resolution: float = 1.0,
) -> Network:
    """Plan for a point on a 2D or 3D array of scores, with every part of every arc checked.

    `scores[i, j, k]` is the cube from (i, j, k) * `resolution`; the outside is an obstacle. An arc
    costs the mean of 1 / score along it + `distance_weight` * its length. Distances are measured
    through free space, so a route is found whenever the budget allows one.

    Raises:
        PlanningError: An end is blocked, no way joins the ends, or the budget is too small.
        InputError: An argument is malformed, or the map or the network would be too large.
    """
    size = _SPECS["resolution"].coerce(resolution)
    cells = _ends(start, goal) / size
    budget, count, weight, seed = _checked(
        max_step, max_steps, primary_paths, distance_weight, seed
    )
    values = _scores(scores, cells.shape[1])
    for name, cell in zip(("start", "goal"), cells, strict=True):
        if not ((cell >= 0) & (cell < values.shape)).all():
            raise PlanningError(f"{name}_outside_map", f"the {name} is outside the map")
        if values[tuple(cell.astype(int))] == 0:
            raise PlanningError(f"{name}_occupied", f"the {name} is in a voxel of score 0")

    # The kernel's x is an array's last axis.
    cells, stop = np.ascontiguousarray(cells[:, ::-1]), Stop()
    voxels = values.reshape(-1, *values.shape[-2:])
    space = Voxels(voxels, np.full(voxels.shape, np.inf), weight * size, values.ndim)
    if not space.spread(cells, budget.length / size, stop):
        raise PlanningError(Reason.NO_PATH, "no chain of open voxels joins the start and the goal")
    ends = np.array([cells[0], np.floor(cells[0]) + 0.5, cells[1], np.floor(cells[1]) + 0.5])
    shortest = _shortest_way(space, ends, stop)
    if not budget.allows(_length(shortest) * size):
        raise budget.refusal(_length(shortest) * size, unit="")

    paths = PrimaryPaths(space, ends, budget.max_step / size, budget.max_steps, seed)
    paths.follow(shortest)
    paths.draw(count - 1, stop)
    graph = Graph(paths.waypoints().reshape(paths.count, -1, values.ndim), budget.max_step / size)
    costs = paths.measure(graph.nodes, graph.arcs, stop)[:, 0].copy()
    found = graph.network(costs, graph.minimum_path(costs), paths)
    return replace(found, nodes=found.nodes[:, ::-1] * size, path=found.path[:, ::-1] * size)


def _shortest_way(space: Voxels, ends: FloatArray, stop: Stop) -> FloatArray:
    if space.is_in_sight(ends[::2].copy()):
        return ends[::2].copy()
    way = space.grid_way(ends)
    other = AnyAngleSearch(space, _length(way) + 2, _GRID_STRETCH).run(ends, stop)
    return way if other is None else min(way, other[::-1].copy(), key=_length)


def sample_paths(
    ends: FloatArray, budget: Budget, count: int, rng: np.random.Generator
) -> FloatArray:
    """Return primary paths by path, step and axis, each waypoint drawn evenly from its R_i."""
    paths = np.empty((count, budget.max_steps + 1, ends.shape[1]))
    paths[:, 0], paths[:, -1] = ends
    for step in range(1, budget.max_steps):
        allowed = (budget.max_steps - step) * budget.max_step
        paths[:, step] = _in_lens(paths[:, step - 1], budget.max_step, ends[1], allowed, rng)
    return paths


def _in_lens(
    origins: FloatArray, step: float, goal: FloatArray, allowed: float, rng: np.random.Generator
) -> FloatArray:
    """Draw a point within `step` of each origin and within `allowed`, no less, of the goal.

    The draws are from the lens's own bounding cylinder, which shrinks with it to a single point.
    """
    count, dimensions = origins.shape
    apart = np.linalg.norm(goal - origins, axis=1, keepdims=True)
    axis = np.divide(goal - origins, apart, out=np.eye(dimensions)[[0] * count], where=apart > 0)
    nearest = np.clip(apart - allowed, -step, step)
    # The lens is widest where the two spheres meet, or else at the first one's equator.
    rim = (step**2 + (apart - allowed) * (apart + allowed)) / np.maximum(2 * apart, 1e-12 * step)
    radius = np.sqrt(step**2 - np.clip(rim, 0, step) ** 2)

    across = rng.normal(size=(_DRAWS, count, dimensions))
    across -= (across * axis).sum(axis=2, keepdims=True) * axis
    across /= np.linalg.norm(across, axis=2, keepdims=True)
    along, out = rng.random((2, _DRAWS, count, 1))
    offsets = (nearest + along * (step - nearest)) * axis
    offsets += radius * out ** (1 / (dimensions - 1)) * across
    inside = np.linalg.norm(offsets, axis=2) <= step
    inside &= np.linalg.norm(offsets - apart * axis, axis=2) <= allowed
    drawn = offsets[inside.argmax(axis=0), np.arange(count)]
    # The point of eq. 4 is in every R_i.
    points: FloatArray = origins + np.where(
        inside.any(axis=0)[:, None], drawn, np.minimum(apart, step) * axis
    )
    return points


def _checked(*values: Any) -> tuple[Budget, int, float, int]:
    names = ("max_step", "max_steps", "primary_paths", "distance_weight", "seed")
    step, steps, count, weight, seed = (
        _SPECS[name].coerce(value) for name, value in zip(names, values, strict=True)
    )
    if count * count * steps > MAX_PAIRS:
        raise InputError(
            f"primary_paths squared times max_steps is {count * count * steps:,}, "
            f"and the limit is {MAX_PAIRS:,}"
        )
    return Budget(step, steps), count, weight, seed


def _ends(start: ArrayLike, goal: ArrayLike) -> FloatArray:
    ends = as_points([start, goal], "the start and the goal", (2, 3))  # type: ignore[arg-type]
    if np.abs(ends).max() > 1e12:
        raise InputError("the start and the goal must be within 1e12 of the origin")
    return ends


def _scores(scores: Any, dimensions: int) -> NDArray[np.float32]:
    try:
        values = np.asarray(scores)
    except ValueError as error:
        raise InputError("scores must have rows of equal length") from error
    if values.dtype.kind not in "iuf":
        hint = "; for a mask of obstacles, give np.where(mask, 0, 0.5)" * (values.dtype == bool)
        raise InputError(f"scores must be numbers, not {values.dtype}{hint}")
    if values.ndim != dimensions or not 0 < values.size <= MAX_VOXELS:
        raise InputError(
            f"scores must have {dimensions} axes, as the start has, and 1 to {MAX_VOXELS:,} "
            f"cells, not the shape {values.shape}"
        )
    _require_scores(values)
    return np.ascontiguousarray(values, np.float32)


def _lookup(values: NDArray[np.float32], size: float) -> Callable[[FloatArray], ArrayLike]:
    def score(points: FloatArray) -> ArrayLike:
        cells = np.floor(points / size)
        inside = cells.clip(0, np.array(values.shape) - 1)
        return np.where((cells == inside).all(axis=1), values[tuple(inside.astype(int).T)], 0)

    return score


def _scored(score: Callable[[FloatArray], ArrayLike], nodes: FloatArray) -> FloatArray:
    answer = score(nodes.copy())
    try:
        values = np.broadcast_to(np.asarray(answer, np.float64), len(nodes))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"score must return a number for each of {len(nodes)} rows, not {reprlib.repr(answer)}"
        ) from error
    _require_scores(values)
    return np.abs(values)  # 1 / -0.0 would be the best cost of all.


def _require_scores(values: NDArray[Any]) -> None:
    if not (values.min() >= 0 and values.max() <= 1):
        raise InputError(f"scores must be from 0 to 1, not from {values.min()} to {values.max()}")


def _length(points: FloatArray) -> float:
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())
