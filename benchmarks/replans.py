"""What a replan costs on any maps, as a multiple of the same query asked again straight after it.

Each entry is the median over a map's queries, of medians over four replans.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from functools import partial

import numpy as np

import robust_planner as rp
from benchmarks import common
from robust_planner.arrays import FloatArray

PLANNERS = ("vcdp", "dubins", "spatial_network", "flow_cut")
CHANGES = ("shifted", "grown", "scattered changes")
GRIDS = 5
# The cells by which a window moves or grows at a time, and a frame of obstacles that allows for it.
STEP = 4
FRAME = GRIDS * STEP


def windows(grid: rp.Grid, *, growing: bool) -> list[rp.Grid]:
    """Return windows that each hold the whole map, and move or grow along a diagonal."""
    framed, found = np.pad(grid.data, FRAME, constant_values=100), []
    for step in range(GRIDS):
        first = 0 if growing else step * STEP
        data = framed[first : step * STEP - FRAME, first : step * STEP - FRAME]
        origin = (*grid.to_world([first - FRAME, first - FRAME]), grid.origin[2])
        found.append(rp.Grid(data, grid.resolution, origin, grid.kind))
    return found


def scanned(grid: rp.Grid, start: FloatArray, rng: np.random.Generator) -> rp.Grid:
    """Return the map with 20 more obstacles of one cell, from 1.5 to 6 m from the start."""
    offsets = rng.uniform(1.5, 6, 20) * np.exp(2j * np.pi * rng.random(20))
    cells = grid.to_cells(start[:2] + np.column_stack([offsets.real, offsets.imag])).astype(int)
    columns, rows = cells.clip(0, np.subtract(grid.shape[::-1], 1)).T
    data = grid.data.copy()
    data[rows, columns] = 100
    return rp.Grid(data, grid.resolution, grid.origin, grid.kind)


def in_warm_queries(name: str, grids: Sequence[rp.Grid], query: FloatArray) -> float:
    """Return the time of a plan on each grid after the first, over that of its repeat."""
    planner, times = rp.make_planner(name, time_limit=60), []
    for grid in grids:
        plan = partial(planner.plan, grid, query[:3], query[3:])
        times.append([common.timed(plan)[0] for _ in range(2)])
    replan, repeat = np.median(times[1:], axis=0)
    return float(replan / repeat)


def on_one_map(name: str, scenario: common.Scenario) -> FloatArray:
    """Return the figure for each of `CHANGES`, over the queries that all of them leave solvable."""
    grid, rng, found = rp.load_map(scenario.map_file), np.random.default_rng(0), []
    moves = [windows(grid, growing=growing) for growing in (False, True)]
    for query in scenario.queries:
        scans = [scanned(grid, query, rng) for _ in range(GRIDS)]
        with contextlib.suppress(rp.PlanningError):
            found.append([in_warm_queries(name, grids, query) for grids in (*moves, scans)])
    return np.asarray(np.median(found, axis=0))


def main() -> None:
    """Print each planner's geometric mean over the maps, and its worst map."""
    parser = common.argument_parser(__doc__)
    parser.add_argument("--planners", nargs="+", default=PLANNERS, choices=rp.PLANNER_NAMES)
    arguments = parser.parse_args()
    scenarios, rows = common.scenarios(arguments), []
    for name in arguments.planners:
        figures = np.array([on_one_map(name, each) for each in common.progress(scenarios, name)])
        entries = (
            f"{common.geometric_mean(each):.1f} ({each.max():.1f}, {scenarios[each.argmax()].name})"
            for each in figures.T
        )
        rows.append([name, *entries])
    common.print_table(["Planner", *CHANGES], rows)


if __name__ == "__main__":
    main()
