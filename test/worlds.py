"""Small grids for tests. Sizes are in cells, as (rows, columns)."""

import numpy as np
from scipy import ndimage

import robust_planner as rp


def floor(rows, columns):
    return np.zeros((rows, columns), np.int8)


def wall_with_door(rows, columns, door, door_from=None, thickness=2):
    """A wall across the middle column, open for `door` rows."""
    data = floor(rows, columns)
    low = (rows - door) // 2 if door_from is None else door_from
    wall = slice(columns // 2, columns // 2 + thickness)
    data[:, wall] = 100
    data[low : low + door, wall] = 0
    return data


def inflated(data, resolution=0.05, inscribed=0.22, radius=0.7, scaling=3.0):
    """The costmap that Nav2's inflation layer would publish for these obstacles."""
    if not (data == 100).any():
        return data
    distance = ndimage.distance_transform_edt(data != 100) * resolution
    cost = np.floor(252 * np.exp(-scaling * np.maximum(distance - inscribed, 0)))
    soft = np.where((distance <= radius) & (cost > 0), 1 + (97 * (cost - 1)) // 251, 0)
    values = np.select([data == 100, distance <= inscribed, data < 0], [100, 99, -1], soft)
    return np.where(data < 0, values, np.maximum(values, data)).astype(np.int8)


def maze(rng, cells, pitch):
    """A perfect maze of `cells` x `cells` rooms, with walls one cell thick."""
    data = np.full((cells * pitch + 1,) * 2, 100, np.int8)
    trail, seen = [(0, 0)], {(0, 0)}
    while trail:
        row, column = trail[-1]
        around = [(row + 1, column), (row - 1, column), (row, column + 1), (row, column - 1)]
        fresh = [c for c in around if c not in seen and min(c) >= 0 and max(c) < cells]
        there = fresh[rng.integers(len(fresh))] if fresh else trail.pop()
        (top, bottom), (left, right) = sorted((row, there[0])), sorted((column, there[1]))
        data[top * pitch + 1 : (bottom + 1) * pitch, left * pitch + 1 : (right + 1) * pitch] = 0
        if fresh:
            seen.add(there)
            trail.append(there)
    return data


def clutter(rng, rows, columns, most=12):
    """Boxes, discs, slanted thin walls and specks, with patches of soft cost and unknown."""
    data = floor(rows, columns)
    y, x = np.mgrid[:rows, :columns]
    for _ in range(rng.integers(most + 1)):
        angle = rng.choice([0, rng.uniform(0, np.pi)])
        z = (x - rng.uniform(0, columns) + 1j * (y - rng.uniform(0, rows))) * np.exp(1j * angle)
        size = rng.uniform(1, 1 + min(rows, columns) / 6)
        shape = [
            (abs(z.real) < size) & (abs(z.imag) < rng.uniform(0.5, size)),
            abs(z) < size,
            (abs(z.real) < 3 * size) & (abs(z.imag) < 0.6),
            (abs(z) < 3 * size) & (rng.random(data.shape) < 0.02),
        ][rng.integers(4)]
        data[shape] = rng.choice([100, 100, 100, 100, -1, rng.integers(1, 99)])
    return data


def random_grid(rng):
    """A maze, clutter or noise, of either kind, at any resolution, origin and yaw."""
    rows, columns = rng.integers(8, 110, 2)
    style = rng.random()
    if style < 0.15:
        data = maze(rng, rng.integers(2, 6), rng.integers(3, 22))
    elif style < 0.25:
        data = np.where(rng.random((rows, columns)) < rng.uniform(0, 0.55) ** 2, 100, 0)
    else:
        data = clutter(rng, rows, columns)
    resolution = float(rng.choice([0.02, 0.05, np.float32(0.05), 0.1, 1.0, rng.uniform(0.01, 0.5)]))
    kind = rng.choice(["costmap", "occupancy"])
    if kind == "costmap" and rng.random() < 0.5:
        inscribed = rng.uniform(0, 4) * resolution
        data = inflated(data, resolution, inscribed, 3 * inscribed, 0.15 / resolution)
    x, y = rng.uniform(-1, 1, 2) * rng.choice([0, 30, 1e5])
    return rp.Grid(data, resolution, (x, y, rng.choice([0, rng.uniform(-4, 4)])), str(kind))


def pose_at(grid, x, y, yaw=0.0):
    """The world pose of cell coordinates, with `yaw` from the grid's x axis."""
    return (*grid.to_world((x, y)).tolist(), yaw + grid.origin[2])
