"""d-PATH between any two poses: a guide, a band round it, the band's exact cut, its centre line."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import Cell, FloatArray
from robust_planner.errors import InputError, PlanningError
from robust_planner.grid import Box, Grid, Terrain
from robust_planner.grid.search import Search
from robust_planner.grid.smoothing import smooth
from robust_planner.parameters import CommonParameters, parameter
from robust_planner.plan import Layer
from robust_planner.planners._certify import densify
from robust_planner.planners.base import Planner, Query, Route
from robust_planner.planners.flow_cut._band import average_over_disc
from robust_planner.planners.flow_cut.band import WEIGHT_UNIT, Band, Corridor
from robust_planner.planners.flow_cut.mesh import Integers, ball
from robust_planner.stop import Stop

_MOST_DISC_ROWS = 24
_SURVEY_ROWS, _SURVEY_COLUMNS = 128, 2048
_LEAST_SLACK_CELLS = 3.0


@dataclass(frozen=True)
class FlowCutParameters(CommonParameters):
    """What `flow_cut` takes."""

    width: float = parameter(
        0.6, "The corridor's width, d; at least the robot's diameter.", unit="m", low=0, high=200.0
    )
    band_width: float = parameter(
        2.5,
        "The width of the band in which the cut is exact, in corridor widths.",
        low=1.5,
        high=100.0,
    )
    band_rounds: int = parameter(
        4, "The most bands to cut, each centred on the last corridor.", low=1, high=1000
    )

    def validate(self) -> None:
        """Refuse a corridor that the robot does not fit."""
        if self.width < 2 * self.robot_radius - 1e-12:
            raise InputError(
                f"width {self.width:g} m is less than the robot's diameter of "
                f"{2 * self.robot_radius:g} m; raise width or lower robot_radius"
            )


class FlowCutPlanner(Planner[FlowCutParameters]):
    """Follows the middle of the cheapest corridor `width` wide, found as a minimum cut."""

    name = "flow_cut"
    Parameters = FlowCutParameters
    narrows_to_goal = True

    _disc_cost: NDArray[np.float32]
    _search: Search
    _slots: NDArray[np.intc]
    _last: tuple[Cell, Corridor] | None = None

    @property
    def margin(self) -> float:
        """Half the corridor's width."""
        return self.parameters.width / 2

    def _survey(self, terrain: Terrain, changed: Box | None, stop: Stop) -> None:
        rows, columns = terrain.grid.shape
        if changed is None:
            self._disc_cost = np.ones((rows, columns), np.float32)
            self._search = Search(terrain.free, self._disc_cost)
            self._slots = np.zeros((rows, columns), np.intc)
            self._last = None
        # A wide disc is sampled in a few of its rows, which is plenty for a guide.
        disc = ball(terrain.margin)
        disc = disc[disc[:, 0] % (len(disc) // _MOST_DISC_ROWS + 1) == 0]
        box, halo = changed or Box(0, rows, 0, columns), int(terrain.margin) + 1
        bottom, right = box.bottom + halo, box.right + halo
        for top in range(box.top - halo, bottom, _SURVEY_ROWS):
            for left in range(box.left - halo, right, _SURVEY_COLUMNS):
                stop.check()
                block = Box(
                    top, min(top + _SURVEY_ROWS, bottom), left, min(left + _SURVEY_COLUMNS, right)
                )
                average_over_disc(terrain.field, disc, block, WEIGHT_UNIT, self._disc_cost)

    def _route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        guide = path = self._guide(terrain, query, stop)
        slack = max((self.parameters.band_width - 1) * terrain.margin, _LEAST_SLACK_CELLS)
        earlier = self._last[1] if self._last and self._last[0] == query.goal_cell else None
        best: Corridor | None = None
        rounds, presses, cut_short = 0, True, False
        try:
            while presses and rounds < self.parameters.band_rounds:
                band = Band.around(terrain, path, slack, self._slots, stop)
                if band is None:
                    break
                earlier = band.cut(stop, earlier)
                rounds += 1
                if best and earlier.found.weight >= best.found.weight:
                    break
                line = earlier.centre_line(terrain)
                path = self._smooth(terrain, line, stop)
                best, presses = earlier, _presses(terrain, band, path, slack)
        except PlanningError:
            cut_short = True
        self._last = (query.goal_cell, best) if best else self._last
        grid = terrain.grid
        return Route(
            path,
            _evidence(grid, best, rounds, presses),
            functools.partial(_layers, grid, guide, best),
            cut_short=cut_short,
        )

    def _smooth(self, terrain, line, stop):
        return smooth(terrain, line, stop)

    def _guide(self, terrain: Terrain, query: Query, stop: Stop) -> FloatArray:
        """Return the cheapest way for a disc that pays for every cell each time it covers it."""
        cells = self._search.between(query.start_cell, query.goal_cell, stop)
        return self._smooth(terrain, np.vstack([query.start[:2], cells, query.goal[:2]]), stop)


def _presses(terrain: Terrain, band: Band, path: FloatArray, slack: float) -> bool:
    """Tell whether the path comes within a cell of where the band stops it from straying."""
    column, row = densify(path)[:, :2].astype(np.int64).T
    nodes = band.nodes_at(row * terrain.grid.shape[1] + column)
    return bool(np.abs(band.offsets[nodes[nodes >= 0]]).max(initial=0) > slack - 1)


def _evidence(grid: Grid, corridor: Corridor | None, rounds: int, presses: bool) -> dict[str, Any]:
    if corridor is None:
        return {"exact_cut": False}
    return {
        "exact_cut": True,
        "cut_weight": corridor.found.weight / WEIGHT_UNIT * grid.resolution**2,
        "cut_cells": int(np.count_nonzero(corridor.found.cut)),
        "band_cells": len(corridor.band.places),
        "band_rounds": rounds,
        "presses_on_band": presses,
        "flow_reused": corridor.found.reused,
    }


def _layers(grid: Grid, guide: FloatArray, corridor: Corridor | None) -> list[Layer]:
    def centres(places: Integers) -> FloatArray:
        return grid.to_world(np.column_stack(np.divmod(places, grid.shape[1])[::-1]) + 0.5)

    layers = [Layer("guide", "line", grid.to_world(guide), muted=True)]
    if corridor is None:
        return layers
    places, cut = corridor.band.places, corridor.found.cut
    return [
        Layer("band", "cells", centres(places[~cut]), grid.resolution, muted=True),
        Layer("corridor", "cells", centres(places[cut]), grid.resolution),
        *layers,
    ]
