"""What `dubins` adds over a smoothed grid search, and its heading tolerance over plain paths."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

import robust_planner as rp
from benchmarks import common
from robust_planner.arrays import FloatArray, path_length
from robust_planner.grid import Terrain
from robust_planner.grid.search import Search
from robust_planner.grid.smoothing import smooth
from robust_planner.methods.dubins import dubins_paths
from robust_planner.stop import Stop

EXACTLY = {"goal_tolerance": 0, "goal_yaw_tolerance": 0, "time_limit": 60}
CHORD = 0.3  # m. Curvature is measured between chords this long.
HEADING_SLACK = 0.3  # rad. A path that is so near to an end's heading counts as having it.


def grid_path(terrain: Terrain, start: Any, goal: Any) -> FloatArray:
    """Return the cheapest path over the cells, smoothed, in the world frame."""
    ends = terrain.grid.to_cells([start[:2], goal[:2]])
    cells = [(int(y), int(x)) for x, y in ends]
    centres = Search(terrain.free, terrain.cost).between(cells[0], cells[1], Stop())
    return terrain.grid.to_world(smooth(terrain, centres, Stop()))


def drivability(poses: FloatArray, query: FloatArray, radius: float) -> tuple[bool, bool]:
    """Tell whether a path has no bend too tight, and whether it also has the ends' headings."""
    points = poses[:, 0] + 1j * poses[:, 1]
    along = np.r_[0, np.cumsum(abs(np.diff(points)))]
    chords = np.diff(
        np.interp(np.linspace(0, along[-1], int(along[-1] / CHORD) + 3), along, points)
    )
    gentle = bool(
        (abs(np.angle(chords[1:] / chords[:-1])) <= 1.05 * abs(chords[1:]) / radius).all()
    )
    slips = np.angle(np.diff(points)[[0, -1]] * np.exp(-1j * query[[2, 5]]))
    return gentle, gentle and bool((abs(slips) <= HEADING_SLACK).all())


def turning(poses: FloatArray, radius: float) -> tuple[float, float]:
    """Return the radians that a path turns through, and those within a tenth of full lock."""
    chords = np.diff(poses[:, 0] + 1j * poses[:, 1])
    turns = abs(np.angle(chords[1:] / chords[:-1]))
    return turns.sum(), turns[turns * radius > 0.45 * (abs(chords[1:]) + abs(chords[:-1]))].sum()


def recovers(terrain: Terrain, plan: rp.Plan, radius: float, error: float) -> bool:
    """Tell whether each link has a free path with no loop, for either error at either end."""
    grid, contacts = terrain.grid, plan.details["contacts"]
    for link, a, b in zip(plan.details["links"], contacts, contacts[1:], strict=False):
        for first, last in itertools.product((-error, error), repeat=2):
            ends = (*a["position"], a["heading"] + first), (*b["position"], b["heading"] + last)
            if not any(
                terrain.path_is_free(grid.to_cells(path.poses(grid.resolution / 4)[:, :2]))
                for each in {radius, link["radius"]}
                for path in dubins_paths(*ends, each)
                if path.length < link["length"] + math.pi * radius
            ):
                return False
    return True


def main() -> None:
    parser = common.argument_parser(__doc__)
    parser.add_argument("--turning-radius", type=float, default=0.4)
    arguments = parser.parse_args()
    radius = arguments.turning_radius
    robust = rp.make_planner("dubins", turning_radius=radius, **EXACTLY)
    plain = rp.make_planner("dubins", turning_radius=radius, heading_tolerance=0, **EXACTLY)
    error, found = robust.parameters.heading_tolerance, []
    for scenario in common.progress(common.scenarios(arguments), "maps"):
        grid = rp.load_map(scenario.map_file)
        terrain = Terrain.of(grid, robust.parameters, robust.margin)
        for query in scenario.queries:
            try:
                plans = [each.plan(grid, query[:3], query[3:]) for each in (plain, robust)]
                paths = [grid_path(terrain, query[:3], query[3:]), *(p.poses for p in plans)]
            except rp.PlanningError:
                continue
            recoveries = [False, *(recovers(terrain, plan, radius, error) for plan in plans)]
            found.append([])
            for path, recovered in zip(paths, recoveries, strict=True):
                counted = *drivability(path, query, radius), recovered
                found[-1].append((*counted, path_length(path), *turning(path, radius)))
    results, rows = np.array(found), []
    for index, name in enumerate(("smoothed grid search", "dubins, plain", "dubins")):
        gentle, drivable, recovered, _, turned, locked = results[:, index].sum(axis=0)
        length = (results[:, index, 3] / results[:, 1, 3]).mean()
        counts = int(gentle), int(drivable), int(recovered) if index else ""
        rows.append([name, *counts, f"{length:.3f}", f"{locked / turned:.0%}"])
    counted = "no bend too tight", "also the ends' headings", f"recovers from {error:g} rad"
    measured = "mean length over plain", "turning at full lock"
    common.print_table([f"of {len(found)} queries", *counted, *measured], rows)


if __name__ == "__main__":
    main()
