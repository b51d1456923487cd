"""What spatial_network adds to a smoothed grid search, and how near it is to the exact optimum.

The grid search smooths the grid's cheapest way and its shortest, each with six prices on
length, and takes the cheapest that is in time. The exact optimum is the constrained shortest
path on a grid of 16 moves.
"""

from __future__ import annotations

import math
import time
from unittest import mock

import numpy as np

import robust_planner as rp
from benchmarks import common
from robust_planner.arrays import FloatArray, cell_of, path_length
from robust_planner.grid.search import Search
from robust_planner.grid.smoothing import smooth, tighten
from robust_planner.methods.spatial_network.grid_paths import LENGTH_PRICES
from robust_planner.methods.spatial_network.trade_offs import TradeOffs
from robust_planner.planners.spatial_network import SpatialNetworkPlanner
from robust_planner.stop import Stop
from test.spatial_network import exact


def grid_search(planner: SpatialNetworkPlanner, grid: rp.Grid, query: FloatArray) -> FloatArray:
    """Return rows of length and cost: the cheapest way's first, and the shortest's last."""
    terrain, stop = planner.terrain(grid), Stop()
    start, goal = grid.to_cells(query[[0, 1, 3, 4]].reshape(2, 2))
    cheapest, shortest = (
        np.vstack(
            [start, Search.over(terrain, cost).between(*map(cell_of, (start, goal)), stop), goal]
        )
        for cost in (terrain.arrays.cost, None)
    )
    lines = [
        smooth(terrain, way, stop, length_price=price)
        for way in (cheapest, shortest)
        for price in LENGTH_PRICES
    ]
    lines.append(tighten(terrain, shortest, stop))
    return np.array([(path_length(x), terrain.path_cost(x)) for x in lines]) * grid.resolution


def costs_within(
    planner: SpatialNetworkPlanner,
    grid: rp.Grid,
    query: FloatArray,
    ways: FloatArray,
    metres: float,
) -> tuple[float, float, float, float]:
    """Return our cost, ours without the network's minimum paths, the grid search's, and our ms."""
    with planner.overriding(speed=1.0, deadline=metres if math.isfinite(metres) else 0.0):
        began = time.process_time()
        whole = planner.plan(grid, query[:3], query[3:])
        took = (time.process_time() - began) * 1e3
        with mock.patch.object(TradeOffs, "_minimum_paths", return_value=[]):
            bare = planner.plan(grid, query[:3], query[3:])
    theirs = ways[ways[:, 0] <= metres, 1].min(initial=ways[-1, 1])
    return planner.cost(grid, whole.poses), planner.cost(grid, bare.poses), theirs, took


def against_the_optimum(count: int) -> None:
    """Print mean and worst costs over the exact ones, on small random worlds of three kinds."""
    planner = SpatialNetworkPlanner(SpatialNetworkPlanner.Parameters(0.15, time_limit=600))
    query, table = np.array([*exact.START, *exact.GOAL]), []
    for world in exact.WORLDS:
        ratios, rises = [], 0
        for seed in common.progress(range(1000, 1000 + count), world.__name__):
            grid = world(np.random.default_rng(seed))
            deadlines, least = exact.hardest_deadlines(planner.terrain(grid), 8)
            ways = grid_search(planner, grid, query)
            costs = np.array([costs_within(planner, grid, query, ways, x) for x in deadlines])
            rises += int((np.diff(costs[:, 0]) > 1e-9).sum())
            ratios += list(costs[:, :3] / least[:, None])
        figures = [f"{each.mean():.3f} ({each.max():.3f})" for each in np.array(ratios).T]
        table.append([world.__name__, len(ratios), *figures, rises])
    header = "worlds", "deadlines", "ours", "without minimum paths", "grid search", "rises"
    common.print_table(header, table)


def on_maps(scenarios: list[common.Scenario]) -> None:
    """Print our cost over the grid search's, with deadlines from tight to none."""
    planner = SpatialNetworkPlanner(SpatialNetworkPlanner.Parameters(time_limit=600))
    found: dict[str, list[tuple[float, ...]]] = {"tight": [], "generous": [], "none": []}
    for scenario in scenarios:
        planner.prepare(grid := rp.load_map(scenario.map_file))
        for query in common.progress(scenario.queries, scenario.name):
            ways = grid_search(planner, grid, query)
            halfway = (ways[0, 0] + ways[-1, 0]) / 2 + 1e-6
            for rows, metres in zip(found.values(), (halfway, 2 * halfway, math.inf), strict=True):
                rows.append(costs_within(planner, grid, query, ways, metres))
    table = []
    for name, rows in found.items():
        ours, bare, theirs, took = np.array(rows).T
        shares = [
            f"{x.mean():.3f} ({x.min():.3f} to {x.max():.3f})" for x in (ours / theirs, ours / bare)
        ]
        table.append([name, len(rows), *shares, f"{np.median(took):.0f} ({took.max():.0f})"])
    header = "deadline", "queries", "over grid search", "over no minimum paths", "CPU ms (most)"
    common.print_table(header, table)


def main() -> None:
    """Print both tables. A tight deadline is halfway from the shortest way to the cheapest."""
    parser = common.argument_parser(__doc__)
    parser.add_argument("--worlds", type=int, default=30, help="random worlds of each kind")
    arguments = parser.parse_args()
    if arguments.worlds:
        against_the_optimum(arguments.worlds)
    on_maps(common.scenarios(arguments))


if __name__ == "__main__":
    main()
