"""What each step of vcdp adds to a smoothed grid search: python -m benchmarks.vcdp_stages.

All planners here pay the same prices. Their costs are set against Dijkstra's on a lattice of 32
directions, between random pairs of centres. That search takes about 3 kB for each free cell.
"""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

import robust_planner as rp
from benchmarks import common
from robust_planner.arrays import FloatArray
from robust_planner.grid import Terrain
from robust_planner.grid.search import Search
from robust_planner.grid.smoothing import smooth
from robust_planner.methods.base import Query, Route, with_ends
from robust_planner.methods.vcdp import Vcdp, VcdpParameters
from robust_planner.methods.vcdp._channels import ChannelSearch
from robust_planner.methods.vcdp.solver import Solver
from robust_planner.pipeline import Planner
from robust_planner.stop import Stop
from test import oracle
from test.vcdp import optimum

GOALS_A_START = 10


class GridSearch(Vcdp):
    """A* over the eight neighbours of each cell, and the shared smoother, priced as vcdp's is."""

    def reset(self, terrain: Terrain, parameters: VcdpParameters) -> None:
        super().reset(terrain, parameters)
        self._search = Search.over(terrain, self._prices.array, self._prices)

    def route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        points = with_ends(terrain, query.start, query.goal, self._centres(query, stop))
        prices = self._prices
        return Route(smooth(terrain, points, stop, cost=prices.array, tiles=prices, turn_price=0.5))

    def _centres(self, query: Query, stop: Stop) -> FloatArray:
        return self._search.between(query.start_cell, query.goal_cell, stop)


class GraphSearch(GridSearch):
    """The region graph's cheapest route, and the shared smoother."""

    def _centres(self, query: Query, stop: Stop) -> FloatArray:
        search = ChannelSearch(self._graph, self._prices, query.start_cell, query.goal_cell)
        return search.run(1, stop)[0]


class StraightPrimitives(Vcdp):
    """The whole planner, but with straight lines between its gates."""

    def _solver(self, terrain: Terrain, parameters: VcdpParameters, stop: Stop) -> Solver:
        solver = super()._solver(terrain, parameters, stop)
        solver.rate = 0.0
        return solver


def planners(weight: float) -> dict[str, Planner[VcdpParameters]]:
    """Return the planners by name, each with one more of the paper's steps than the last."""
    many = VcdpParameters(safety_weight=weight, time_limit=60)
    one = VcdpParameters(safety_weight=weight, time_limit=60, channels=1)
    return {
        "smoothed grid search": Planner(GridSearch(one), one),
        "smoothed region graph": Planner(GraphSearch(one), one),
        "and the dynamic programme": Planner(StraightPrimitives(one), one),
        "and several channels": Planner(StraightPrimitives(many), many),
        "and the primitive: vcdp": Planner(Vcdp(many), many),
    }


def trips(
    terrain: Terrain, price: FloatArray, count: int, exact: bool
) -> Iterator[tuple[FloatArray, float | None]]:
    """Yield two centres and, if `exact`, the least cost between them in cells."""
    rng, index = np.random.default_rng(0), np.array([1, terrain.grid.shape[1]])
    if not exact:
        yield from ((ends, None) for ends in optimum.joined_pairs(rng, terrain, count))
        return
    lattice = optimum.lattice_graph(terrain.free.astype(bool), price)
    for _ in range(-(-count // GOALS_A_START)):
        start, *goals = optimum.joined_pairs(rng, terrain, GOALS_A_START + 1)[:, 0]
        least = dijkstra(lattice, directed=False, indices=start.astype(int) @ index)
        for goal in goals:
            if (goal != start).any():
                yield np.array([start, goal]), least[goal.astype(int) @ index]


def main() -> None:
    """Print the table, and how far the primitive moves a path."""
    parser = common.argument_parser(__doc__)
    parser.add_argument("--safety-weight", type=float, default=1.0)
    parser.add_argument(
        "--large", action="store_true", help="set costs against the grid search's, for large maps"
    )
    arguments = parser.parse_args()
    rows, shifts = defaultdict(list), []
    for scenario in {each.name: each for each in common.scenarios(arguments)}.values():
        grid, contenders = rp.load_map(scenario.map_file), planners(arguments.safety_weight)
        for planner in contenders.values():
            planner.prepare(grid)
        terrain = planner.terrain(grid)
        price = optimum.documented_price(terrain, arguments.safety_weight)
        asked = trips(terrain, price, arguments.limit or 100, exact=not arguments.large)
        for ends, exact in common.progress(asked, scenario.name):
            paths, least = [], exact
            for name, planner in contenders.items():
                began = time.process_time()
                poses = planner.plan(grid, *grid.to_world(ends)).poses
                took = time.process_time() - began
                cost = optimum.cost_along(price, grid.to_cells(poses[:, :2]))
                turning = oracle.angle_between(poses[1:-1, 2], poses[:-2, 2]).sum()
                least = least or cost
                rows[name].append((cost / least, took, turning))
                paths.append(poses)
            gaps = cKDTree(oracle.samples(paths[-2], 0.001)).query(paths[-1][:, :2])[0]
            shifts.append(gaps.mean())

    baseline, table = np.array(next(iter(rows.values()))), []
    for name, figures in rows.items():
        costs, times, turnings = np.transpose(figures)
        table.append(
            [
                name,
                f"{costs.mean():.3f}",
                f"{costs.max():.3f}",
                f"{common.geometric_mean(times / baseline[:, 1]):.2f}",
                f"{turnings.sum() / baseline[:, 2].sum():.2f}",
            ]
        )
    common.print_table(["planner", "mean cost", "worst cost", "time", "turning"], table)
    shift = 1e3 * np.median(shifts)
    print(f"{len(shifts)} trips. The primitive moves the median one by {shift:.1f} mm on average.")


if __name__ == "__main__":
    main()
