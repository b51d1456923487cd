"""What flow_cut's method adds over a smoothed grid search, and how near it is to the exact cut.

The measure is the weight that a path's corridor sweeps: each cell within half the width, once.
The grid search keeps the same margin, follows the cost under the robot's centre, and is smoothed
by the same smoother. `one route` is flow_cut with `max_routes` 1, and `guide` is its line before
any cut. Each column is the mean of that weight over the weight of flow_cut's own path.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.spatial import cKDTree

import robust_planner as rp
from benchmarks import common
from robust_planner.arrays import FloatArray, Pose
from robust_planner.grid import Terrain
from robust_planner.grid.search import Search
from robust_planner.grid.smoothing import smooth
from robust_planner.methods.flow_cut._weights import WEIGHT_UNIT
from robust_planner.planners.base import Query, Route
from robust_planner.planners.flow_cut import FlowCutPlanner
from robust_planner.stop import Stop
from test import oracle
from test.flow_cut import worlds
from test.flow_cut.whole_map import WholeMap

Trip = tuple[rp.Grid, Pose, Pose]
HEADER = ("ground", "trips", "grid search", "worst", "guide", "one route", "routes cut")


class SmoothedGridSearch(FlowCutPlanner):
    """A* on the cells' costs and then the smoother, with flow_cut's margin and ends."""

    def _route(self, terrain: Terrain, query: Query, stop: Stop) -> Route:
        search = Search.over(terrain, terrain.arrays.cost)
        cells = search.between(query.start_cell, query.goal_cell, stop)
        return Route(smooth(terrain, np.vstack([query.start[:2], cells, query.goal[:2]]), stop))


def swept_weight(planner: FlowCutPlanner, grid: rp.Grid, line: FloatArray) -> float:
    """Return the weight of the cells within half the width of a line in the world frame."""
    planner.prepare(grid)
    radius = planner.margin / grid.resolution
    points = oracle.samples(grid.to_cells(line[:, :2]), 0.1)
    square = np.argwhere(np.ones((2 * int(radius) + 5,) * 2)) - int(radius) - 2
    near = (
        (points[::10, None].astype(int) + square)
        .reshape(-1, 2)
        .clip(0, grid.shape[::-1] - np.ones(2, int))
    )
    rows, columns = np.divmod(np.unique(near @ (1, grid.shape[1])), grid.shape[1])
    covered = cKDTree(points).query(np.column_stack([columns, rows]) + 0.5)[0] <= radius
    return float(planner.method._weights.array[rows[covered], columns[covered]].sum()) / WEIGHT_UNIT


def compare(name: str, trips: Iterable[Trip], robot_radius: float) -> list[object]:
    """Return a row of the table."""
    options = {"robot_radius": robot_radius, "time_limit": 60}
    ours = FlowCutPlanner(FlowCutPlanner.Parameters(**options))
    single = FlowCutPlanner(FlowCutPlanner.Parameters(**options, max_routes=1))
    plain, ratios, routes = SmoothedGridSearch(ours.parameters), [], []
    for trip in common.progress(trips, name):
        plan, first = ours.plan(*trip), single.plan(*trip)
        (guide,) = (layer.points for layer in first.layers() if layer.name == "guide")
        lines = plan.poses, plain.plan(*trip).poses, guide, first.poses
        own, *others = (swept_weight(ours, trip[0], line) for line in lines)
        ratios.append(np.array(others) / own)
        routes.append(plan.details["routes_cut"])
    search, *rest = np.mean(ratios, axis=0)
    figures = search, np.max(ratios, axis=0)[0], *rest
    return [name, len(ratios), *(f"{each:.3f}" for each in figures), f"{np.mean(routes):.1f}"]


def over_exact(trips: Iterable[Trip]) -> list[str]:
    """Return the median and the worst of the corridor's weight over the whole map's exact cut."""
    planner, ratios = rp.make_planner("flow_cut", robot_radius=0, time_limit=60), []
    for trip in trips:
        exact = WholeMap(*trip, 12)
        ratios.append(exact.weight_of(planner.plan(*trip)) / exact.lightest())
    return [f"{np.median(ratios):.3f}", f"{max(ratios):.3f}"]


def map_trips(scenarios: list[common.Scenario]) -> Iterator[Trip]:
    """Yield the queries of the maps."""
    for scenario in scenarios:
        grid = rp.load_map(scenario.map_file)
        yield from ((grid, query[:3], query[3:]) for query in scenario.queries)


def main() -> None:
    """Print a row for the maps, and one for each kind of generated ground."""
    parser = common.argument_parser(__doc__)
    parser.add_argument("--seeds", type=int, default=30, help="maps of each generated kind")
    arguments = parser.parse_args()
    table = [[*compare("maps", map_trips(common.scenarios(arguments)), 0.22), "", ""]]
    for world in worlds.DETAILED:
        # The tests use the first seeds.
        trips = [world(np.random.default_rng(100 + seed)) for seed in range(arguments.seeds)]
        table.append(compare(world.__name__.replace("_", " "), trips, 0) + over_exact(trips))
    common.print_table((*HEADER, "over the exact cut", "worst"), table)


if __name__ == "__main__":
    main()
