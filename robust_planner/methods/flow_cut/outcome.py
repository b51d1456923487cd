"""The lightest corridor of one query so far, and the evidence that a plan gives of it."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.grid import Grid
from robust_planner.methods.base import Route
from robust_planner.methods.flow_cut._weights import WEIGHT_UNIT
from robust_planner.methods.flow_cut.band import Corridor
from robust_planner.methods.flow_cut.mesh import Integers, Mask
from robust_planner.plan import Layer


@dataclass
class Outcome:
    """The guides of the routes that were tried, and the best path. At first that is a guide."""

    guides: list[FloatArray]
    corridor: Corridor | None = None
    path: FloatArray | None = None
    chosen: int = 0
    """The index of the guide that led to the corridor."""
    confirmed: Corridor | None = None
    """Set if a band centred on the best corridor held none lighter."""
    band_round: int = 0
    routes_cut: int = 0
    rivals_left: bool = True
    cut_short: bool = False

    def offer(self, corridor: Corridor, path: FloatArray, band_round: int) -> None:
        """Keep a corridor of the newest guide, and its path, if it is the lightest so far."""
        self.routes_cut = len(self.guides)
        if self.corridor is None or corridor.found.weight < self.corridor.found.weight:
            self.corridor, self.path = corridor, path
            self.chosen, self.band_round = len(self.guides) - 1, band_round

    def as_route(self, grid: Grid) -> Route:
        """Return the best path with its evidence, which holds none of the planner's structures."""
        sketch = functools.partial(_layers, grid, self.guides, self.chosen)
        if self.corridor is None or self.path is None:
            return Route(self.guides[0], {"exact_cut": False}, sketch, cut_short=self.cut_short)
        sketch = functools.partial(sketch, (self.corridor.band.keys, self.corridor.found.cut))
        return Route(
            self.path, self._details(self.corridor, grid), sketch, cut_short=self.cut_short
        )

    def _details(self, corridor: Corridor, grid: Grid) -> dict[str, Any]:
        return {
            "exact_cut": True,
            "cut_weight": corridor.found.weight / WEIGHT_UNIT * grid.resolution**2,
            "cut_cells": corridor.sections.cut_cells,
            "band_cells": corridor.sections.band_cells,
            "mesh_nodes": len(corridor.band.keys),
            "largest_block": corridor.band.largest_block * grid.resolution,
            "routes_cut": self.routes_cut,
            "route_chosen": self.chosen + 1,
            "rivals_left": self.rivals_left,
            "band_rounds": self.band_round,
            "presses_on_band": corridor.presses and corridor is not self.confirmed,
            "flow_reused": corridor.reused,
        }


def _layers(
    grid: Grid, guides: list[FloatArray], chosen: int, nodes: tuple[Integers, Mask] | None = None
) -> list[Layer]:
    layers = []
    if nodes is not None:
        keys, cut = nodes
        layers += [
            Layer("band", "cells", grid.to_world(_cells(keys[~cut])), grid.resolution, muted=True),
            Layer("corridor", "cells", grid.to_world(_cells(keys[cut])), grid.resolution),
        ]
    layers.append(Layer("guide", "line", grid.to_world(guides[chosen]), muted=True))
    others = [grid.to_world(guide) for index, guide in enumerate(guides) if index != chosen]
    if others:
        segments = np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in others])
        layers.append(Layer("other routes", "segments", segments, muted=True))
    return [layer for layer in layers if len(layer.points)]


def _cells(keys: Integers) -> FloatArray:
    """Return the centres of all the cells of these nodes."""
    centres = [np.zeros((0, 2))]
    for level in np.unique(keys >> 32).tolist():
        side, blocks = 1 << level, keys[keys >> 32 == level]
        corners = side * np.column_stack([blocks & 0xFFFF, blocks >> 16 & 0xFFFF])
        within = np.argwhere(np.ones((side, side))) + 0.5
        centres.append((corners[:, None] + within).reshape(-1, 2))
    return np.concatenate(centres)
