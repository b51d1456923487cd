"""Ways through passages that the robot fits, but that hold no chain of free centres. In cells.

Whether a centre falls in a narrow door is chance. So where the centres do not join two places, a
lattice of quarter cells is asked, which finds any passage that is half a cell wider than needed.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from robust_planner.arrays import Cell, FloatArray, Point, cell_of
from robust_planner.ends._passages import PassageSearch
from robust_planner.ends.connectors import HALF_DIAGONAL
from robust_planner.grid import Terrain
from robust_planner.grid._connectivity import Connectivity
from robust_planner.stop import Stop

# The searches from the two ends take turns of so many nodes, so the smaller side bounds the work.
_TURN = 1024
_TO_THE_END = 1 << 62


def way_between(
    terrain: Terrain,
    sources: Sequence[Point],
    targets: Sequence[Point],
    stop: Stop,
    extra: float = 0.0,
    most_nodes: int = _TO_THE_END,
) -> FloatArray | None:
    """Return lattice points from a source to a target with `extra` room, if there is such a way.

    Between two centres of one region it may jump. It gives up after `most_nodes` from each end.
    """
    loose = _loose(terrain, terrain.margin + extra)
    heres, theres = (_one_a_piece(loose, points) for points in (sources, targets))
    if not any(loose.joined(here, there, stop) for here in heres for there in theres):
        return None
    regions = terrain.connectivity_keeping(terrain.margin + extra)
    forward, backward = (
        PassageSearch(regions, np.array(origins), np.array(aims), aims[0], extra)
        for origins, aims in ((sources, targets), (targets, sources))
    )
    for _ in range(0, most_nodes, _TURN):
        if forward.advance(_TURN, stop):
            return forward.way() if forward.found else None
        if backward.advance(_TURN, stop):
            return backward.way()[::-1] if backward.found else None
    return None


def way_towards(
    terrain: Terrain, sources: Sequence[Point], aim: Point, within: float, stop: Stop
) -> FloatArray | None:
    """Return the way from a source to the point nearest to `aim`, if that is `within` it."""
    loose = _loose(terrain, terrain.margin)
    nearest = (loose.nearest(cell, *aim, stop) for cell in _one_a_piece(loose, sources))
    if not any(math.dist((column + 0.5, row + 0.5), aim) < within for row, column in nearest):
        return None
    search = PassageSearch(terrain.connectivity, np.array(sources), np.empty((0, 2)), aim, 0.0)
    search.advance(_TO_THE_END, stop)
    way = search.way()
    return way if len(way) and math.dist(way[-1], aim) < within else None


def _loose(terrain: Terrain, margin: float) -> Connectivity:
    """Return the regions of cells that may hold a legal point. What they part, nothing joins."""
    return terrain.connectivity_keeping(margin - HALF_DIAGONAL)


def _one_a_piece(regions: Connectivity, points: Sequence[Point]) -> list[Cell]:
    pieces = {regions.piece_at(*cell): cell for cell in map(cell_of, points)}
    return [cell for piece, cell in pieces.items() if piece]
