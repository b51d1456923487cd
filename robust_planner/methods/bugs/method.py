"""The bugs as methods. They are baselines: they ignore soft costs and retrace their steps."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from robust_planner.arrays import Point, centre
from robust_planner.errors import PlanningError, Reason
from robust_planner.grid import Terrain
from robust_planner.methods.base import Method, Query, Route, with_ends
from robust_planner.methods.bugs import rules
from robust_planner.methods.bugs.body import Body
from robust_planner.parameters import ClassicParameters, parameter
from robust_planner.plan import Layer
from robust_planner.stop import Stop

# Long enough to take the staircase out of a slanted wall, short enough to stay in touch with it.
_WALL_CHORD_STEPS = 4


@dataclass(frozen=True)
class BugParameters(ClassicParameters):
    """What the three bugs take."""

    turning_side: str = parameter(
        "left", "Which way a bug turns when it meets an obstacle.", choices=("left", "right")
    )


class _Bug(Method[BugParameters]):
    Parameters = BugParameters

    def field_range(self, parameters: BugParameters, margin: float) -> float:
        """A bug asks only whether a cell is free."""
        return 0.0

    @staticmethod
    @abstractmethod
    def _walk(body: Body, here: complex, goal: complex) -> Iterator[rules.Stretch]:
        """Yield the stretches from `here` to the goal."""

    def route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        """Walk by the bug's rule, and straighten the steps."""
        parameters = self.parameters_of(query.request)
        grid, side = terrain.grid, parameters.turning_side
        body = Body(terrain.free, turns_left=side == "left", stop=stop)
        start, goal = centre(query.start_cell), centre(query.goal_cell)
        points, contacts = [start], []
        try:
            for places, on_wall in self._walk(body, complex(*start), complex(*goal)):
                steps = _WALL_CHORD_STEPS if on_wall else len(places)
                for first in range(0, len(places) - 1, steps):
                    points += _chords(terrain, places[first : first + steps + 1], stop)
                if on_wall:
                    contacts.append((_xy(places[0]), _xy(places[-1])))
        except rules.TrappedError as trap:
            x, y = grid.to_world(_xy(trap.place))
            raise PlanningError(
                Reason.NO_PATH,
                f"{self.name} is looping: it is back at ({x:.2f}, {y:.2f}) and would go round for "
                "ever. A path exists; try the other turning_side, or bug1 or bug2",
            ) from None

        hits, leaves = grid.to_world(np.reshape(contacts, (-1, 2, 2))).transpose(1, 0, 2)
        details = {
            "turning_side": side,
            "hit_points": hits.tolist(),
            "leave_points": leaves.tolist(),
        }

        def sketch() -> list[Layer]:
            return [
                Layer("line to the goal", "line", grid.to_world([start, goal]), muted=True),
                Layer("hit points", "points", hits),
                Layer("leave points", "points", leaves),
            ]

        return Route(with_ends(terrain, query.start, query.goal, np.array(points)), details, sketch)


class Bug0(_Bug):
    """Leaves a wall as soon as it can head for the goal. Not complete: it may loop, and says so."""

    name = "bug0"
    _walk = staticmethod(rules.bug0)


class Bug1(_Bug):
    """Circles each obstacle, and leaves it where the goal is nearest. Complete."""

    name = "bug1"
    _walk = staticmethod(rules.bug1)


class Bug2(_Bug):
    """Leaves a wall where it meets the line from start to goal again. Complete."""

    name = "bug2"
    _walk = staticmethod(rules.bug2)


def _chords(terrain: Terrain, places: list[complex], stop: Stop) -> list[Point]:
    """Return the places after the first, less those that a safe straight move passes by."""
    stop.check()
    if len(places) == 2 or terrain.segment_is_free(_xy(places[0]), _xy(places[-1])):
        return [_xy(places[-1])]
    middle = len(places) // 2
    return _chords(terrain, places[: middle + 1], stop) + _chords(terrain, places[middle:], stop)


def _xy(place: complex) -> Point:
    return place.real, place.imag
