"""The band round a guide: a region that has both ends on its boundary, as d-PATH needs.

A guide is a free line between the ends, and its points are called stations. The band is the floor
that a corridor can cover if its middle stays within `slack` of the guide, narrowing to one corridor
at each end. What touches the band is its rim: the source on the guide's left and the sink on its
right, with a gate between them at each end.

Every node belongs to one station, and nodes are joined only if their stations are close. So a band
can pass itself across a thin wall that is source to one pass and sink to the next.

The nodes are square blocks of cells. Their size changes along the band but not across it, so that
neither side of a cross-section is favoured.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from robust_planner.arrays import FloatArray
from robust_planner.grid import Terrain
from robust_planner.grid.memory import scratch_arrays
from robust_planner.planners.flow_cut._band import (
    BandBuilder,
    shift_safely,
    stations_along,
    stations_beside,
)
from robust_planner.planners.flow_cut._flow import Transport
from robust_planner.planners.flow_cut._mesh import Mesh
from robust_planner.planners.flow_cut._weights import WEIGHT_UNIT, Weights
from robust_planner.planners.flow_cut.mesh import (
    HEADINGS,
    MAX_LINKS,
    Integers,
    Network,
    NodeCut,
    Runs,
    longest_steps,
)
from robust_planner.stop import Stop

MAX_BAND_NODES = 2_000_000

# The least number of blocks to a corridor's width: on even ground, and where there is detail or an
# obstacle. Doubling one halves the error in the weight there, for about eight times the work.
_COARSE_BLOCKS_ACROSS, _FINE_BLOCKS_ACROSS = 5, 12
# How fast the slack grows from each end. More lets a corridor leave at a sharper angle to the
# guide, but lets it also curl round behind the end.
_TAPER = 1.5
# Nodes whose stations are more widths apart than this are not joined. It must exceed what one arc
# spans at a corner, and be less than the length of the tightest loop.
_STATION_REACH = 2.5


def block_levels(d: float) -> tuple[int, int]:
    """Return the finest level and the coarsest for a width. Blocks are 2^level cells a side.

    >>> block_levels(6), block_levels(12), block_levels(80)
    ((0, 0), (0, 1), (2, 4))
    """
    fine, coarse = (int(d / count + 1e-6) for count in (_FINE_BLOCKS_ACROSS, _COARSE_BLOCKS_ACROSS))
    return max(fine.bit_length() - 1, 0), max(coarse.bit_length() - 1, 0)


class Bands:
    """Makes the bands of one terrain, for a corridor `d` cells wide."""

    def __init__(self, weights: Weights, d: float) -> None:
        self._weights, self._d = weights, d
        (self._slots,) = scratch_arrays((weights.rows, weights.columns), [np.intc])

    def around(self, guide: FloatArray, slack: float, has_blocks: bool, stop: Stop) -> Band | None:
        """Return the band round a free polyline, or None if it is too large to cut."""
        d, (finest, coarsest) = self._d, block_levels(self._d) if has_blocks else (0, 0)
        stations, reach = (
            stations_along(guide, _cover(d), slack, _TAPER),
            int(_STATION_REACH * d) + 2,
        )
        builder = BandBuilder(
            self._weights, self._slots, stations, d, finest, coarsest, reach, stop
        )
        needed = builder.flood(MAX_BAND_NODES)
        if needed is None:
            return None
        if needed.min() < coarsest:
            # An arc is up to d long, so detail affects the cut for some way before and after it.
            needed = ndimage.minimum_filter1d(needed, 2 * int(d / 2) + 1)
        nodes = builder.split(needed, MAX_BAND_NODES)
        if nodes is None or len(nodes[0]) * (2 * d / 2**finest + 1) > MAX_LINKS:
            return None
        return Band(d, slack, stations, reach, builder.uneven_share, *nodes)


@dataclass(frozen=True, eq=False)
class Band:
    """A guide's stations, and the nodes of the mesh round them."""

    d: float
    slack: float
    stations: FloatArray
    """Rows of x, y, the left-hand normal, the distance along, and the band's half-width."""
    station_reach: int
    uneven_share: float
    """How much of the band has detail in its weights, away from obstacles."""
    runs: Runs
    source: Runs
    sink: Runs
    keys: Integers
    """Each node's level << 32 | row << 16 | column, counted in its own blocks. They are sorted."""
    station_of: NDArray[np.intc]
    offsets: FloatArray
    """How far each node lies to the left of the guide."""
    weights: Integers

    @functools.cached_property
    def levels(self) -> Integers:
        """The level of each node."""
        return self.keys >> 32

    @property
    def largest_block(self) -> int:
        """The side of the largest node, in cells."""
        return 1 << int(self.levels[-1])

    def cut(self, stop: Stop, earlier: Corridor | None = None) -> Corridor:
        """Return the lightest corridor, starting from what fits of an `earlier` one's flow."""
        mesh = Mesh(self.runs, self.d, False, self.station_reach, stop)
        network, reused = Network(mesh, self.weights, self.source, self.sink, stop), 0
        if earlier is not None:
            nodes = np.minimum(np.searchsorted(self.keys, earlier.band.keys), len(self.keys) - 1)
            renumbered = np.where(self.keys[nodes] == earlier.band.keys, nodes, -1)
            reused = network.transport.offer(earlier.flow, renumbered)
        # Most of a maximum flow crosses the band square on, in the longest steps there are.
        turns = np.arctan2(-self.stations[:, 3], -self.stations[:, 2]) / math.tau
        headings = (np.rint(HEADINGS * turns) % HEADINGS).astype(np.intc)[self.station_of]
        planes = range(self.levels[0], self.levels[-1] + 1)
        headings += HEADINGS * (self.levels - planes.start)
        network.transport.send_along(longest_steps(self.d, planes), headings)
        found = network.minimum_cut(self.offsets > self.d / 2)  # Of those that tie, near the guide.
        share = reused / network.transport.carried() if reused else 0.0
        return Corridor(self, found, network.transport, share)

    def holds(self, line: FloatArray) -> bool:
        """Tell whether a line between the same ends stays within the slack of the guide."""
        apart = line - self.stations[stations_beside(self.stations, line), :2]
        return bool((apart**2).sum(axis=1).max() <= self.slack**2)


@dataclass(frozen=True, eq=False)
class Corridor:
    """A band's minimum cut, and the flow that proves it."""

    band: Band
    found: NodeCut
    flow: Transport
    reused: float
    """The share of the flow that an earlier corridor gave."""

    @property
    def presses(self) -> bool:
        """Whether the middle comes within a block of where the band stops it from straying."""
        strays = (self._shifts**2).sum(axis=1).max()
        return bool(math.sqrt(strays) > self.band.slack - self.band.largest_block)

    def centre_line(self, terrain: Terrain) -> FloatArray:
        """Return the middle of each cross-section, moved towards the guide where it is not free.

        A cut keeps d between the centres of nodes, and the robot must keep d / 2 from squares.
        """
        return shift_safely(terrain.field, self.band.stations[:, :2].copy(), self._shifts)

    def costs_beside(self, line: FloatArray) -> FloatArray:
        """Return the mean cost of the corridor's cells beside each point of a line in the band."""
        area, weight, _ = self._sections[:, stations_beside(self.band.stations, line)]
        costs: FloatArray = weight / np.maximum(area, 1e-9) / WEIGHT_UNIT
        return costs

    @functools.cached_property
    def _sections(self) -> FloatArray:
        """The cut's area, weight, and area times offset near each station, as three rows."""
        band, nodes = self.band, np.flatnonzero(self.found.cut)
        owners, areas = band.station_of[nodes], 1 << 2 * band.levels[nodes]
        terms = areas, band.weights[nodes], areas * band.offsets[nodes]
        sums = np.array([np.bincount(owners, each, len(band.stations)) for each in terms], float)
        # A quarter of the width hides the steps of the blocks, and keeps the corridor's own bends.
        smooth: FloatArray = ndimage.gaussian_filter1d(sums, max(band.d / 4, 1.5), mode="constant")
        return smooth

    @functools.cached_property
    def _shifts(self) -> FloatArray:
        """The step from each station to the middle of the cut."""
        stations, (area, _, moment) = self.band.stations, self._sections
        slack = stations[:, 5] - _cover(self.band.d)
        offsets = np.minimum(np.maximum(moment / np.maximum(area, 1e-9), -slack), slack)
        shifts: FloatArray = stations[:, 2:4] * offsets[:, None]
        shifts[[0, -1]] = 0
        return shifts


def _cover(d: float) -> float:
    """Return how far from a corridor's middle the centre of a cell that it touches can be."""
    return d / 2 + 0.5
