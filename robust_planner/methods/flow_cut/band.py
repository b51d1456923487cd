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

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.grid.memory import scratch_arrays
from robust_planner.methods.flow_cut._band import BandBuilder
from robust_planner.methods.flow_cut._flow import Transport
from robust_planner.methods.flow_cut._mesh import Mesh
from robust_planner.methods.flow_cut._stations import Sections, furthest_from, stations_along
from robust_planner.methods.flow_cut._weights import Weights
from robust_planner.methods.flow_cut.mesh import (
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

    def around(
        self, guide: FloatArray, slack: float, has_blocks: bool, stop: Stop
    ) -> CutBand | None:
        """Return the band round a free polyline, or None if it is too large to cut."""
        d, (finest, coarsest) = self._d, block_levels(self._d) if has_blocks else (0, 0)
        cover = d / 2 + 0.5  # How far from a corridor's middle the centre of a cell in it can be.
        stations, reach = stations_along(guide, cover, slack, _TAPER), int(_STATION_REACH * d) + 2
        builder = BandBuilder(
            self._weights, self._slots, stations, d, finest, coarsest, reach, stop
        )
        nodes = builder.build(MAX_BAND_NODES)
        if nodes is None or len(nodes[0]) * (2 * d / 2**finest + 1) > MAX_LINKS:
            return None
        steps = longest_steps(d, range(finest, coarsest + 1))
        return CutBand(d, slack, stations, reach, steps, builder.uneven_share, *nodes)


@dataclass(frozen=True, eq=False)
class CutBand:
    """A guide's stations, and the nodes of the mesh round them."""

    d: float
    slack: float
    stations: FloatArray
    """Rows of x, y, the left-hand normal, the distance along, and the band's half-width."""
    station_reach: int
    steps: NDArray[np.intc]
    """The longest steps between joined nodes, by heading."""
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
    headings: NDArray[np.intc]
    """The heading from each node straight across the band, from source to sink."""

    @property
    def levels(self) -> Integers:
        """The level of each node."""
        return self.keys >> 32

    @property
    def largest_block(self) -> int:
        """The side of the largest node, in cells."""
        return 1 << (int(self.keys[-1]) >> 32)

    def cut(self, stop: Stop, earlier: Corridor | None = None) -> Corridor:
        """Return the lightest corridor, starting from what fits of an `earlier` one's flow."""
        mesh = Mesh(self.runs, self.d, False, self.station_reach, stop)
        network = Network(mesh, self.weights, self.source, self.sink, stop)
        reused = network.transport.offer(earlier.flow) if earlier else 0
        # Most of a maximum flow crosses the band square on, in the longest steps there are.
        network.transport.send_along(self.steps, self.headings)
        found = network.minimum_cut(self.offsets > self.d / 2)  # Of those that tie, near the guide.
        share = reused / network.transport.carried() if reused else 0.0
        # A quarter of the width hides the steps of the blocks, and keeps the corridor's own bends.
        sections = Sections(self, found.cut, blur=max(self.d / 4, 1.5))
        return Corridor(self, found, sections, network.transport, share)

    def holds(self, line: FloatArray) -> bool:
        """Tell whether a line between the same ends stays within the slack of the guide."""
        return furthest_from(self.stations, line) <= self.slack


@dataclass(frozen=True, eq=False)
class Corridor:
    """A band's minimum cut, and the flow that proves it."""

    band: CutBand
    found: NodeCut
    sections: Sections
    flow: Transport
    reused: float
    """The share of the flow that an earlier corridor gave."""

    @property
    def presses(self) -> bool:
        """Whether the middle comes within a block of where the band stops it from straying."""
        return self.sections.strays > self.band.slack - self.band.largest_block
