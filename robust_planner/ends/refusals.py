"""The errors for ends that cannot be joined. Each names the cause, and what would help."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from robust_planner.arrays import Cell, Point, Pose, cell_of, centre
from robust_planner.ends import passages
from robust_planner.ends.connectors import HALF_DIAGONAL
from robust_planner.errors import PlanningError, Reason
from robust_planner.grid import CLOSED, OBSTACLE, Grid, Terrain
from robust_planner.grid.keep_out import has_zones
from robust_planner.safety import Check
from robust_planner.stop import Stop

_WIDTH_STEP_METRES = 0.005
_COARSE_MARGIN_CELLS = 2
# Bounds each search between centres for the widest corridor. More would make a refusal slower; with
# too few, the width that it names may be up to a cell short.
_MOST_NODES = 16_384
_ZONE_NOTE = (
    ". Cells of 100 with no inflation round them, as in a keep-out zone, keep the whole robot "
    "out; keep_out_rule 'centre' keeps only its centre out, as Nav2 does"
)


def outside(grid: Grid, pose: Pose, name: str) -> PlanningError:
    """Say that the "start" or "goal", given in the world frame, is off the map."""
    rows, columns = grid.shape
    corners = grid.to_world([(0, 0), (columns, 0), (0, rows), (columns, rows)])
    (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
    remedy = "check its frame" + (", or set allow_partial" if name == "goal" else "")
    return PlanningError(
        f"{name}_outside_map",
        f"the {name} ({pose[0]:.6g}, {pose[1]:.6g}) is outside the map, which spans "
        f"x {left:.2f} to {right:.2f} and y {bottom:.2f} to {top:.2f}; {remedy}",
    )


def unusable(
    reason: Reason, terrain: Terrain, check: Check, point: Point, name: str
) -> PlanningError:
    """Say what is wrong with the place of the "start" or "goal"."""
    grid, cell = terrain.grid, cell_of(point)
    x, y = grid.to_world(point)
    if not (0 <= cell[0] < grid.shape[0] and 0 <= cell[1] < grid.shape[1]):
        return outside(grid, (x, y, 0.0), name)
    remedy = "move it or raise goal_tolerance" if name == "goal" else "check the robot's pose"
    kind = terrain.along([point]).kinds[cell]
    if kind == OBSTACLE and name == "start" and not check.may_start_at(point):
        remedy += ", or raise start_tolerance"
    if kind == OBSTACLE and grid.data[cell] < 0:
        cause = f"is in unknown space; set allow_unknown, or {remedy}"
    elif kind == OBSTACLE:
        cause = f"is in an obstacle; {remedy}"
    elif kind == CLOSED:
        cause = f"is in a cell of cost 99, which is closed to the robot's centre; {remedy}"
    else:
        cause = (
            f"is {max(check.gap(point), 0) * grid.resolution:.2f} m from an obstacle or "
            "unknown cell, and no short way joins it to a corridor "
            f"{2 * terrain.margin * grid.resolution:.2f} m wide; {remedy}"
        )
        cause += _zone_note(grid, point, terrain.margin)
    return PlanningError(reason, f"the {name} ({x:.2f}, {y:.2f}) {cause}")


def body_does_not_fit(check: Check, pose: Pose, name: str) -> PlanningError:
    """Say what is wrong with the pose of a body's "start" or "goal"."""
    grid = check.grid
    x, y = grid.to_world(pose[:2])
    value = grid.data[tuple(np.clip(pose[1::-1], 0, np.subtract(grid.shape, 1)).astype(int))]
    gap, needed = check.gap(pose), check.robot.padded.padding
    touches = gap <= 0
    if touches and value < 0:
        cause = "is in unknown space (see allow_unknown)"
    elif touches:
        cause = "puts the robot on an obstacle, an unknown cell or the map's edge"
    elif value == 99 and grid.kind == "costmap":
        cause = "is in a cell of cost 99, which is closed to the robot's centre"
    else:
        cause = f"is {gap * grid.resolution:.3f} m from an obstacle, and needs over {needed:g} m"
    where = f"the {name} ({x:.2f}, {y:.2f}) {cause}"
    zone = _zone_note(grid, pose[:2], check.shape.lever + check.margin)
    if name == "goal":
        return PlanningError(
            Reason.GOAL_OCCUPIED, f"{where}; move or turn it, or raise goal_tolerance{zone}"
        )
    too_deep = not check.may_start_at(pose)
    remedy = "check the robot's pose" + (", or raise start_tolerance" if too_deep else "")
    if not (too_deep or (check.robot.drive and check.robot.drive.allow_reverse)):
        remedy = "back the robot up, or set allow_reverse"
    return PlanningError(Reason.START_OCCUPIED, f"{where}, with no safe way out; {remedy}{zone}")


def no_corridor(terrain: Terrain) -> str:
    """Say, with no search, that the start and the goal lie in different regions."""
    return (
        f"no corridor {2 * terrain.margin * terrain.grid.resolution:.2f} m wide joins the start "
        "and the goal; look for a closed door or unknown space"
    )


def apart(terrain: Terrain, check: Check, start: Cell, goal: Cell, stop: Stop) -> PlanningError:
    """Say that two regions are not joined.

    Finding the widest corridor takes a few floods. That is worth it only where the width is a
    choice and not the robot's size.
    """
    cell, message = terrain.grid.resolution, no_corridor(terrain)
    if check.robot.narrows_to_goal and (margin := _widest_margin(terrain, start, goal, stop)):
        fits = margin >= terrain.robot_radius
        remedy = "lower width" if fits else "the robot itself does not fit"
        if terrain.margin < _COARSE_MARGIN_CELLS:
            remedy = f"that may be {cell / 2:g} m short on such coarse cells; use finer cells"
        widest = math.floor(200 * margin * cell + 1e-6) / 100
        missing = f"no corridor {2 * terrain.margin * cell:.2f} m wide"
        message = f"{missing}; the widest is {widest:.2f} m: {remedy}"
    return PlanningError(Reason.NO_PATH, message + _zone_note(terrain.grid))


def is_near_zone(grid: Grid, near: Point | None = None, radius: float = 0.0) -> bool:
    """Tell whether an inflated costmap has a keep-out zone near a point or, given none, at all."""
    window = slice(None), slice(None)
    if near is not None:
        (row, column), reach = cell_of(near), int(radius) + 3
        window = (
            slice(max(row - reach, 0), row + reach + 1),
            slice(max(column - reach, 0), column + reach + 1),
        )
    return grid.has_closed and has_zones(grid.data[window])


def _zone_note(grid: Grid, near: Point | None = None, radius: float = 0.0) -> str:
    return _ZONE_NOTE if is_near_zone(grid, near, radius) else ""


def _widest_margin(terrain: Terrain, start: Cell, goal: Cell, stop: Stop) -> float | None:
    """Return the largest margin at which two centres are joined, if they are and time allows."""
    step = _WIDTH_STEP_METRES / 2 / terrain.grid.resolution

    def by_centres(margin: float) -> bool:
        return terrain.connectivity_keeping(margin).joined(start, goal, stop)

    def by_passages(margin: float) -> bool:
        ends, extra = ([centre(start)], [centre(goal)]), margin - terrain.margin
        return passages.way_between(terrain, *ends, stop, extra, _MOST_NODES) is not None

    least = min(0.5, terrain.margin)  # No open centre has less than 0.5.
    try:
        if not by_centres(least):
            return None
        low, _ = _bisect(by_centres, least, terrain.margin, step)
        low, high = _bisect(by_passages, low, min(low + HALF_DIAGONAL + step, terrain.margin), step)
        # Most doors are a whole number of cells wide, which bisection would just miss.
        exact = math.floor(2 * high) / 2
        return exact if exact > low and by_passages(exact) else low
    except PlanningError:
        return None


def _bisect(
    holds: Callable[[float], bool], low: float, high: float, step: float
) -> tuple[float, float]:
    while high - low > step:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low, high
