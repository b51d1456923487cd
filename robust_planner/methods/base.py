"""What a planning method states, is asked and answers. In cell coordinates, unless it says not."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from robust_planner.arrays import Cell, FloatArray, Point, Pose
from robust_planner.ends import End
from robust_planner.grid import Change, Terrain
from robust_planner.grid.terrain import DEFAULT_RANGE
from robust_planner.model import Goal, Request
from robust_planner.model.budget import Budget
from robust_planner.parameters import CommonParameters
from robust_planner.plan import Sketch
from robust_planner.safety import Check
from robust_planner.stop import Stop
from robust_planner.traffic import Prices

P = TypeVar("P", bound=CommonParameters)


@dataclass(frozen=True)
class Abilities:
    """What a method does by itself. The pipeline does the rest."""

    plans_for: Literal["outer disc", "width", "body"] = "outer disc"
    """The disc that holds the robot, one as wide as it whose route is then repaired, or itself."""
    steers: bool = False
    """Whether it gives the headings of a car, and so must make its own way out."""
    narrows_to_goal: bool = False
    """Whether a goal inside its margin is still reached if the robot fits there."""
    takes_passages: bool = True
    """Whether its path may use passages that hold no free centres. One that steers never does."""
    on_demand: bool = False
    """Whether it fills the terrain's tiles as it reads them. If not, all are filled first."""


@dataclass(frozen=True)
class Query:
    """Two ends for a method to join. Yaws count from the grid's own x axis.

    `start` and `goal` keep the margin. `start_cell` and `goal_cell` are free centres of one region,
    each in plain sight of its end. Only a method that steers can be given a start inside the margin
    or an obstacle; `start_cell` is then where a robot that turns on the spot would come out.
    """

    request: Request
    """The call, in the world frame."""
    check: Check
    """The last check, for the robot that the method plans for."""
    start: Pose
    goal: Pose
    start_cell: Cell
    goal_cell: Cell
    region: Goal
    """The poses that count as the goal. `goal` is one of them."""
    other_length: float = 0.0
    """The length of all that is added to the method's route, such as a way out."""
    partial_towards: Point | None = None
    """Under `allow_partial`, the goal as it was asked. A car may be cut off where a disc is not."""
    starts: Sequence[End] = ()
    """For a method that plans for the body, the starts to choose among. `start` is the first."""
    goals: Sequence[End] = ()


@dataclass(frozen=True)
class Route:
    """A method's answer: a safe polyline from the query's start to its goal."""

    points: FloatArray
    details: dict[str, Any] = field(default_factory=dict)
    sketch: Sketch | None = None
    """It lives as long as the plan, so it must hold no terrain or other map-sized structure."""
    yaws: FloatArray | None = None
    """One for each point, from a method that steers."""
    cut_short: bool = False
    """Whether a deadline or a cancel ended the method before it had finished."""
    partial: bool = False
    """Whether it only gets nearer to the goal, under `allow_partial`."""
    manoeuvres: Sequence[list[int]] = ()
    """The first and last point of each stretch that the manoeuvre search made."""


class Method(ABC, Generic[P]):
    """A way to join two legal ends, and the structures that it keeps for that.

    No answer may depend on what it has kept.
    """

    name: str
    Parameters: type[P]
    abilities = Abilities()
    query_parameters: frozenset[str] = frozenset()
    """Its own parameters that its kept structures do not depend on."""

    def __init__(self, parameters: P) -> None:
        """Raise InputError if the parameters name a file that cannot be read."""

    @abstractmethod
    def route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        """Join the query's ends, or raise PlanningError."""

    def parameters_of(self, request: Request) -> P:
        """Return a request's parameters, as this method's own kind."""
        assert isinstance(request.parameters, self.Parameters)
        return request.parameters

    # What it needs of the terrain, in metres.

    def radius(self, parameters: P) -> float:
        """Return the radius of the disc that it takes the robot to be."""
        shape = parameters.shape
        return shape.outer_radius if self.abilities.plans_for == "outer disc" else shape.half_width

    def margin(self, parameters: P, radius: float) -> float:
        """Return how far that disc's centre keeps from obstacles."""
        return radius

    def margin_is_binding(self, parameters: P) -> bool:
        """Tell whether a body is refused where the disc has no way, and not searched for."""
        return self.abilities.plans_for == "outer disc"

    def without_margin(self, parameters: P) -> dict[str, Any]:
        """Return the options under which it adds no margin of its own, if it adds one now."""
        return {}

    def field_range(self, parameters: P, margin: float) -> float:
        """Return how far beyond the margin it reads clearance. Less is quicker."""
        return DEFAULT_RANGE

    # How it keeps its structures.

    def reset(self, terrain: Terrain, parameters: P) -> None:
        """Start afresh: the terrain is new, or a parameter that it keeps work for has changed."""

    def invalidate(self, terrain: Terrain, parameters: P, change: Change) -> None:
        """Note that the fields may have changed in `change.tiles`. The arrays are the same ones."""

    def move(self, terrain: Terrain, parameters: P, change: Change) -> None:
        """Follow a grid that has shifted or grown. The terrain has other arrays or a new field."""
        self.reset(terrain, parameters)

    def precompute(self, terrain: Terrain, parameters: P, stop: Stop) -> None:
        """Build all that is missing, on complete fields. If `stop` ends it, keep what is done."""

    def twin(self, parameters: P) -> Method[P]:
        """Return another method of this kind, which keeps structures of its own."""
        return type(self)(parameters)

    # What it says of a finished path.

    def cost(self, terrain: Terrain, parameters: P, points: FloatArray) -> float:
        """Return what it minimises, for any polyline."""
        return terrain.path_cost(points)

    def prices(self, terrain: Terrain, parameters: P) -> Prices:
        """Return what a unit of length costs it in each cell, which traffic rules multiply."""
        return terrain.arrays.cost, terrain.field

    def budget(self, request: Request) -> Budget | None:
        """Return how long the request's path may be, if the method keeps to a budget."""
        return None

    def details_for_body(self, parameters: P) -> dict[str, Any]:
        """Return what replaces the details that hold only for its disc."""
        return {}


def with_ends(terrain: Terrain, start: Pose, goal: Pose, centres: FloatArray) -> FloatArray:
    """Add the exact ends to a way over cell centres.

    Each takes the place of its cell's centre if that is safe, as the centre may lie behind it.
    """
    points = np.empty((len(centres) + 2, 2))
    points[0], points[1:-1], points[-1] = start[:2], centres, goal[:2]
    if terrain.segment_is_free(points[0], points[2]):
        points[1] = points[0]
        points = points[1:]
    if len(points) > 2 and terrain.segment_is_free(points[-3], points[-1]):
        points[-2] = points[-1]
        points = points[:-1]
    return points
