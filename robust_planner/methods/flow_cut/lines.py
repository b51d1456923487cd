"""Smooths a route into a guide, and the middle of a cut into a path, by cross-sections' weights."""

from __future__ import annotations

import math

from robust_planner.arrays import FloatArray
from robust_planner.grid import Terrain
from robust_planner.grid._smoothing import Band as ElasticBand
from robust_planner.grid.smoothing import relax
from robust_planner.methods.flow_cut._weights import SectionCost, Weights
from robust_planner.methods.flow_cut.band import block_levels
from robust_planner.stop import Stop

# The smoother's rounds, by how many cells a point may move in each. More rounds settle nearer the
# least cost, and the short ones take longest. A guide need only be about right. A round moves the
# line by 1.25 strides at most, so a path stays within 3 cells of the cut's middle.
_GUIDE_STRIDES, _PATH_STRIDES = (4.0, 4.0, 3.0, 2.0), (1.3, 0.7, 0.3)
_STRIDES_WIDTH = 12  # In a corridor of more cells than this, the strides grow in proportion.
_LEAST_BEND_CELLS = 3.0  # Bends are spread over the margin, or over enough to lose a staircase.
# The cells of length that a radian of turning is worth. More removes more of the ripple that the
# grid leaves in a cut, but takes bends closer to their corners.
_TURN_PRICE = 0.5
# Rounding a guide's corners may add this share to its cost. More means a leap to costly ground.
_ROUNDING_PRICE = 0.02


class Lines:
    """Smooths free polylines on one terrain, for a corridor `d` cells wide. They stay free."""

    def __init__(self, terrain: Terrain, weights: Weights, d: float) -> None:
        self._field, self._bend = terrain.field, max(terrain.margin, _LEAST_BEND_CELLS)
        self._across = SectionCost(weights, d, 1 << block_levels(d)[0])
        self._scale = scale = max(d / _STRIDES_WIDTH, 1.0)
        self._guide_strides = [scale * stride for stride in _GUIDE_STRIDES]
        self._path_strides = [scale * stride for stride in _PATH_STRIDES]

    def guide(self, route: FloatArray, stop: Stop) -> FloatArray:
        """Return a route straightened, and moved into the valley of the cost."""
        line = ElasticBand(self._field, self._across, None, 0, route, stop)
        line.shorten(math.inf)
        taut, limit = line.points(), line.cost() * (1 + _ROUNDING_PRICE)
        relax(line, self._guide_strides, self._bend)
        return line.points() if line.cost() <= limit else taut

    def path(self, middle: FloatArray, stop: Stop) -> FloatArray:
        """Return a cut's middle smoothed. It takes no shortcuts, as the cut has left none."""
        line = ElasticBand(self._field, self._across, None, 0, middle, stop)
        relax(line, self._path_strides, self._bend, turn_price=_TURN_PRICE * self._scale)
        return line.points()
