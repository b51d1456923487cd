"""What zones cost a warm query on any maps, as a multiple of the same query with none.

The zones are rectangles of each kind in turn, one in each square of a grid over the map. Times are
of the CPU, and each is the median over the queries that both planners answer.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import time
from typing import Any

import numpy as np

import robust_planner as rp
from benchmarks import common
from robust_planner.arrays import FloatArray

PLANNERS = ("vcdp", "dubins", "spatial_network", "flow_cut", "hybrid_astar")
KINDS: tuple[dict[str, Any], ...] = (
    {"zoneType": "DIRECTED", "directedLimitation": "RESTRICTED"},
    {"zoneType": "SPEED_LIMIT", "maximumSpeed": 0.3},
    {"zoneType": "DIRECTED", "directedLimitation": "SOFT"},
    {"zoneType": "PENALTY", "penaltyFactor": 0.5},
    {"zoneType": "BIDIRECTED", "bidirectedLimitation": "RESTRICTED"},
    {"zoneType": "PRIORITY", "priorityFactor": 0.3},
    {"zoneType": "BLOCKED"},
)


def scattered(grid: rp.Grid, count: int) -> dict[str, Any]:
    """Return a zone set that covers about a third of the map. Blocked zones are smaller."""
    rng, side, zones = np.random.default_rng(0), math.ceil(math.sqrt(count)), []
    pitch = np.array(grid.shape[::-1]) / side
    for square, kind in zip(rng.permutation(side**2)[:count], itertools.cycle(KINDS), strict=False):
        half = rng.uniform(0.15, 0.45, 2) / (3 if kind["zoneType"] == "BLOCKED" else 1)
        corners = np.add(divmod(square, side), 0.5) + half * [(-1, -1), (1, -1), (1, 1), (-1, 1)]
        vertices = [{"x": x, "y": y} for x, y in grid.to_world(corners * pitch)]
        zones.append(kind | {"vertices": vertices, "direction": rng.integers(4) * math.pi / 2})
    return {"zones": zones}


def milliseconds(planner: rp.Planner[Any], grid: rp.Grid, query: FloatArray) -> float:
    """Return the least CPU time of three plans."""
    times = []
    for _ in range(3):
        began = time.process_time()
        planner.plan(grid, query[:3], query[3:])
        times.append(time.process_time() - began)
    return 1e3 * min(times)


def row(name: str, scenario: common.Scenario, count: int) -> list[object]:
    """Return one planner's figures on one map."""
    grid, times = rp.load_map(scenario.map_file), []
    planners = [rp.make_planner(name, zones=each) for each in (None, scattered(grid, count))]
    for planner in planners:
        planner.prepare(grid)
    for query in scenario.queries:
        with contextlib.suppress(rp.PlanningError):
            times.append([milliseconds(planner, grid, query) for planner in planners])
    plain, zoned = np.array(times).T
    figures = np.median(plain), np.median(zoned), np.median(zoned / plain)
    return [scenario.name, name, len(times), *(f"{each:.1f}" for each in figures)]


def main() -> None:
    """Print the table."""
    parser = common.argument_parser(__doc__)
    parser.add_argument("--zones", type=int, default=200, help="how many")
    arguments = parser.parse_args()
    cases = list(itertools.product(common.scenarios(arguments), PLANNERS))
    rows = [row(name, each, arguments.zones) for each, name in common.progress(cases, "zones")]
    common.print_table(["map", "planner", "queries", "none, ms", "zones, ms", "ratio"], rows)


if __name__ == "__main__":
    main()
