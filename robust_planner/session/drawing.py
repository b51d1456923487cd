"""How a plan's layers look in RViz, for the node and the plugin alike."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from robust_planner.arrays import FloatArray
from robust_planner.plan import RISK_LAYERS, Layer
from robust_planner.zones.drawing import ZONE_COLOURS

Colour = tuple[float, float, float]

# Publishing holds the interpreter for about a microsecond a point, so larger layers are thinned.
_MAX_POINTS = 10_000

# The numbers of LINE_STRIP, LINE_LIST, SPHERE_LIST and CUBE_LIST in visualization_msgs/Marker.
_MARKER_TYPES = {"line": 4, "segments": 5, "points": 7, "cells": 6}
_COLOURS = ((0.0, 0.45, 0.7), (0.9, 0.62, 0.0), (0.0, 0.62, 0.45), (0.8, 0.47, 0.65))
_GREY = (0.5, 0.5, 0.5)


class Drawing(NamedTuple):
    """The fields of one marker."""

    name: str
    marker_type: int
    scale: tuple[float, float, float]
    rgba: tuple[float, float, float, float]
    height: float
    points: FloatArray
    """Rows of x and y."""


def drawings(layers: Iterable[Layer]) -> list[Drawing]:
    """Return a drawing of each layer that has points. Layers of one name share a colour."""
    drawn = []
    colours: dict[str, Colour] = {}
    for layer in layers:
        if layer.name in RISK_LAYERS:  # It lies over the path and the method's evidence.
            drawn.append(_drawing(layer, RISK_LAYERS[layer.name][1])._replace(height=0.03))
        elif layer.name in ZONE_COLOURS:  # Thinning would leave gaps in an outline.
            drawn.append(_drawing(layer, ZONE_COLOURS[layer.name], most=layer.points.size))
        elif len(layer.points):
            unused = _COLOURS[len(colours) % len(_COLOURS)]
            colour = _GREY if layer.muted else colours.setdefault(layer.name, unused)
            drawn.append(_drawing(layer, colour))
    return drawn


def _drawing(layer: Layer, colour: Colour, most: int = _MAX_POINTS) -> Drawing:
    stride = math.ceil(layer.points.size / 2 / most)
    size = float(layer.size) or (0.08 if layer.kind == "points" else 0.02)
    is_flat = layer.kind == "cells"
    return Drawing(
        layer.name,
        _MARKER_TYPES[layer.kind],
        scale=(size, size, 0.005 if is_flat else size),
        rgba=(*colour, 0.4 if layer.muted or is_flat else 0.9),
        height=0.01 if is_flat else 0.02,
        points=np.ascontiguousarray(layer.points[::stride].reshape(-1, 2), np.float64),
    )
