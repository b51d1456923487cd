"""Two slow ways to the best path, which share nothing with the planner. In cell coordinates."""

import math

import numpy as np
from scipy import ndimage, sparse

from test import oracle

_SIDES_A_QUARTER = 6


def documented_price(terrain, weight):
    """The price at each centre, for a `safety_range` of 1 m."""
    share = np.clip(terrain.room * terrain.grid.resolution, 0, 1)
    return terrain.cost + weight * (1 - share) ** 2 / (share + 0.25)


def cost_along(price, points):
    """The integral of the bilinear price along a polyline whose steps are a cell at most."""
    steps = np.diff(points, axis=0)
    samples = points[:-1] + steps * ((np.arange(5) + 0.5) / 5)[:, None, None]
    prices = ndimage.map_coordinates(price, samples.T[::-1] - 0.5, order=1, mode="nearest")
    return prices.mean(axis=1) @ np.linalg.norm(steps, axis=1)


def joined_pairs(rng, terrain, count):
    """Pairs of roomy centres of the largest region, as (x, y)."""
    labels = ndimage.label(terrain.room > 1)[0]
    centres = np.argwhere(labels == np.bincount(labels[labels > 0]).argmax())[:, ::-1] + 0.5
    return centres[rng.integers(len(centres), size=(count, 2))]


def _convex_corners(solid):
    """Each corner of the obstacles that juts out, and the direction in which it does."""
    padded = np.pad(solid, 1, constant_values=True)
    around = {
        -1 - 1j: padded[1:, 1:],
        1 - 1j: padded[1:, :-1],
        -1 + 1j: padded[:-1, 1:],
        1 + 1j: padded[:-1, :-1],
    }
    alone = sum(cells.astype(int) for cells in around.values()) == 1
    found = [
        (p @ [1j, 1], out) for out, cells in around.items() for p in np.argwhere(cells & alone)
    ]
    return np.array(found).reshape(-1, 2).T


def shortest_for_disc(solid, radius, start, goal):
    """The length by a visibility graph, on polygons drawn closely round each rounded corner."""
    half = np.pi / 4 / _SIDES_A_QUARTER
    turns = np.exp(1j * half * np.arange(1 - _SIDES_A_QUARTER, _SIDES_A_QUARTER, 2))
    corners, outward = _convex_corners(solid)
    normals = np.append([0, 0], np.outer(outward / math.sqrt(2), turns))
    nodes = np.append([complex(*start), complex(*goal)], np.repeat(corners, len(turns)))
    nodes += normals * radius / math.cos(half)
    radius -= 1e-9
    legal = oracle.distance_to_squares(solid, np.column_stack([nodes.real, nodes.imag])) >= radius
    assert legal[:2].all()
    nodes, normals = nodes[legal], normals[legal]

    # A*, which looks for a node's edges only on reaching it.
    lengths, to_go = np.full(len(nodes), np.inf), abs(nodes - nodes[1])
    lengths[0], here = 0, 0
    while here != 1 and lengths[here] + to_go[here] < np.inf:
        to_go[here], node, steps = np.inf, nodes[here], nodes - nodes[here]
        slack = (math.sin(half) + 1e-9) * abs(steps)
        tangent = np.maximum(*(abs((steps * np.conj(n)).real) for n in (normals, normals[here])))
        ends = np.flatnonzero((tangent < slack) & (lengths[here] + abs(steps) < lengths))
        way = steps[ends, None]
        nearest = node + ((corners - node) / way).real.clip(0, 1) * way
        ends = ends[(abs(corners - nearest) >= radius).all(axis=1)]
        along = node + steps[ends, None] * np.linspace(0, 1, 2 * sum(solid.shape))
        ends = ends[~solid[along.imag.astype(int), along.real.astype(int)].any(axis=1)]
        lengths[ends] = lengths[here] + abs(steps[ends])
        here = np.argmin(lengths + to_go)
    return lengths[1]


def lattice_graph(free, price):
    """Moves in 32 directions between free centres, each at its length times its mean price."""
    index = np.arange(free.size).reshape(free.shape)
    rows, columns = np.nonzero(free)
    roomy, edges = np.pad(free, 3), []
    for down, across in [(r, c) for r in range(4) for c in range(-3, 4) if (r, c) > (0, 0)]:
        if math.gcd(down, across) != 1:
            continue
        shares = (np.arange(6) + 0.5) / 6
        passed = {
            (down_to(down * share), across_to(across * share))
            for share in [*shares, 1]
            for down_to in (math.floor, math.ceil)
            for across_to in (math.floor, math.ceil)
        }
        safe = np.all([roomy[rows + 3 + r, columns + 3 + c] for r, c in passed], axis=0)
        r, c = rows[safe], columns[safe]
        prices = [
            ndimage.map_coordinates(price, [r + down * s, c + across * s], order=1) for s in shares
        ]
        cost = math.hypot(down, across) * np.mean(prices, axis=0)
        edges.append((cost, index[r, c], index[r + down, c + across]))
    cost, first, second = map(np.concatenate, zip(*edges, strict=True))
    return sparse.csr_matrix((cost, (first, second)), shape=(free.size,) * 2)
