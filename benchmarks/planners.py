"""Time and path quality of our planners, beside planners from PyPI in the same run."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

import robust_planner as rp
from benchmarks import common
from benchmarks.peers import PEERS
from robust_planner.arrays import FloatArray, path_length
from robust_planner.grid import Terrain
from robust_planner.grid.poses import densify

OURS = ("vcdp", "dubins", "spatial_network", "flow_cut", "wavefront")
REFERENCE = "vcdp"

Answer = Callable[[FloatArray], "FloatArray | None"]
"""Takes a query and returns a path, both in the world frame."""


@dataclass(frozen=True)
class Trial:
    """One planner on one map. The arrays hold a figure for each query, NaN where it failed."""

    preparation: float
    times: FloatArray
    lengths: FloatArray
    clearances: FloatArray
    unsafe: int


def prepared(name: str, scenario: common.Scenario) -> Answer:
    """Load the map and do the planner's per-map work."""
    grid = rp.load_map(scenario.map_file)
    if name in PEERS:
        solve = PEERS[name](Terrain.of(grid))

        def by_peer(query: FloatArray) -> FloatArray | None:
            cells = solve(grid.to_cells(query[:2]), grid.to_cells(query[3:5]))
            return None if cells is None else grid.to_world(cells)

        return by_peer

    planner = rp.make_planner(name, goal_tolerance=0, goal_yaw_tolerance=0, time_limit=30)
    planner.prepare(grid)

    def by_ours(query: FloatArray) -> FloatArray | None:
        try:
            return planner.plan(grid, query[:3], query[3:]).poses[:, :2]
        except rp.PlanningError:
            return None

    return by_ours


def trial(name: str, scenario: common.Scenario, judge: Terrain, passes: int) -> Trial:
    """Take the best time of several passes, each from a new planner, and judge the last."""
    preparation, times = np.inf, np.full(len(scenario.queries), np.inf)
    for _ in range(passes):
        took, answer = common.timed(partial(prepared, name, scenario))
        queries = common.progress(scenario.queries, f"{scenario.name}: {name}")
        runs = [common.timed(partial(answer, query)) for query in queries]
        preparation, times = min(preparation, took), np.minimum(times, [ms for ms, _ in runs])
    lengths, clearances = np.full((2, len(times)), np.nan)
    unsafe = 0
    for index, (_, path) in enumerate(runs):
        if path is not None:
            cells = densify(judge.grid.to_cells(path))
            lengths[index], clearances[index] = path_length(cells), judge.clearance_at(cells).min()
            unsafe += bool(clearances[index] < judge.margin - 1e-3)
    return Trial(preparation, times, lengths, clearances, unsafe)


def summary(name: str, trials: dict[str, list[Trial]]) -> list[object]:
    """Return a planner's row: over maps, the geometric mean of its median ratio to vcdp."""

    def ratio(figure: str) -> float:
        return common.geometric_mean(
            float(np.nanmedian(getattr(own, figure) / getattr(reference, figure)))
            for own, reference in zip(trials[name], trials[REFERENCE], strict=True)
        )

    solved = np.isfinite(np.concatenate([own.lengths for own in trials[name]]))
    return [
        name,
        f"{solved.sum()}/{len(solved)}",
        sum(own.unsafe for own in trials[name]),
        f"{ratio('times'):.2f}",
        f"{ratio('lengths'):.3f}",
        f"{ratio('clearances'):.2f}",
    ]


def main() -> None:
    """Print times by map, then the summary."""
    parser = common.argument_parser(__doc__)
    parser.add_argument("--planners", nargs="+", default=[*OURS, *PEERS], metavar="NAME")
    parser.add_argument("--passes", type=int, default=3)
    arguments = parser.parse_args()
    names = list(dict.fromkeys([REFERENCE, *arguments.planners]))
    trials: dict[str, list[Trial]] = defaultdict(list)
    rows = []
    for scenario in common.scenarios(arguments):
        judge = Terrain.of(rp.load_map(scenario.map_file))
        row = [scenario.name, f"{common.yardstick(judge.grid):.0f}"]
        for name in names:
            found = trial(name, scenario, judge, max(arguments.passes, 1))
            trials[name].append(found)
            row.append(f"{np.median(found.times):.2f} ({found.preparation:.0f})")
        rows.append(row)
    print("Median query, and in brackets load plus preparation, in ms:\n")
    common.print_table(["map", "yardstick", *names], rows)
    print(f"As ratios to {REFERENCE}:\n")
    header = ["planner", "solved", "too close", "time", "length", "least clearance"]
    common.print_table(header, [summary(name, trials) for name in names])


if __name__ == "__main__":
    main()
