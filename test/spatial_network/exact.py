"""The exact constrained shortest path on a lattice, by dynamic programming over length."""

import numpy as np
from scipy import ndimage

import robust_planner as rp

PARTS = 12  # Lengths are counted in twelfths of a cell, rounded up, so the path really fits.
MOVES = [(r, c) for r in range(-2, 3) for c in range(-2, 3) if np.gcd(r, c) == 1]


def least_costs(free, cost, start, goal, longest):
    """Lengths in cells, and the least cost between two cells within each, by 16 kinds of move."""
    free, cost = np.pad(free.astype(bool), 2), np.pad(cost.astype(float), 2, mode="edge")
    rows, columns = np.indices(free.shape)
    moves = []
    for down, across in MOVES:
        legal = np.ones_like(free)
        for r in range(min(down, 0), max(down, 0) + 1):
            for c in range(min(across, 0), max(across, 0) + 1):
                legal &= np.roll(free, (r, c), (0, 1))
        samples = [
            ndimage.map_coordinates(cost, [rows - s * down, columns - s * across], order=1)
            for s in (np.arange(4) + 0.5) / 4
        ]
        length = np.hypot(down, across)
        price = np.where(legal, length * np.mean(samples, axis=0), np.inf).astype(np.float32)
        moves.append((down * free.shape[1] + across, int(np.ceil(length * PARTS)), price.ravel()))

    edge, kept = 2 * free.shape[1] + 2, 3 * PARTS
    best = np.full((kept, free.size), np.inf, np.float32)
    best[0, (start[0] + 2) * free.shape[1] + start[1] + 2] = 0
    found = [np.inf]
    for parts in range(1, int(longest * PARTS) + 1):
        now = best[parts % kept]
        now[:] = best[(parts - 1) % kept]
        inner = now[edge:-edge]
        for shift, taken, price in moves:
            if taken <= parts:
                before = best[(parts - taken) % kept, edge - shift : free.size - edge - shift]
                np.minimum(inner, before + price[edge:-edge], out=inner)
        found.append(now[(goal[0] + 2) * free.shape[1] + goal[1] + 2])
    return np.arange(len(found)) / PARTS, np.array(found, float)


def lanes(rng):
    """Two walls in a row, each with three lanes of their own cost through it."""
    data = np.zeros((48, 64), np.int8)
    for left in 10, 36:
        data[:, left : left + 16] = 100
        tops = np.array([2, 17, 33]) + rng.integers(0, 7, 3)
        for top, value in zip(tops, np.sort(rng.integers(0, 99, 3))[::-1], strict=True):
            data[top : top + 7, left : left + 16] = value
    return rp.Grid(data, 0.1)


def hills(rng):
    """Costs that vary smoothly."""
    field = ndimage.gaussian_filter(rng.normal(size=(48, 64)), rng.uniform(2, 6))
    return rp.Grid(np.clip(30 + 50 * field / field.std(), 0, 98).astype(np.int8), 0.1)


def yard(rng):
    """Solid and costly boxes, with a cost near the walls."""
    data = np.zeros((48, 64), np.int8)
    for value in *rng.integers(10, 64, 7), 100, 100, 100, 100:
        top, left = rng.integers(0, 40), rng.integers(9, 45)
        data[top : top + rng.integers(3, 20), left : left + rng.integers(2, 11)] = value
    return rp.Grid(data, 0.1, kind="occupancy")


WORLDS = lanes, hills, yard
START_CELL, GOAL_CELL = (7, 4), (9, 59)
START, GOAL = (0.45, 0.75, 0.0), (5.95, 0.95, 0.0)


def hardest_deadlines(terrain, count):
    """Lengths in metres at which the least cost falls, so that none is spare, and those costs."""
    lengths, costs = least_costs(terrain.free, terrain.cost, START_CELL, GOAL_CELL, 130)
    falls = np.flatnonzero(costs[1:] < costs[:-1]) + 1
    # They are spread evenly over the costs, as most of the falls are slight ones at the end.
    wanted = np.linspace(costs[falls[0]], costs[falls[-1]], count)
    chosen = falls[np.unique(np.searchsorted(-costs[falls], -wanted).clip(max=len(falls) - 1))]
    return lengths[chosen] * terrain.grid.resolution, costs[chosen] * terrain.grid.resolution
