"""The band round a guide: a region that has both ends on its boundary, as d-PATH needs.

The lane is the free centres within `slack` of the guide, narrowing to a point at each end. The band
is what the corridor's disc covers from the lane. The cells that touch the band are its rim: the
source on one side of the guide and the sink on the other, with a gate between them at each end.

Every cell belongs to one station of the guide, and cells are joined only if their stations are
close. So a band can pass itself across a thin wall that is source to one pass and sink to the next.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from robust_planner.arrays import FloatArray
from robust_planner.grid import Terrain
from robust_planner.grid.smoothing import smooth
from robust_planner.planners._certify import densify
from robust_planner.planners.flow_cut._band import Sweep, shift_safely
from robust_planner.planners.flow_cut._mesh import Mesh
from robust_planner.planners.flow_cut.mesh import (
    MAX_LINKS,
    Integers,
    Network,
    NodeCut,
    Runs,
    ball,
    longest_steps,
)
from robust_planner.planners.flow_cut.weights import Weights
from robust_planner.stop import Stop

MAX_BAND_CELLS = 2_000_000

# The lane opens from each end at 45 degrees to either side.
_TAPER = 0.7
# In corridor widths: more than an arc spans at a corner, and less than the tightest loop.
_STATION_REACH = 2.5
# Smoothing may leave the cut's middle by a quarter of the width, or by enough to lose a staircase.
_LEAST_LEEWAY_CELLS = 3.0


@dataclass(frozen=True, eq=False)
class Band:
    """A guide's stations, and the nodes of the mesh round them in row-major order."""

    d: float
    guide: FloatArray
    normals: FloatArray
    slack: FloatArray
    station_reach: int
    runs: Runs
    source: Runs
    sink: Runs
    places: Integers
    """Each node's index in the flattened map."""
    stations: NDArray[np.intp]
    offsets: FloatArray
    """How far each node lies from the guide, towards the source."""
    weights: Integers

    @classmethod
    def around(
        cls,
        terrain: Terrain,
        weights: Weights,
        guide: FloatArray,
        slack: float,
        slots: NDArray[np.intc],
        stop: Stop,
    ) -> Band | None:
        """Return the band round a free polyline, or None if it is too large to cut.

        `slots` is a workspace of zeros in the map's shape.
        """
        d = max(2 * terrain.margin, 1.0)
        poses = densify(guide)
        points, steps = np.ascontiguousarray(poses[:, :2]), np.diff(poses[:, :2], axis=0)
        along = np.concatenate([[0], np.cumsum(np.hypot(steps[:, 0], steps[:, 1]))])
        normals = _normals(poses[:, 2])
        strays = np.minimum(slack, _TAPER * np.minimum(along, along[-1] - along))
        reach = int(_STATION_REACH * d) + 2
        stations = np.column_stack([points, normals, along, strays])
        sweep = Sweep(terrain.field, stations, slots, reach, d / 2, stop)
        # No obstacle's centre is within the margin and half a cell of a free centre.
        swept = sweep.run(ball(d / 2 + 0.49), MAX_BAND_CELLS)
        if swept is None or len(swept[0]) * (2 * d + 1) > MAX_LINKS:
            return None
        node_weights = weights.cells.ravel()[swept[3]].astype(np.int64)
        return cls(d, points, normals, strays, reach, *swept, node_weights)

    def cut(self, stop: Stop, earlier: Corridor | None = None) -> Corridor:
        """Return the lightest corridor, starting from what fits of an `earlier` one's flow."""
        mesh = Mesh(self.runs, ball(self.d), self.station_reach, stop)
        network, reused = Network(mesh, self.weights, self.source, self.sink, stop), 0
        if earlier is not None:
            reused = network.transport.offer(earlier.found.arcs, self.nodes_at(earlier.band.places))
        # Most of a maximum flow crosses the band square on, in the longest steps there are.
        turns = np.arctan2(-self.normals[:, 1], -self.normals[:, 0]) / math.tau
        headings = (np.rint(256 * turns) % 256).astype(np.uint8)
        network.transport.send_along(longest_steps(self.d), headings[self.stations])
        found = network.minimum_cut(self.offsets > self.d / 2)  # Of those that tie, near the guide.
        return Corridor(self, found, reused / int(found.arcs[:, 2].sum()) if reused else 0.0)

    def nodes_at(self, places: Integers) -> Integers:
        """Return the node at each index of the flattened map, or -1."""
        nodes = np.minimum(np.searchsorted(self.places, places), len(self.places) - 1)
        return np.where(self.places[nodes] == places, nodes, -1)


@dataclass(frozen=True, eq=False)
class Corridor:
    """A band's minimum cut."""

    band: Band
    found: NodeCut
    reused: float
    """The share of the flow that an earlier corridor gave."""

    def path(self, terrain: Terrain, weights: Weights, stop: Stop) -> FloatArray:
        """Return the centre line made smooth, by the same weights and within a short leeway."""
        band, line = self.band, self.centre_line(terrain)
        leeway = max(band.d / 4, _LEAST_LEEWAY_CELLS)
        middles = ((line - band.guide) * band.normals).sum(axis=1)
        near = np.flatnonzero(np.abs(band.offsets - middles[band.stations]) < leeway + 2)
        normals = band.normals[band.stations[near]]
        with weights.priced_across(band.places[near], normals, stop) as prices:
            return smooth(terrain, line, stop, cost=prices, max_shift=leeway)

    def centre_line(self, terrain: Terrain) -> FloatArray:
        """Return the middle of each cross-section, moved towards the guide where it is not free.

        A cut keeps d from cell centres, and the robot must keep d / 2 from their squares.
        """
        band, cut = self.band, self.found.cut
        stations, count = band.stations[cut], len(band.guide)
        sums = np.bincount(stations, band.offsets[cut], count)[:, None] * band.normals
        totals = np.column_stack([sums, np.bincount(stations, minlength=count)])
        totals = ndimage.gaussian_filter1d(totals, max(band.d / 4, 1.5), axis=0, mode="constant")
        shifts = totals[:, :2] / np.maximum(totals[:, 2:], 1e-9)
        sizes = np.maximum(np.hypot(shifts[:, 0], shifts[:, 1]), 1e-9)
        shifts *= np.minimum(band.slack / sizes, 1)[:, None]
        return shift_safely(terrain.field, band.guide, shifts)


def _normals(headings: FloatArray) -> FloatArray:
    """Return the left-hand normals of a polyline whose points face the next, halving each turn."""
    leaving = np.exp(1j * headings)
    arriving = np.concatenate([leaving[:1], leaving[:-1]])
    normals = np.exp(1j * np.angle(1j * (leaving + arriving)))
    return np.column_stack([normals.real, normals.imag])
