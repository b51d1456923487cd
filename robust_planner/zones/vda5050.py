"""Makes a `ZoneSet` of a VDA 5050 3.0 `zoneSet` message, or says which zone is wrong and why."""

from __future__ import annotations

import math
import os
import re
import reprlib
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from robust_planner.arrays import Point
from robust_planner.errors import InputError, did_you_mean
from robust_planner.geometry.footprint import crossing, is_a_line
from robust_planner.readers import READERS
from robust_planner.zones.zone_set import Group, Zone, ZoneSet

MAX_ZONES = 1000
MAX_VERTICES = 10_000
MAX_VERTICES_A_ZONE = 200

_FOR_FLEET_CONTROL = ("LINE_GUIDED", "RELEASE", "COORDINATED_REPLANNING", "ACTION")
_LIMITATIONS = {"DIRECTED": ("SOFT", "RESTRICTED", "STRICT"), "BIDIRECTED": ("SOFT", "RESTRICTED")}
_KINDS = ("BLOCKED", "SPEED_LIMIT", "PENALTY", "PRIORITY", *_LIMITATIONS, *_FOR_FLEET_CONTROL)
# The standard's text and its schema differ.
_LIMITATION_KEYS = ("directedLimitation", "bidirectedLimitation", "limitation")
_LEAST_SPEED, _FURTHEST_METRES = 0.001, 1e8
_TOUCHING_METRES = 0.002  # Lanes that overlap by less were meant to share an edge.


class ZoneWarning(UserWarning):
    """A zone set has zones that a planner cannot act on."""


def as_zone_set(value: Any) -> ZoneSet | None:
    """Return the zones of a message, of its `zoneSet`, or of the JSON file that holds either."""
    if value is None or isinstance(value, ZoneSet):
        return value
    if isinstance(value, (str, os.PathLike)):
        read: ZoneSet | None = READERS["zones"](os.fspath(value)) if str(value).strip() else None
        return read
    message = _Fields(value, "zones")
    given = (_Fields(message["zoneSet"], "zoneSet") if "zoneSet" in message else message).list(
        "zones", MAX_ZONES
    )
    zones, vertices = [], 0
    for number, each in enumerate(given, start=1):
        zones.append(_zone(_Fields(each, f"zone {number}"), number))
        if (vertices := vertices + len(zones[-1].corners)) > MAX_VERTICES:
            raise InputError(f"the zones have more vertices than the limit of {MAX_VERTICES:,}")
    _require_apart(Group(zone for zone in zones if zone.kind in _LIMITATIONS))
    if unused := [zone for zone in zones if zone.kind in _FOR_FLEET_CONTROL]:
        others = f", nor are {len(unused) - 1} more" if unused[1:] else ""
        note = f"{unused[0]} needs a fleet manager, and is not acted on{others}"
        warnings.warn(note, ZoneWarning, stacklevel=2)
    return ZoneSet(tuple(zone for zone in zones if zone.kind not in _FOR_FLEET_CONTROL))


def _zone(fields: _Fields, number: int) -> Zone:
    name = str(fields["zoneId"]) if "zoneId" in fields else str(number)
    try:
        kind = fields.choice("zoneType", _KINDS)
        corners = _corners(fields.list("vertices", MAX_VERTICES_A_ZONE))
        if kind == "SPEED_LIMIT":
            return Zone(name, kind, corners, fields.number("maximumSpeed", _LEAST_SPEED, 1e6))
        if kind in ("PENALTY", "PRIORITY"):
            return Zone(name, kind, corners, factor=fields.number(f"{kind.lower()}Factor", 0, 1))
        if kind not in _LIMITATIONS:
            return Zone(name, kind, corners)
        # More than a full turn is probably in degrees.
        direction = fields.number("direction", -6.3, 6.3, " radians")
        keys = [key for key in _LIMITATION_KEYS if key in fields] or [f"{kind.lower()}Limitation"]
        limitation, *others = {fields.choice(key, _LIMITATIONS[kind]) for key in keys}
        if others:
            raise InputError(f"{' and '.join(keys)} differ; keep one")
        return Zone(name, kind, corners, direction=direction, limitation=limitation)
    except InputError as error:
        raise InputError(f"zone '{name}': {error}") from None


def _corners(vertices: Sequence[Any]) -> tuple[Point, ...]:
    """Return a simple polygon's corners anticlockwise, and each once, however they were listed."""
    given = [_Fields(each, "a vertex") for each in vertices]
    rows = [
        [each.number(key, -_FURTHEST_METRES, _FURTHEST_METRES) for key in "xy"] for each in given
    ]
    places = np.array(rows).reshape(-1, 2) @ [1, 1j]
    places = places[np.abs(places - np.roll(places, -1)) > 1e-6]
    if len(places) < 3 or is_a_line(places):
        raise InputError("it needs three or more vertices that do not lie on one line")
    if edges := crossing(places):
        first, second = (f"({places[i].real:g}, {places[i].imag:g})" for i in edges)
        raise InputError(f"its edges from {first} and {second} cross; list the vertices in order")
    if ((places - places[0]).conj() * np.roll(places - places[0], -1)).imag.sum() < 0:
        places = places[::-1]
    return tuple(zip(places.real.tolist(), places.imag.tolist(), strict=True))


def _require_apart(lanes: Group) -> None:
    """Raise if a line just inside an edge of one lane runs through another."""
    for own, lane in enumerate(lanes):
        starts = np.array(lane.corners) @ [1, 1j]
        edges = np.roll(starts, -1) - starts
        along = edges / np.abs(edges) * np.minimum(_TOUCHING_METRES, np.abs(edges) / 20)
        ends = np.column_stack([starts + (9 + 1j) * along, starts + edges + (-9 + 1j) * along])
        steps, zones, _ = lanes.crossings(ends.view(np.float64).reshape(-1, 2))
        if len(others := zones[(steps % 2 == 0) & (zones != own)]):
            raise InputError(f"{lane} overlaps {lanes[others[0]]}, and directed zones may not")


class _Fields:
    """A JSON object, whose keys may be in any letter case and have underscores."""

    def __init__(self, given: Any, name: str) -> None:
        if not isinstance(given, Mapping):
            raise InputError(f"{name} must be a VDA 5050 object, not {reprlib.repr(given)}")
        self._values = {_folded(key): value for key, value in given.items() if value is not None}

    def __contains__(self, key: str) -> bool:
        return _folded(key) in self._values

    def __getitem__(self, key: str) -> Any:
        if key not in self:
            raise InputError(f"'{key}' is missing")
        return self._values[_folded(key)]

    def list(self, key: str, most: int) -> Sequence[Any]:
        if not isinstance(values := self[key], (list, tuple)):
            raise InputError(f"'{key}' must be a list, not {reprlib.repr(values)}")
        if len(values) > most:
            raise InputError(f"there are {len(values):,} {key}, and the limit is {most:,}")
        return values

    def choice(self, key: str, choices: Sequence[str]) -> str:
        known = {_folded(choice): choice for choice in choices}
        if (word := _folded(self[key])) not in known:
            hint = did_you_mean(word, map(str.lower, choices))
            raise InputError(f"unknown {key} {reprlib.repr(self[key])}; {hint}")
        return known[word]

    def number(self, key: str, low: float, high: float, unit: str = "") -> float:
        value = self[key]
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not low <= number <= high:
            wanted = f"a number from {low:g} to {high:g}{unit}"
            raise InputError(f"{key} must be {wanted}, not {reprlib.repr(value)}")
        return number


def _folded(word: object) -> str:
    return re.sub(r"[-_\s]", "", str(word)).lower()
