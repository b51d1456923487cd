"""What a planner returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from robust_planner.arrays import FloatArray

# A swept footprint is drawn each time that it has moved this share of its outer radius.
_OUTLINE_SPACING = 0.4

RISK_LAYERS = {
    "risk over 0.1% a metre": (0.001, (0.98, 0.8, 0.08)),
    "risk over 1% a metre": (0.01, (0.96, 0.45, 0.05)),
    "risk over 10% a metre": (0.1, (0.8, 0.05, 0.1)),
}
"""The layers that colour a path by its risk, with the least rate and the RGB of each."""
_RISK_WIDTH = 0.08  # m


@dataclass(frozen=True, eq=False)
class Layer:
    """One drawable piece of a method's evidence, in metres, for plots and RViz alike.

    `points` is (n, 2) for a "line", for "points" and for the centres of "cells" of side `size`,
    and (n, 2, 2) for "segments". A `muted` layer is background, such as a rejected route.
    """

    name: str
    kind: Literal["line", "segments", "points", "cells"]
    points: FloatArray
    size: float = 0.0
    muted: bool = False


Sketch = Callable[[], list[Layer]]
"""Builds layers on demand, so that a plan nobody draws does not pay for them."""


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Plan:
    """A path that has passed the last safety check. Lengths are in metres.

    `details` repeats each keyword field that is not None, under the same name. A field that is not
    given is read from `details`, so a plan can be made again from its JSON.
    """

    poses: FloatArray
    """Rows of x, y and yaw in the grid's world frame."""
    length: float
    min_clearance: float
    """A lower bound on the distance from any point of the path to an obstacle."""
    details: dict[str, Any]
    """The fields below and the method's own evidence, as plain values that JSON can hold."""
    sketch: Sketch | None

    _: KW_ONLY
    planner: str | None = None
    margin: float | None = None
    """The margin that was checked."""
    margin_yielded: bool | None = None
    """True if that is the robot's alone, as the method's own left no path under `yield_margin`."""
    cut_short: bool = False
    """Whether the time limit or a cancel ended the method early."""

    # How the path begins and ends.
    start_escape: float = 0.0
    """The length of the way out of a start at which the robot is not clear."""
    start_depth: float = 0.0
    """How far the start is inside an obstacle."""
    goal_approach: float = 0.0
    """The length of the last stretch that is inside the margin."""
    goal_moved: float = 0.0
    goal_turned: float = 0.0
    """How far the last pose's yaw is from the goal's, in radians."""
    partial: bool = False
    """Whether the path stops short of the goal, under `allow_partial`."""
    goal_index: int | None = None
    """Which goal `plan_to_nearest` chose."""

    # Its risk, if there is a `tracking_error`.
    collision_risk: float | None = None
    step_risks: list[float] | None = None
    riskiest_place: list[float] | None = None

    # Its motion, if it spells one out.
    cusps: list[int] | None = None
    """The poses at which the gear changes."""
    reversed: float | None = None
    """The length that is driven backwards."""
    backed_out: float | None = None
    """The same, if the robot may reverse only out of its start, under `back_out_distance`."""
    manoeuvres: list[list[int]] | None = None
    """The first and last pose of each stretch that the manoeuvre search made."""
    footprint: list[list[float]] | None = None
    footprint_clearance: float | None = None
    """A lower bound on the gap between the unpadded polygon and the obstacles."""

    # Its timing, if the method keeps to a budget or there are zones.
    arrival_times: list[float] | None = None
    """The seconds after which the robot is at each pose."""
    late: bool | None = None
    trade_offs: list[list[float]] | None = None
    """The length and cost of each route that no other beats in both, the shortest first."""
    reward: float | None = None

    # Its legs, if it passes through goals in turn.
    arrivals: list[int] | None = None
    """The pose at which each leg ends."""
    legs: list[dict[str, Any]] | None = None
    """Each leg's own details and length, if there are several."""
    last_reached_index: int | None = None
    """The last goal that the path reaches, or -1 for none."""
    waypoint_moved: float | None = None
    """The furthest that any leg but the last ends from its goal."""
    order: list[int] | None = None
    """The goals that a tour visits, in turn."""
    closed: bool | None = None
    skipped: list[dict[str, Any]] | None = None
    """Each `goal` that a tour leaves out, and `why`."""

    # How it follows on from the plan before, if the robot was replanned for.
    kept_route: bool | None = None
    start_moved: float | None = None
    """How far a kept route begins from the robot."""

    def __init__(
        self,
        poses: FloatArray,
        length: float,
        min_clearance: float,
        details: dict[str, Any] | None = None,
        sketch: Sketch | None = None,
        **facts: Any,
    ) -> None:
        if unknown := facts.keys() - _FACTS.keys():
            raise TypeError(f"a Plan has no field '{min(unknown)}'")
        details = {**_FACTS, **(details or {}), **facts}
        facts = {name: details[name] for name in _FACTS}
        for name, value in facts.items():
            if value is None:
                del details[name]
        vars(self).update(poses=poses, length=length, min_clearance=min_clearance)
        vars(self).update(facts, details=details, sketch=sketch)

    def layers(self) -> list[Layer]:
        """Return the method's evidence as things to draw, then `body_layers` and `risk_layers`."""
        return [*(self.sketch() if self.sketch else []), *self.body_layers(), *self.risk_layers()]

    def risk_layers(self) -> list[Layer]:
        """Return the risky steps of a path that was planned for a `tracking_error`, by grade."""
        if not (risks := self.step_risks):
            return []
        steps = np.stack([self.poses[:-1, :2], self.poses[1:, :2]], axis=1)
        lengths = np.linalg.norm(steps[:, 1] - steps[:, 0], axis=1)
        # A turn on the spot has no length, and counts as an ordinary step.
        lengths[lengths < 1e-6] = max(lengths.mean(), 0.01)
        grades = np.digitize(risks / lengths, [least for least, _ in RISK_LAYERS.values()])
        return [
            Layer(name, "segments", steps[grades == grade], _RISK_WIDTH)
            for grade, name in enumerate(RISK_LAYERS, start=1)
            if (grades == grade).any()
        ]

    def body_layers(self) -> list[Layer]:
        """Return a body's footprint swept along the path, and where it reverses."""
        poses, cusps = self.poses, self.cusps
        if cusps is None:
            return []
        places = poses[:, 0] + 1j * poses[:, 1]
        moves = np.diff(places) * np.exp(-1j * poses[:-1, 2])
        backward = moves.real < -np.abs(moves.imag)
        backward = np.append(backward, backward[-1:].any())
        if self.footprint:
            shown, outlines = _swept(poses, np.array(self.footprint), cusps)
            layers = [
                Layer("footprint", "segments", outlines[~backward[shown]].reshape(-1, 2, 2)),
                Layer("reversing", "segments", outlines[backward[shown]].reshape(-1, 2, 2)),
            ]
        else:
            layers = [Layer("reversing", "points", poses[backward, :2])]
        layers.append(Layer("cusps", "points", poses[cusps, :2]))
        return [layer for layer in layers if len(layer.points)]

    def __repr__(self) -> str:
        return f"Plan(length={self.length!r}, min_clearance={self.min_clearance!r})"

    def __getstate__(self) -> dict[str, Any]:
        # A sketch is a closure over the planner's workings, which cannot be pickled.
        return {**self.__dict__, "sketch": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Earlier releases pickled the details without the fields.
        Plan.__init__(self, **state)


_FACTS = {each.name: each.default for each in fields(Plan) if each.kw_only}


def _swept(
    poses: FloatArray, corners: FloatArray, cusps: list[int]
) -> tuple[NDArray[np.intp], FloatArray]:
    """Return the indices of evenly spread poses, and the footprint's edges at each of them."""
    places, outline = poses[:, :2] @ [1, 1j], corners @ [1, 1j]
    turns = np.abs(np.diff(np.unwrap(poses[:, 2])))
    travel = np.r_[0, np.cumsum(np.abs(np.diff(places)) / np.abs(outline).max() + turns)]
    evenly = np.unique(travel // _OUTLINE_SPACING, return_index=True)[1]
    shown = np.union1d(evenly, [*cusps, len(poses) - 1])
    placed = places[shown, None] + np.exp(1j * poses[shown, 2:]) * outline
    edges = np.stack([placed, np.roll(placed, -1, axis=1)], axis=-1)
    return shown, np.stack([edges.real, edges.imag], axis=-1)
