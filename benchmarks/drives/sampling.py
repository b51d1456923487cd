"""Seeded trips that no planner has chosen: each goal is where the body got to by moving at random.

So a path to it exists, with room to spare, and a planner that finds none has failed.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np
import shapely
from scipy import ndimage

from benchmarks.drives.body import Array, Body
from benchmarks.drives.world import World

GAP_METRES = 0.12  # The body keeps this from obstacles, at both ends and on its way.
LEAST_METRES, MOST_METRES = 3.0, 14.0  # Between the ends; and along the way.

_STEP_METRES, _HEADINGS = 0.25, 24
_WALKERS = 150
_CHECKS_A_MOVE = 3
_TIGHTEST = 0.1  # Every other goal is drawn from this share of the places, nearest to obstacles.
_MOST_STARTS = 2000


def sampled_trips(world: World, body: Body, seed: int) -> Iterator[tuple[Array, Array]]:
    """Yield starts and goals, until the map seems to have no room for one."""
    rng, floor = np.random.default_rng(seed), _Floor(world, body)
    for number in itertools.count():
        walks = ((start, _walk(floor, body, start, rng)) for start in floor.starts(rng))
        start, goals = next(((start, goals) for start, goals in walks if len(goals)), (None, None))
        if start is None:
            return
        if number % 2:
            order = np.argsort(floor.clearance(_places(goals)), kind="stable")
            goals = goals[order[: math.ceil(_TIGHTEST * len(goals))]]
        x, y, yaw = rng.choice(goals)
        yield start.round(3), np.round([x, y, math.remainder(yaw, math.tau)], 3)


class _Floor:
    """Tells where the body keeps its gap, to within a cell."""

    def __init__(self, world: World, body: Body) -> None:
        self._origin, self._cell = complex(*world.origin), world.resolution
        self._distances = (ndimage.distance_transform_edt(~world.is_blocked) - 0.5) * self._cell
        self._least = body.radius + GAP_METRES
        self._open = np.argwhere(self._distances >= self._least)
        # The edge, and a grid inside it that is too fine to hide an obstacle.
        core = body.cores(np.zeros((1, 3)))[0]
        edge = _places(shapely.get_coordinates(shapely.segmentize(core, GAP_METRES)))
        side = np.arange(-body.outer_radius, body.outer_radius, GAP_METRES)
        x, y = np.meshgrid(side, side)
        self._points = np.r_[edge, (x + 1j * y)[shapely.contains_xy(core, x, y)]]

    def starts(self, rng: np.random.Generator) -> Array:
        if not len(self._open):
            return np.empty((0, 3))
        rows, columns = rng.choice(self._open, _MOST_STARTS).T + 0.5
        places = self._origin + (columns + 1j * rows) * self._cell
        yaws = rng.uniform(-math.pi, math.pi, _MOST_STARTS)
        poses = np.column_stack([places.real, places.imag, yaws])
        return poses[self.fits(poses)]

    def clearance(self, places: np.ndarray) -> Array:
        cells = (places - self._origin) / self._cell
        indices = cells.imag.astype(int), cells.real.astype(int)
        return self._distances.flat[np.ravel_multi_index(indices, self._distances.shape, "clip")]

    def fits(self, poses: Array) -> np.ndarray:
        points = _places(poses)[:, None] + np.exp(1j * poses[:, 2:]) * self._points
        return (self.clearance(points) >= self._least).all(axis=1)


def _walk(floor: _Floor, body: Body, start: Array, rng: np.random.Generator) -> Array:
    """Return the poses, far enough away, that a crowd of walkers reaches. None retraces another."""
    walkers, seen, moves = start[None], {}, _moves(body)
    for _ in range(round(MOST_METRES / _STEP_METRES)):
        poses = np.repeat(walkers, len(moves), axis=0)
        steps = np.tile(moves, (len(walkers), 1)) / _CHECKS_A_MOVE
        for _ in range(_CHECKS_A_MOVE):
            ahead, turn = steps.T
            shift = ahead * np.exp(1j * (poses[:, 2] + turn / 2))
            poses = poses + np.column_stack([shift.real, shift.imag, turn])
            fits = floor.fits(poses)
            poses, steps = poses[fits], steps[fits]
        poses = rng.permutation(poses)
        bins = np.round(poses / [_STEP_METRES, _STEP_METRES, math.tau / _HEADINGS]).astype(int)
        before = len(seen)
        for (column, row, heading), pose in zip(bins.tolist(), poses, strict=True):
            if len(seen) < before + _WALKERS:
                seen.setdefault((column, row, heading % _HEADINGS), pose)
        walkers = np.reshape(list(seen.values())[before:], (-1, 3))
    reached = np.reshape(list(seen.values()), (-1, 3))
    return reached[abs(_places(reached) - _places(start[None])) >= LEAST_METRES]


def _moves(body: Body) -> Array:
    """Return rows of a distance and a turn. A body that turns on the spot walks only forward."""
    if not body.turning_radius:
        turn = math.tau / _HEADINGS
        return np.array(
            [(_STEP_METRES, side * turn) for side in (-1, 0, 1)] + [(0, turn), (0, -turn)]
        )
    turn, gears = _STEP_METRES / body.turning_radius, (1, -1) if body.reverses else (1,)
    return np.array([(gear * _STEP_METRES, side * turn) for gear in gears for side in (-1, 0, 1)])


def _places(poses: Array) -> np.ndarray:
    return poses[:, 0] + 1j * poses[:, 1]
