"""d-PATH between any two poses: a guide, a band round it, the band's exact cut, its centre line."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray
from robust_planner.errors import PlanningError
from robust_planner.grid import Box, Grid, Terrain
from robust_planner.grid.search import Search
from robust_planner.grid.smoothing import smooth
from robust_planner.plan import Layer
from robust_planner.planners._certify import densify
from robust_planner.planners.base import Planner, Query, Route
from robust_planner.planners.flow_cut._weights import WEIGHT_UNIT
from robust_planner.planners.flow_cut.band import Band, Corridor
from robust_planner.planners.flow_cut.mesh import Integers, Mask
from robust_planner.planners.flow_cut.parameters import FlowCutParameters
from robust_planner.planners.flow_cut.weights import Weights
from robust_planner.stop import Stop

_LEAST_SLACK_CELLS = 3.0


class FlowCutPlanner(Planner[FlowCutParameters]):
    """Follows the middle of the cheapest corridor `width` wide, found as a minimum cut."""

    name = "flow_cut"
    Parameters = FlowCutParameters
    narrows_to_goal = True

    _weights: Weights
    _search: Search
    _slots: NDArray[np.intc]
    _last: Corridor | None = None

    @property
    def margin(self) -> float:
        """Half the corridor's width."""
        return self.parameters.width / 2

    def _survey(self, terrain: Terrain, changed: Box | None, stop: Stop) -> None:
        rows, columns = terrain.grid.shape
        if changed is None:
            self._last = None
            self._weights = Weights(terrain, self.parameters.cost_weight)
            self._search = Search(terrain.free, self._weights.prices, stop=stop)
            self._slots = np.zeros((rows, columns), np.intc)
        self._weights.update(changed or Box(0, rows, 0, columns), stop)

    def _route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        guide = self._guide(terrain, query, stop)
        best, cut_short = _Round(guide), False
        try:
            for better in self._rounds(terrain, guide, stop):
                best = better
        except PlanningError:
            cut_short = True
        sketch = functools.partial(_layers, terrain.grid, guide, *best.cells())
        return Route(best.path, best.evidence(terrain.grid), sketch, cut_short=cut_short)

    def _guide(self, terrain: Terrain, query: Query, stop: Stop) -> FloatArray:
        """Return the cheapest way for a disc that pays for every cell each time it covers it."""
        cells = self._search.between(query.start_cell, query.goal_cell, stop)
        line = np.vstack([query.start[:2], cells, query.goal[:2]])
        return smooth(terrain, line, stop, cost=self._weights.prices)

    def _rounds(self, terrain: Terrain, path: FloatArray, stop: Stop) -> Iterator[_Round]:
        """Yield ever lighter corridors, centring the band on each while it presses on the edge."""
        slack = max((self.parameters.band_width - 1) * terrain.margin, _LEAST_SLACK_CELLS)
        lightest = math.inf
        for number in range(1, self.parameters.band_rounds + 1):
            band = Band.around(terrain, self._weights, path, slack, self._slots, stop)
            if band is None:
                return
            self._last = corridor = band.cut(stop, self._last)
            if corridor.found.weight >= lightest:
                return
            lightest, path = corridor.found.weight, corridor.path(terrain, self._weights, stop)
            presses = _presses(terrain, band, path, slack)
            yield _Round(path, corridor, number, presses)
            if not presses:
                return


@dataclass(frozen=True)
class _Round:
    """A path, and the corridor that it is the middle of. The guide has none."""

    path: FloatArray
    corridor: Corridor | None = None
    number: int = 0
    presses: bool = False

    def cells(self) -> tuple[Integers, Mask]:
        if self.corridor is None:
            return np.zeros(0, np.int64), np.zeros(0, bool)
        return self.corridor.band.places, self.corridor.found.cut

    def evidence(self, grid: Grid) -> dict[str, Any]:
        if self.corridor is None:
            return {"exact_cut": False}
        found = self.corridor.found
        return {
            "exact_cut": True,
            "cut_weight": found.weight / WEIGHT_UNIT * grid.resolution**2,
            "cut_cells": int(np.count_nonzero(found.cut)),
            "band_cells": len(found.cut),
            "band_rounds": self.number,
            "presses_on_band": self.presses,
            "flow_reused": self.corridor.reused,
        }


def _presses(terrain: Terrain, band: Band, path: FloatArray, slack: float) -> bool:
    """Tell whether the path comes within a cell of where the band stops it from straying."""
    column, row = densify(path)[:, :2].astype(np.int64).T
    nodes = band.nodes_at(row * terrain.grid.shape[1] + column)
    return bool(np.abs(band.offsets[nodes[nodes >= 0]]).max(initial=0) > slack - 1)


def _layers(grid: Grid, guide: FloatArray, places: Integers, cut: Mask) -> list[Layer]:
    rows, columns = np.divmod(places, grid.shape[1])
    centres = grid.to_world(np.column_stack([columns, rows]) + 0.5)
    layers = [
        Layer("band", "cells", centres[~cut], grid.resolution, muted=True),
        Layer("corridor", "cells", centres[cut], grid.resolution),
        Layer("guide", "line", grid.to_world(guide), muted=True),
    ]
    return [layer for layer in layers if len(layer.points)]
