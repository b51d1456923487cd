"""Worlds that are built round a drivable path, so that each is known to have a solution."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import ndimage

import robust_planner as rp
from test import worlds

shapely = pytest.importorskip("shapely")

CELL = 0.05
STEP = 0.04  # The metres, or the radians on the spot, between a witness's poses.


class World(NamedTuple):
    grid: rp.Grid
    witness: np.ndarray
    """The poses of a path that the robot can drive."""
    length: float


def random_witness(rng, robot):
    """Three to five runs from the origin: straight or curved, and in any gear that the robot has.

    A robot that can turn on the spot does so between its runs. No arc is within a fifth of full
    lock, where the manual says that a turn may be missed.
    """
    rows, gear = [np.array([[0.0, 0.0, rng.uniform(-np.pi, np.pi)]])], 1
    for _ in range(rng.integers(3, 6)):
        x, y, yaw = rows[-1][-1]
        if robot["turn_in_place"]:
            turn = rng.uniform(-2, 2)
            yaws = np.linspace(yaw, yaw + turn, int(abs(turn) / STEP) + 2)[1:]
            rows.append(np.column_stack([np.full((len(yaws), 2), (x, y)), yaws]))
            yaw += turn
        if robot["allow_reverse"] and rng.random() < 0.35:
            gear = -gear
        bend = rng.choice([-1, 0, 1]) * rng.uniform(0.4, 0.8) / robot["turning_radius"]
        along = gear * STEP * np.arange(1, rng.uniform(0.8, 2.0) / STEP)
        chords = along * np.sinc(bend * along / (2 * np.pi)) * np.exp(1j * (yaw + bend * along / 2))
        rows.append(np.column_stack([x + chords.real, y + chords.imag, yaw + bend * along]))
    return np.vstack(rows)


def swept_area(robot, poses):
    """A shape, and how far beyond it the robot reaches. A millimetre allows for arcs' chords."""
    if "footprint" not in robot:
        return shapely.linestrings(poses[:, :2]), robot["robot_radius"] + 0.001
    outline = np.array(robot["footprint"]) @ [1, 1j]
    corners = (poses[:, :2] @ [1, 1j])[:, None] + np.exp(1j * poses[:, 2:]) * outline
    pairs = np.hstack([corners[:-1], corners[1:]])
    steps = shapely.convex_hull(shapely.multipoints(np.stack([pairs.real, pairs.imag], axis=-1)))
    return shapely.union_all(steps), 0.001


def world_round_a_path(rng, robot, spare, kind):
    """A grid in which every obstacle is at least `spare` metres from the robot on the witness.

    The rest of it is solid, or partly solid, which leaves pockets and other ways.
    """
    witness = random_witness(rng, robot)
    area, reach = swept_area(robot, witness)
    # A buffer's arcs are chords, which lie up to 0.5% of its width inside them.
    kept_clear = area.buffer(1.005 * (reach + spare), quad_segs=8)
    low, high = np.reshape(kept_clear.bounds, (2, 2)) + rng.uniform(0.1, 0.6, (2, 2)) * [[-1], [1]]
    columns, rows = np.ceil((high - low) / CELL).astype(int)
    y, x = np.mgrid[:rows, :columns] * CELL + low[::-1, None, None]
    shapely.prepare(kept_clear)
    is_free = shapely.intersects(kept_clear, shapely.box(x, y, x + CELL, y + CELL))
    if rng.random() < 0.5:
        is_free |= ndimage.gaussian_filter(rng.normal(size=is_free.shape), 4) > 0
    data = np.where(is_free, 0, 100).astype(np.int8)
    if kind == "costmap":
        data = worlds.inflated(data, CELL, inscribed=inner_radius(robot))
    length = np.hypot(*np.diff(witness[:, :2], axis=0).T).sum()
    return World(rp.Grid(data, CELL, (*low, 0.0), kind), witness, length)


def inner_radius(robot):
    if "footprint" not in robot:
        return robot["robot_radius"]
    return shapely.Polygon(robot["footprint"]).exterior.distance(shapely.Point(0, 0))
