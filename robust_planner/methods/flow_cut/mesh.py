"""The d-connected mesh, in two dimensions or three, and its minimum node cut.

A set of nodes is given as sorted runs: rows of (plane, row, left, right, first station, last
station), for the columns from `left` up to `right`. In a solid, a plane is a layer of voxels. On a
map, the nodes of plane k are square blocks of 2^k cells a side, and rows and columns count those.

Nodes are joined if their centres are at most d apart and their runs' stations are close. Stations
count the way along a band, so that a band may pass by itself; elsewhere they are 0.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robust_planner.methods.flow_cut._flow import Transport
from robust_planner.methods.flow_cut._mesh import HEADING_COUNT, LATTICE_SHORTFALL, Mesh
from robust_planner.stop import Stop

Runs = NDArray[np.intc]
Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]

MAX_LINKS = 50_000_000
"""The most pairs of joined runs; each takes 20 bytes."""
# More steps for the greedy start leave less for push-relabel, but each is a pass over the nodes.
_STEP_CHOICES = 8


@dataclass(frozen=True)
class NodeCut:
    """A minimum cut, by node number."""

    cut: Mask
    source_side: Mask
    weight: int


class Network:
    """A weighted mesh between a `source` and a `sink`, which are nodes outside it.

    Attributes:
        transport: The flow. A head start given to it changes the time taken and not the cut.
    """

    def __init__(self, mesh: Mesh, weights: Integers, source: Runs, sink: Runs, stop: Stop) -> None:
        self._weights, self._near_source = weights, mesh.near(source, stop)
        dropped = np.array([mesh.near(sink, stop), self._near_source])
        self.transport = Transport(mesh, weights * ~dropped, stop)

    def minimum_cut(self, wanted: Mask) -> NodeCut:
        """Return the lightest set of nodes that parts the source from the sink.

        The grid makes many sets tie. The one returned leaves all the `wanted` nodes that it can
        on the source's side, and no more others than it must.
        """
        self.transport.maximise()
        exit_reached, entry_reached = self.transport.source_side(wanted)
        cut = (self._near_source | entry_reached) & ~exit_reached
        return NodeCut(cut, exit_reached, int(self._weights @ cut))


@functools.lru_cache(maxsize=16)
def longest_steps(d: float, planes: range) -> NDArray[np.intc]:
    """Return the joined (row, column) steps that go furthest, for each heading of each plane."""
    angles = np.arange(HEADING_COUNT) * (math.tau / HEADING_COUNT)
    directions = np.column_stack([np.sin(angles), np.cos(angles)])
    tables = []
    for plane in planes:
        radius = (d + LATTICE_SHORTFALL * (2**plane - 1)) / 2**plane
        steps = np.mgrid[-int(radius) : int(radius) + 1, -int(radius) : int(radius) + 1]
        lengths = np.hypot(*steps)
        rim = steps[:, (radius - 2 <= lengths) & (lengths <= radius)].T
        order = np.argsort(-directions @ rim.T, axis=1, kind="stable")
        tables.append(rim[order[:, np.arange(_STEP_CHOICES) % len(rim)]])
    return np.ascontiguousarray(np.concatenate(tables), np.intc)


def runs_of(mask: Mask) -> Runs:
    """Return the runs of a 2D or 3D mask. Nodes are then numbered as in `array[mask]`."""
    layers = mask.reshape(-1, *mask.shape[-2:])
    edges = np.diff(layers.astype(np.int8), axis=2, prepend=np.int8(0), append=np.int8(0))
    starts = np.argwhere(edges > 0)
    runs = np.zeros((len(starts), 6), np.intc)
    runs[:, :3], runs[:, 3] = starts, np.nonzero(edges < 0)[2]
    return runs
