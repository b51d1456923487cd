"""A plan's layers as RViz markers."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from robust_planner.plan import Layer
from robust_planner.ros.paths import points

Colour = tuple[float, float, float]

# Publishing holds the interpreter for about a microsecond a point, so larger layers are thinned.
_MAX_POINTS = 10_000

_SHAPES = {
    "line": Marker.LINE_STRIP,
    "segments": Marker.LINE_LIST,
    "points": Marker.SPHERE_LIST,
    "cells": Marker.CUBE_LIST,
}
_COLOURS = ((0.0, 0.45, 0.7), (0.9, 0.62, 0.0), (0.0, 0.62, 0.45), (0.8, 0.47, 0.65))
_GREY = (0.5, 0.5, 0.5)


def marker_array(layers: Iterable[Layer], header: Header) -> MarkerArray:
    """Return markers that replace all earlier ones, each in a namespace named for its layer."""
    markers = [Marker(header=header, action=Marker.DELETEALL)]
    colours: dict[str, Colour] = {}
    for layer in layers:
        if len(layer.points):
            unused = _COLOURS[len(colours) % len(_COLOURS)]
            colour = _GREY if layer.muted else colours.setdefault(layer.name, unused)
            marker = _marker(layer, colour)
            marker.header, marker.id = header, len(markers)
            markers.append(marker)
    return MarkerArray(markers=markers)


def _marker(layer: Layer, colour: Colour) -> Marker:
    stride = math.ceil(layer.points.size / 2 / _MAX_POINTS)
    xy = layer.points[::stride].reshape(-1, 2)
    red, green, blue = colour
    size = float(layer.size) or (0.08 if layer.kind == "points" else 0.02)
    is_flat = layer.kind == "cells"
    marker = Marker(
        ns=layer.name,
        type=_SHAPES[layer.kind],
        scale=Vector3(x=size, y=size, z=0.005 if is_flat else size),
        color=ColorRGBA(r=red, g=green, b=blue, a=0.4 if layer.muted or is_flat else 0.9),
        points=points(np.column_stack([xy, np.zeros(len(xy))])),
    )
    marker.pose.position.z = 0.01 if is_flat else 0.02
    return marker
