"""The d-connected mesh, in two dimensions or three, and its minimum node cut.

A set of cells is given as runs: rows of (line, left, right, first station, last station), for the
columns from `left` up to `right` of one grid line. In three dimensions the lines of all layers are
numbered in turn. Cells are joined if they are at most d apart and their runs' stations are close.
Stations count the way along a band, so that a band may pass by itself; elsewhere they are 0.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robust_planner.planners.flow_cut._flow import Mesh, Transport
from robust_planner.stop import Stop

Runs = NDArray[np.intc]
Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]

MAX_LINKS = 50_000_000
"""The most runs times rows of the ball; each takes 16 bytes."""


@dataclass(frozen=True)
class NodeCut:
    """A minimum cut and the maximum flow that proves it, by node number."""

    cut: Mask
    source_side: Mask
    weight: int
    arcs: Integers
    """The flow, as rows of (from, to, amount). What a node does not pass on, it sends to itself."""
    reused: float
    """The share of the flow that came from the arcs offered."""


def minimum_cut(
    mesh: Mesh,
    weights: Integers,
    source: Runs,
    sink: Runs,
    wanted: Mask,
    stop: Stop,
    offered: Integers | None = None,
) -> NodeCut:
    """Return the lightest set of nodes that parts `source` from `sink`, cells outside the mesh.

    The lattice makes many sets tie. The one returned leaves all the `wanted` nodes that it can on
    the source's side, and no more others than it must, whatever flow is `offered` to start from.
    Offered arcs that the mesh lacks or has no room for are dropped.
    """
    fed, drained = mesh.near(source, stop), mesh.near(sink, stop)
    transport = Transport(mesh, (weights * ~drained, weights * ~fed), stop)
    taken = 0 if offered is None else transport.offer(offered)
    transport.maximise()
    exit_reached, entry_reached = transport.source_side(wanted.view(np.uint8))
    cut = (fed | entry_reached) & ~exit_reached
    arcs = transport.carried()
    reused = taken / int(arcs[:, 2].sum()) if taken else 0.0
    return NodeCut(cut, exit_reached, int(weights[cut].sum()), arcs, reused)


@functools.lru_cache(maxsize=16)
def ball(radius: float, layer_stride: int = 0) -> Runs:
    """Return the cells within `radius` of one, as rows of (line offset, half-width in columns).

    `layer_stride` is the number of lines to a layer, or 0 for a disc.
    """
    squared = math.floor(radius * radius + 1e-9)
    steps = range(-math.isqrt(squared), math.isqrt(squared) + 1)
    rows = [
        (layer * layer_stride + row, math.isqrt(squared - layer * layer - row * row))
        for layer in (steps if layer_stride else [0])
        for row in steps
        if layer * layer + row * row <= squared
    ]
    return np.array(rows, np.intc)


def runs_of(mask: Mask, layer_stride: int = 0) -> Runs:
    """Return the runs of a 2D or 3D mask. Nodes are then numbered as in `array[mask]`."""
    layers = mask.reshape(-1, *mask.shape[-2:])
    edges = np.diff(layers.astype(np.int8), axis=2, prepend=np.int8(0), append=np.int8(0))
    layer, row, left = np.nonzero(edges > 0)
    runs = np.zeros((len(left), 5), np.intc)
    runs[:, 0], runs[:, 1], runs[:, 2] = layer * layer_stride + row, left, np.nonzero(edges < 0)[2]
    return runs
