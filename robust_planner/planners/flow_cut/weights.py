"""What a corridor pays for each cell that it covers, and the prices that this puts on its middle.

A cell's weight is the terrain's cost. That cost is made for the robot's centre, so it is level
within the robot's radius of an obstacle, and a corridor would lose nothing by grazing one. There
the soft part goes on rising instead, to eightfold at the obstacle.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.grid import Box, Terrain
from robust_planner.planners.flow_cut._weights import average_across, average_over_disc, weigh
from robust_planner.planners.flow_cut.mesh import Integers, ball
from robust_planner.stop import Stop

# A wide corridor is sampled at this many places across. Only the cut must see every cell.
_MOST_SAMPLES = 24
_BLOCK_ROWS, _BLOCK_COLUMNS = 128, 2048


class Weights:
    """The weights of a terrain's cells, which `update` fills.

    Attributes:
        cells: In whole units of 1 / WEIGHT_UNIT, so that flows are exact.
        prices: For each centre, the mean cost under the corridor's disc.
    """

    def __init__(self, terrain: Terrain, obstacle_cost: float) -> None:
        """No corridor covers an obstacle; `obstacle_cost` keeps it from cheapening the means."""
        self._terrain, self._obstacle_cost = terrain, obstacle_cost
        self.cells = np.zeros(terrain.grid.shape, np.uint16)
        self.prices = np.zeros(terrain.grid.shape, np.float32)

    def update(self, changed: Box, stop: Stop) -> None:
        """Follow the terrain's fields, which have changed in this box."""
        terrain = self._terrain
        for block in _blocks(changed, 0, stop):
            weigh(terrain.field, block, terrain.robot_radius, self._obstacle_cost, self.cells)
        disc = ball(terrain.margin)
        disc = disc[disc[:, 0] % (len(disc) // _MOST_SAMPLES + 1) == 0]
        for block in _blocks(changed, int(terrain.margin) + 1, stop):
            average_over_disc(self.cells, disc, block, self.prices)

    @contextlib.contextmanager
    def priced_across(
        self, places: Integers, normals: FloatArray, stop: Stop
    ) -> Iterator[NDArray[np.float32]]:
        """Lend `prices`, with the mean cost of a cross-section at each of these flat indices.

        A disc's mean makes light of the corridor's edges. Once the heading is known, the
        cross-section charges what the cut does.
        """
        width = 2 * self._terrain.margin
        samples = min(math.ceil(width), _MOST_SAMPLES)
        across = np.empty(len(places), np.float32)
        average_across(self.cells, places, normals * (width / samples), samples, across, stop)
        flat = self.prices.ravel()
        under_disc = flat[places]
        try:
            flat[places] = across
            yield self.prices
        finally:
            flat[places] = under_disc


def _blocks(box: Box, halo: int, stop: Stop) -> Iterator[Box]:
    """Yield the box and its halo in pieces of a millisecond or so."""
    bottom, right = box.bottom + halo, box.right + halo
    for top in range(box.top - halo, bottom, _BLOCK_ROWS):
        for left in range(box.left - halo, right, _BLOCK_COLUMNS):
            stop.check()
            yield Box(top, min(top + _BLOCK_ROWS, bottom), left, min(left + _BLOCK_COLUMNS, right))
