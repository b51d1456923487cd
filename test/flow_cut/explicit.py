"""The paper's network with every arc built, for SciPy's maximum_flow to solve."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, maximum_flow
from scipy.spatial import cKDTree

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
    """The network of a planner's band: cells are joined within d, if their stations are close."""

    def cells_of(runs):
        owners = np.repeat(np.arange(len(runs)), runs[:, 2] - runs[:, 1])
        columns = np.concatenate([np.arange(left, right) for left, right in runs[:, 1:3]])
        return np.column_stack([runs[owners, 0], columns]), runs[owners, 3], runs[owners, 4]

    cells, first, last = cells_of(band.runs)

    def joined(runs):
        others, other_first, other_last = cells_of(runs)
        i, j = pairs_within(cells, others, band.d)
        close = np.maximum(first[i] - other_last[j], other_first[j] - last[i]) <= band.station_reach
        return i[close], j[close]

    return network(band.weights, joined(band.runs), joined(band.source)[0], joined(band.sink)[0])
