"""What `dubins` keeps for one terrain. Every part is built tile by tile, when it is first read."""

from __future__ import annotations

import math
from typing import NamedTuple

from robust_planner.grid import Box, Terrain
from robust_planner.methods.dubins._contacts import ContactMap
from robust_planner.methods.dubins._heuristic import CoarseGrid, Heuristic
from robust_planner.methods.dubins._links import Steering
from robust_planner.stop import Stop

WIDEST_SPACING = 1.0
"""The most metres between contacts along a wall. Wider is faster, and misses more tight turns."""
_SPACING_CELLS = 2, 64
# How many metres further a contact may stand off while the cost falls. More follows a wide
# inflation better, and makes each changed cell affect more tiles.
_COST_OFFSET, _MOST_COST_OFFSET_CELLS = 0.6, 100


class Graph(NamedTuple):
    """The contacts that are its nodes, and the test that makes its links."""

    contacts: ContactMap
    steering: Steering


class Graphs:
    """The contact graphs of one vehicle on one terrain, and the heuristics that they share.

    Attributes:
        robust: Its contacts stand off far enough for the envelopes of the heading tolerance.
        plain: The graph of a vehicle with no heading tolerance.
        fine: The same with many more contacts, for when the plain graph holds no path.
    """

    def __init__(self, terrain: Terrain, radius: float, tolerance: float, *, strict: bool) -> None:
        field, cell = terrain.field, terrain.grid.resolution
        # Contacts nearer together than a turn or the robot's width would be near copies.
        wanted = min(max(1.25 * radius, 2 * terrain.margin), WIDEST_SPACING / cell)
        spacing = round(min(max(wanted, _SPACING_CELLS[0]), _SPACING_CELLS[1]))
        # A wide turn needs a heading nearer to that of the wall.
        normals = 16 if radius <= spacing else 32
        cost_offset = min(_COST_OFFSET / cell, _MOST_COST_OFFSET_CELLS)

        def contacts_for(envelope: float) -> ContactMap:
            return ContactMap(field, spacing, normals, envelope / 2, 1 + 2 * envelope, cost_offset)

        self.plain = Graph(contacts_for(0), Steering(field, radius, 0, False))
        self.robust = self.plain
        if tolerance:
            envelope = min(radius * tolerance, 2 * spacing)
            self.robust = Graph(contacts_for(envelope), Steering(field, radius, tolerance, strict))
        fine_spacing = max(spacing // 2, _SPACING_CELLS[0])
        far_room = max(min(radius / 4, spacing), 1)
        self.fine = self.plain._replace(
            contacts=ContactMap(field, fine_spacing, 2 * normals, 0, far_room, 0)
        )

        # No larger, or one coarse cell could have free centres on both sides of a grown wall.
        self.coarse_size = min(int(math.sqrt(2) * terrain.margin) + 1, spacing)
        self._coarse = CoarseGrid(field, self.coarse_size)
        self.to_goal, self.to_start = (Heuristic(self._coarse, radius) for _ in range(2))
        self.has_closed, self.shape = field.has_closed, terrain.grid.shape

    def forget(self, box: Box) -> None:
        """Drop all that was made from the fields in `box`."""
        self._coarse.forget(*box)
        for graph in self.robust, self.plain, self.fine:
            graph.contacts.forget(*box)

    def inherit(self, smaller: Graphs) -> None:
        """Take what was built for a map that has since gained rows or columns.

        The cells near its old edges have changed, and must then be forgotten.
        """
        self._coarse.inherit(smaller._coarse)
        self.plain.contacts.inherit(smaller.plain.contacts)
        self.fine.contacts.inherit(smaller.fine.contacts)
        if self.robust is not self.plain:
            self.robust.contacts.inherit(smaller.robust.contacts)

    def precompute(self, stop: Stop) -> None:
        """Build what most queries need, for the whole map. If `stop` ends it, keep what is done."""
        self._coarse.measure_all(stop)
        self.robust.contacts.survey_all(stop)
