"""The paper's network with every arc built, for SciPy's maximum_flow to solve."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, maximum_flow
from scipy.spatial import cKDTree

from robust_planner.methods.flow_cut._mesh import LATTICE_SHORTFALL

ENDLESS = 2**28


def pairs_within(cells, others, d):
    near = cKDTree(cells).sparse_distance_matrix(cKDTree(others), d + 1e-9, output_type="ndarray")
    return near["i"], near["j"]


def network(weights, pairs, fed, drained):
    """Node i enters at i and leaves at n + i; the source and the sink come last."""
    n, (tails, heads) = len(weights), pairs
    tails, heads = tails[tails != heads], heads[tails != heads]
    fed, drained = np.unique(fed), np.unique(drained)
    rows = np.concatenate([np.arange(n), n + tails, np.full(len(fed), 2 * n), n + drained])
    columns = np.concatenate([n + np.arange(n), heads, fed, np.full(len(drained), 2 * n + 1)])
    capacities = np.full(len(rows), ENDLESS, np.int32)
    capacities[:n] = np.minimum(weights, ENDLESS)
    return sparse.csr_matrix((capacities, (rows, columns)), shape=(2 * n + 2, 2 * n + 2))


def flow_value(graph):
    return maximum_flow(graph, graph.shape[0] - 2, graph.shape[0] - 1).flow_value


def separates(cut, source, sink, d):
    """Whether no chain of steps up to d long leads from source to sink outside the cut."""
    cells = np.argwhere(~cut)
    tails, heads = pairs_within(cells, cells, d)
    graph = sparse.csr_matrix((np.ones(len(tails)), (tails, heads)))
    _, labels = connected_components(graph, directed=False)
    return not set(labels[source[~cut]]) & set(labels[sink[~cut]])


def least_weight(weights, source, sink, d):
    """The minimum cut of whole weights, or infinity."""
    inner = ~(source | sink)
    if not separates(inner & np.isfinite(weights), source, sink, d):
        return np.inf
    cells = np.argwhere(inner)
    fed, drained = (pairs_within(cells, np.argwhere(end), d)[0] for end in (source, sink))
    return flow_value(network(weights[inner], pairs_within(cells, cells, d), fed, drained))


def band_network(band):
    """A band's network: blocks are joined within about d, if their stations are close."""

    def blocks_of(runs):
        owners = np.repeat(np.arange(len(runs)), runs[:, 3] - runs[:, 2])
        columns = np.concatenate([np.arange(left, right) for left, right in runs[:, 2:4]])
        sides = 2 ** runs[owners, 0]
        centres = (np.column_stack([runs[owners, 1], columns]) + 0.5) * sides[:, None]
        return centres, sides, runs[owners, 4], runs[owners, 5]

    centres, sides, first, last = blocks_of(band.runs)

    def joined(runs):
        others, other_sides, other_first, other_last = blocks_of(runs)
        i, j = pairs_within(centres, others, band.d + max(sides.max(), other_sides.max()) - 1)
        (dy, dx), a, b = np.abs(centres[i] - others[j]).T, sides[i], other_sides[j]
        radius = band.d + LATTICE_SHORTFALL * ((a + b) / 2 - 1) + 1e-9
        in_line = (a != b) & (dx <= np.maximum(a, b) / 2) & (dy <= radius)
        close = np.maximum(first[i] - other_last[j], other_first[j] - last[i]) <= band.station_reach
        keep = close & (in_line | (np.hypot(dx, dy) <= radius))
        return i[keep], j[keep]

    return network(band.weights, joined(band.runs), joined(band.source)[0], joined(band.sink)[0])
