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

from robust_planner.planners.flow_cut._flow import Transport
from robust_planner.planners.flow_cut._mesh import Mesh
from robust_planner.stop import Stop

Runs = NDArray[np.intc]
Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]

MAX_LINKS = 50_000_000
"""The most runs times rows of the ball; each takes 16 bytes."""
_STEP_CHOICES = 8


@dataclass(frozen=True)
class NodeCut:
    """A minimum cut and the maximum flow that proves it, by node number."""

    cut: Mask
    source_side: Mask
    weight: int
    arcs: Integers
    """The flow, as rows of (from, to, amount). What a node does not pass on, it sends to itself."""


class Network:
    """A weighted mesh between a `source` and a `sink`, which are cells outside it.

    Attributes:
        transport: The flow. A head start given to it changes the time taken and not the cut.
    """

    def __init__(self, mesh: Mesh, weights: Integers, source: Runs, sink: Runs, stop: Stop) -> None:
        self._weights, self._fed = weights, mesh.near(source, stop)
        dropped = np.stack([mesh.near(sink, stop), self._fed])
        self.transport = Transport(mesh, weights * ~dropped, stop)

    def minimum_cut(self, wanted: Mask) -> NodeCut:
        """Return the lightest set of nodes that parts the source from the sink.

        The lattice makes many sets tie. The one returned leaves all the `wanted` nodes that it can
        on the source's side, and no more others than it must.
        """
        self.transport.maximise()
        exit_reached, entry_reached = self.transport.source_side(wanted.view(np.uint8))
        cut = (self._fed | entry_reached) & ~exit_reached
        return NodeCut(cut, exit_reached, int(self._weights[cut].sum()), self.transport.carried())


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


@functools.lru_cache(maxsize=16)
def longest_steps(d: float) -> NDArray[np.intc]:
    """Return, for each of 256 headings, the (row, column) steps within `d` that go furthest."""
    rim = [
        (row, side * column)
        for row, half in ball(d).tolist()
        for column in range(math.isqrt(max(int(d - 2) ** 2 - row * row, 0)), half + 1)
        for side in ((1, -1) if column else (1,))
    ]
    steps, angles = np.array(rim, np.intc), np.arange(256) * (math.tau / 256)
    gains = np.column_stack([np.sin(angles), np.cos(angles)]) @ steps.T
    return steps[np.argsort(-gains, axis=1, kind="stable")[:, :_STEP_CHOICES]]


def runs_of(mask: Mask, layer_stride: int = 0) -> Runs:
    """Return the runs of a 2D or 3D mask. Nodes are then numbered as in `array[mask]`."""
    layers = mask.reshape(-1, *mask.shape[-2:])
    edges = np.diff(layers.astype(np.int8), axis=2, prepend=np.int8(0), append=np.int8(0))
    layer, row, left = np.nonzero(edges > 0)
    runs = np.zeros((len(left), 5), np.intc)
    runs[:, 0], runs[:, 1], runs[:, 2] = layer * layer_stride + row, left, np.nonzero(edges < 0)[2]
    return runs
