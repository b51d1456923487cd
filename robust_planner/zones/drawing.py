"""Zones as things to draw, for plots and RViz alike."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import NDArray

from robust_planner.plan import Layer
from robust_planner.zones.zone_set import Group, Zone, ZoneSet

_LAYERS = {
    "BLOCKED": ("blocked zones", (0.8, 0.1, 0.1)),
    "SPEED_LIMIT": ("speed limits", (0.85, 0.65, 0.0)),
    "PENALTY": ("penalty zones", (0.55, 0.3, 0.65)),
    "PRIORITY": ("priority zones", (0.1, 0.6, 0.25)),
    "DIRECTED": ("one-way lanes", (0.1, 0.55, 0.65)),
    "BIDIRECTED": ("two-way lanes", (0.45, 0.5, 0.75)),
}
ZONE_COLOURS = dict(_LAYERS.values())
"""The RGB of each layer, by its name."""

# An arrow one unit long, as its shaft and the two barbs of its head.
_ARROW = np.array([(-0.5, 0.5), (0.2 + 0.2j, 0.5), (0.2 - 0.2j, 0.5)])
_MOST_ARROWS_A_SIDE = 12


@functools.lru_cache(maxsize=1)
def zone_layers(zones: ZoneSet | None) -> tuple[Layer, ...]:
    """Return a layer for each kind of zone that there is, with outlines and the lanes' arrows."""
    layers = []
    for kind, (name, _) in _LAYERS.items():
        if lines := [_lines(zone) for zone in (zones.zones if zones else ()) if zone.kind == kind]:
            segments = np.vstack(lines).view(np.float64).reshape(-1, 2, 2)
            layers.append(Layer(name, "segments", segments))
    return tuple(layers)


def _lines(zone: Zone) -> NDArray[np.complex128]:
    corners = np.array(zone.corners) @ [1, 1j]
    outline = np.column_stack([corners, np.roll(corners, -1)])
    if zone.direction is None:
        return outline
    turn = np.exp(1j * zone.direction)
    sides = (corners / turn).real, (corners / turn).imag
    pitch = min(map(np.ptp, sides))
    # The middles of squares that tile the lane's bounds, where they lie in the lane.
    counts = [min(math.ceil(np.ptp(side) / pitch - 0.5), _MOST_ARROWS_A_SIDE) for side in sides]
    along, across = (
        np.linspace(side.min(), side.max(), 2 * count + 1)[1::2]
        for side, count in zip(sides, counts, strict=True)
    )
    lane, places = Group([zone]), ((along[:, None] + 1j * across) * turn).ravel()
    inside = [at for at in places if lane.first_near(np.array([[at.real, at.imag]]), 0)]
    arrow = np.vstack([_ARROW, -_ARROW[1:]]) if zone.kind == "BIDIRECTED" else _ARROW
    size = min(0.6 * pitch, 1.0)
    return np.vstack(
        [outline, *(at + size * turn * arrow for at in inside or outline.mean(axis=1))]
    )
