"""`dubins` beside OMPL's RRT* in its Dubins space, given multiples of our time on each query.

Both keep the same margin and must reach the exact goal pose. Times are CPU times. OMPL's state
check calls back into Python, which slows it severalfold: read the larger multiples with that in
mind. RRT* seeks only length, while `dubins` also keeps its heading tolerance and avoids costs.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

import numpy as np
from ompl import base, geometric, util

import robust_planner as rp
from benchmarks import common
from robust_planner.arrays import FloatArray
from robust_planner.grid import Terrain


def rrt_star(
    terrain: Terrain, radius: float, query: FloatArray, budgets: Sequence[float]
) -> list[float]:
    """Return the length in metres after each of the growing budgets in seconds; NaN for none."""
    grid = terrain.grid
    bounds = base.RealVectorBounds(2)
    # Samples are drawn only from the box round the free cells.
    for axis in range(2):
        free = np.flatnonzero(terrain.free.any(axis=axis))
        bounds.setLow(axis, float(free[0]))
        bounds.setHigh(axis, float(free[-1] + 1))
    space = base.DubinsStateSpace(radius / grid.resolution)
    space.setBounds(bounds)
    setup, room = geometric.SimpleSetup(space), terrain.field.room_bound
    setup.setStateValidityChecker(lambda state: room(state.getX(), state.getY()) >= 0)
    information = setup.getSpaceInformation()
    information.setStateValidityCheckingResolution(1 / space.getMaximumExtent())
    ends = [space.allocState(), space.allocState()]
    for state, pose in zip(ends, (query[:3], query[3:]), strict=True):
        x, y, yaw = grid.pose_to_cells(tuple(pose))
        state.setXY(x, y)
        state.setYaw(math.remainder(yaw, math.tau))
    setup.setStartAndGoalStates(*ends)
    setup.setPlanner(geometric.RRTstar(information))
    setup.setup()

    lengths, began = [], time.process_time()
    for budget in budgets:
        setup.solve(
            base.PlannerTerminationCondition(lambda end=began + budget: time.process_time() > end)
        )
        solved = setup.haveExactSolutionPath()
        lengths.append(setup.getSolutionPath().length() * grid.resolution if solved else math.nan)
    return lengths


def compare(scenario: common.Scenario, multiples: Sequence[float]) -> FloatArray:
    """Return a row for each query: our length, and RRT*'s at each multiple of our time."""
    grid, rows = rp.load_map(scenario.map_file), []
    planner = rp.make_planner(
        "dubins", position_tolerance=0, goal_tolerance=0, goal_yaw_tolerance=0, time_limit=60
    )
    planner.prepare(grid)
    for query in common.progress(scenario.queries, scenario.name):
        began = time.process_time()
        try:
            length = planner.plan(grid, query[:3], query[3:]).length
        except rp.PlanningError:
            length = math.nan
        budgets = (time.process_time() - began) * np.array(multiples)
        radius = planner.parameters.turning_radius
        rows.append([length, *rrt_star(planner.terrain(grid), radius, query, budgets.tolist())])
    return np.array(rows)


def summary(name: str, lengths: FloatArray) -> list[object]:
    row: list[object] = [name, len(lengths), np.isfinite(lengths[:, 0]).sum()]
    for theirs in lengths.T[1:]:
        ratios = (theirs / lengths[:, 0])[np.isfinite(theirs + lengths[:, 0])]
        row += [np.isfinite(theirs).sum(), f"{np.median(ratios):.2f}" if len(ratios) else "-"]
    return row


def main() -> None:
    parser = common.argument_parser(__doc__)
    parser.add_argument("--multiples", type=float, nargs="+", default=[1, 10])
    arguments = parser.parse_args()
    multiples = sorted(arguments.multiples)
    util.setLogLevel(util.LOG_NONE)
    util.RNG.setSeed(1)
    found = {each.name: compare(each, multiples) for each in common.scenarios(arguments)}
    found["all"] = np.vstack(list(found.values()))
    header = ["map", "queries", "dubins solved"]
    for multiple in multiples:
        header += [f"RRT* solved in {multiple:g}x", "its length over ours"]
    common.print_table(header, [summary(name, lengths) for name, lengths in found.items()])


if __name__ == "__main__":
    main()
