"""Turns a requested start and goal into a query that has an answer, or says why there is none."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from robust_planner.arrays import Cell, Point, Pose
from robust_planner.errors import PlanningError, Reason
from robust_planner.grid import CLOSED, OBSTACLE, Grid, Terrain
from robust_planner.planners.certify import keeps
from robust_planner.planners.leads import Lead, centre, free_cells_near, leads
from robust_planner.stop import Stop

_MAX_GOAL_MOVE_CELLS = 200
_WIDTH_STEP_METRES = 0.005
_COARSE_MARGIN_CELLS = 2


@dataclass(frozen=True)
class Query:
    """What a planner is asked, in cell coordinates and the grid's own heading.

    `start` and `goal` keep the margin. `start_cell` and `goal_cell` are free centres of one region,
    each in plain sight of its end. Only a planner that steers can be given a start inside the
    margin; `start_cell` is then where a robot that turns on the spot would come out.
    """

    start: Pose
    goal: Pose
    start_cell: Cell
    goal_cell: Cell
    requested_goal: Pose
    lead_length: float = 0.0
    """The length of the ways out and in that are added to the planner's route."""
    start_is_tight: bool = False


def locate(grid: Grid, pose: Pose, name: str) -> Pose:
    """Return the "start" or "goal" in cell coordinates, or raise if it is off the map."""
    x, y, yaw = grid.pose_to_cells(pose)
    rows, columns = grid.shape
    if 0 <= x < columns and 0 <= y < rows:
        return x, y, yaw
    corners = grid.to_world([(0, 0), (columns, 0), (0, rows), (columns, rows)])
    (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
    raise PlanningError(
        f"{name}_outside_map",
        f"the {name} ({pose[0]:.6g}, {pose[1]:.6g}) is outside the map, which spans "
        f"x {left:.2f} to {right:.2f} and y {bottom:.2f} to {top:.2f}; check its frame",
    )


def require_open_start(terrain: Terrain, start: Point) -> None:
    """Raise if the start touches an obstacle: no way out can then be trusted."""
    if not terrain.segment_is_free(start, start) and terrain.clearance_at([start])[0] <= 0:
        raise PlanningError(Reason.START_OCCUPIED, _why_not(terrain, start, "start"))


def join(
    terrain: Terrain, start: Point, goal: Point, stop: Stop, *, tolerance: float, narrows: bool
) -> tuple[Lead, Lead]:
    """Return leads from the start and from the goal into one region.

    The goal moves, by `tolerance` cells at most, only if it cannot be reached where it is. With
    `narrows`, a goal inside the margin can be reached if the robot itself fits there.
    """
    fits = terrain.segment_is_free(goal, goal) or (
        narrows and keeps(terrain, goal, terrain.robot_radius)
    )
    ways_in = leads(terrain, goal, stop) if fits else _moved(terrain, goal, tolerance, stop)
    outs: dict[int, Lead] = {}
    ins: dict[int, Lead] = {}
    # Taken in turn and lazily, as the first of each nearly always match.
    pending = [(leads(terrain, start, stop), outs), (ways_in, ins)]
    while pending:
        ways, found = pending.pop(0)
        if (lead := next(ways, None)) is None:
            continue
        found[lead.region] = lead
        if lead.region in outs and lead.region in ins:
            return outs[lead.region], ins[lead.region]
        pending.append((ways, found))

    if not outs:
        stands = keeps(terrain, start, terrain.robot_radius)
        reason = Reason.NO_PATH if stands else Reason.START_OCCUPIED
        raise PlanningError(reason, _why_not(terrain, start, "start"))
    if not fits:
        raise PlanningError(Reason.GOAL_OCCUPIED, _why_not(terrain, goal, "goal"))
    for lead in _moved(terrain, goal, tolerance, stop):
        if lead.region in outs:
            return outs[lead.region], lead
    if not ins:
        raise PlanningError(Reason.NO_PATH, _why_not(terrain, goal, "goal"))
    ends = next(iter(outs.values())).cell, next(iter(ins.values())).cell
    raise PlanningError(Reason.NO_PATH, _why_apart(terrain, ends, narrows, stop))


def _moved(terrain: Terrain, goal: Point, tolerance: float, stop: Stop) -> Iterator[Lead]:
    """Yield the nearest legal point of each region within `tolerance` of the goal."""
    if tolerance <= 0:
        return
    seen = set()
    for row, column in free_cells_near(
        terrain, goal, min(tolerance, _MAX_GOAL_MOVE_CELLS) + 1.5
    ).tolist():
        region = terrain.regions.label_at(row, column)
        if region not in seen:
            stop.check()
            point = _slid(terrain, centre((row, column)), goal)
            if math.dist(point, goal) <= tolerance:
                seen.add(region)
                yield Lead([point], (row, column), region)


def _slid(terrain: Terrain, origin: Point, target: Point) -> Point:
    """Return the point nearest to `target` that a straight, free move from `origin` reaches."""
    for _ in range(10):
        middle = (origin[0] + target[0]) / 2, (origin[1] + target[1]) / 2
        if terrain.segment_is_free(origin, middle):
            origin = middle
        else:
            target = middle
    return origin


def _why_not(terrain: Terrain, point: Point, name: str) -> str:
    """Say what is wrong with the "start" or "goal", and what would help."""
    grid, cell = terrain.grid, (int(point[1]), int(point[0]))
    x, y = grid.to_world(point)
    where = f"the {name} ({x:.2f}, {y:.2f})"
    remedy = "move it or raise goal_tolerance" if name == "goal" else "check the robot's pose"
    if terrain.kinds[cell] == OBSTACLE and grid.data[cell] < 0:
        return f"{where} is in unknown space; set allow_unknown, or {remedy}"
    if terrain.kinds[cell] == OBSTACLE:
        return f"{where} is in an obstacle; {remedy}"
    if terrain.kinds[cell] == CLOSED:
        return f"{where} is in a cell of cost 99, which is closed to the robot's centre; {remedy}"
    clearance = terrain.clearance_at([point])[0] * grid.resolution
    return (
        f"{where} is {clearance:.2f} m from an obstacle or unknown cell, and no short way joins it "
        f"to a corridor {2 * terrain.margin * grid.resolution:.2f} m wide; {remedy}"
    )


def _why_apart(terrain: Terrain, ends: tuple[Cell, Cell], narrows: bool, stop: Stop) -> str:
    """Say that two regions are not joined.

    Finding the widest corridor relabels the map a few times, once a grid. That is worth it only
    where the width is a choice and not the robot's size.
    """
    cell = terrain.grid.resolution
    missing = f"no corridor {2 * terrain.margin * cell:.2f} m wide"
    plainly = f"{missing} joins the start and the goal; look for a closed door or unknown space"
    if not narrows:
        return plainly

    def joined(margin: float) -> bool:
        regions = terrain.regions_keeping(margin, stop)
        return regions.label_at(*ends[0]) == regions.label_at(*ends[1]) != 0

    low, high = min(0.5, terrain.margin), terrain.margin  # No open centre has less than 0.5.
    try:
        if not joined(low):
            return plainly
        while 2 * (high - low) * cell > _WIDTH_STEP_METRES:
            middle = (low + high) / 2
            low, high = (middle, high) if joined(middle) else (low, middle)
    except PlanningError:  # Out of time, but the verdict stands.
        return plainly
    widest = math.floor(200 * high * cell + 1e-6) / 100
    remedy = "lower width" if low >= terrain.robot_radius else "the robot itself does not fit"
    if terrain.margin < _COARSE_MARGIN_CELLS:
        remedy = f"that is measured at cell centres and may be {cell:g} m short; use finer cells"
    return f"{missing}; the widest is {widest:.2f} m: {remedy}"
